"""Fronts against those of other tools, by hypervolume: `python -m benchmarks.fronts --help`."""
