"""Helpers that know nothing of optimisation: checks, errors, platforms, arrays and the codec."""
