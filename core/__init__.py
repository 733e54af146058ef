"""Units, settings, distributions, table definitions and errors: what every stage shares."""
