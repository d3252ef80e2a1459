"""Strategies for several objectives. Each objective is a cost here: less is better."""
