"""PEST control files, classic and of version 2: what they say, and what of that we can do."""
