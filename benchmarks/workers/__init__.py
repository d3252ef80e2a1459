"""What each number of workers achieves by a deadline."""
