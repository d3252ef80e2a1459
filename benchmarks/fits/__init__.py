"""Least squares and constraints, against the solvers that see them too."""
