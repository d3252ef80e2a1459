"""`minimize(workers=N)`: threads, or fresh processes that get a copy of what `fun` uses."""
