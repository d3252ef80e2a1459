"""Pairing observed with simulated series, and measuring their fit."""
