"""The model that learns growth from the runs: its priors, likelihood and fit."""
