"""Arithmetic on parameters: expressions, derived values, and constraints known before a run."""
