"""Puts what crews found, and what engineers decided, on the defects that they concern."""
