"""What a run's results say about the parameters. It is given results, never an engine."""
