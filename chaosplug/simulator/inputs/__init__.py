"""What is written into a model's input files and command."""
