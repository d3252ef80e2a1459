"""PEST instruction files: the exact way to each number in a text."""
