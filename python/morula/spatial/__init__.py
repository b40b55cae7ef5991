"""Measures of how the cells of a table are arranged in space."""

from morula.spatial.correlation import pair_correlation
from morula.spatial.neighbours import neighbours_by_type
from morula.spatial.profiles import radial_profile

__all__ = ["neighbours_by_type", "pair_correlation", "radial_profile"]
