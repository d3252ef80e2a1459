"""The parts of a search for a front. Private. Each objective is a cost here: less is better."""
