"""What each strategy and each setting is worth, on the development problems."""
