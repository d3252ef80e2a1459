"""Engines as JSON: a documented part that every release reads, and the search's own state."""
