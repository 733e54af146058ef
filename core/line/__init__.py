"""A line's pipe, steel, segments and calendar, and where a feature lies on it."""
