"""Lays one run's odometer on another's, by welds or by landmarks."""
