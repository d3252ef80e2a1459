"""Strategies that step from the best point, given one number for each result."""
