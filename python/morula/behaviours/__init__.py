"""Behaviours in Python. Those with numpy run before each step, and the others within it."""

from morula.behaviours._running import MOST_BEHAVIOURS, Behaviour, Behaviours, add_types
from morula.behaviours.cells import Cells

__all__ = ["MOST_BEHAVIOURS", "Behaviour", "Behaviours", "Cells", "add_types"]
