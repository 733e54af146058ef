"""Units, settings, distributions, table definitions and errors: what every stage shares."""

from .released_paths import keep_released_paths

keep_released_paths()
