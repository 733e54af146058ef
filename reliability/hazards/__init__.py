"""Threats that no inspection shows: third parties, nature, age and unmeasured corrosion."""
