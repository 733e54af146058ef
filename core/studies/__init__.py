"""What a study file can say, and how it is read."""
