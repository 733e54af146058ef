"""Threads, memory, compiled loops, and help with long tables."""
