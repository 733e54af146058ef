"""Studies of probability, from distributions alone."""
