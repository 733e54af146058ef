"""Simulated lines and inspections whose truth is known. It shares no code with the product."""

from .layouts import LAYOUTS, write_export
from .line import TrueLine, simulate_line
from .tool import Tool, inspect

__all__ = ["LAYOUTS", "Tool", "TrueLine", "inspect", "simulate_line", "write_export"]
