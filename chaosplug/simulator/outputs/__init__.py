"""Reading series and numbers from what a model wrote, and from files of observations."""
