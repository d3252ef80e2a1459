"""Fits with more parameters than runs."""
