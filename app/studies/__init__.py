"""Runs a study of any kind, and prints, draws and saves its results."""

from .kinds import run_study, save_study

__all__ = ["run_study", "save_study"]
