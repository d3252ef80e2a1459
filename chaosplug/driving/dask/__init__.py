"""What `minimize` and `chaosplug run` share on a Dask cluster. Importing it needs Dask."""
