"""One run of an external model: its folder, its templates and its processes."""
