"""A run in one SQLite file, which outlives its process."""
