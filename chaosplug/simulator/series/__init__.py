"""Series of values in time, and how two are paired. Nothing here knows of files or text."""
