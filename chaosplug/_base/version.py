"""The release, which is also written into all that is saved."""

__version__ = "0.2.0"
