"""The one loop that calls an objective, and where its evaluations run."""
