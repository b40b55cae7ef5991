"""Sections, which show of a tissue in 3D only what one plane cuts."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from morula._engine import Engine
from morula._figures.options import Options
from morula._library import encode, ffi, lib
from morula.errors import Error
from morula.keys import as_text


def read_plane(plane: float | str, options: Options) -> float:
    """Gives the place of the plane in micrometres."""
    if "slice" in options:
        raise Error("give the section's place as plane, in micrometres, or as slice, but not both")
    place = ffi.new("double *")
    is_length = lib.mor_quantity_parse(encode(as_text(plane)), b"um", place)
    if not is_length or not math.isfinite(place[0]):
        raise Error(f"plane is {plane!r}; give micrometres, or a text such as '0.1 mm'")
    return float(place[0])


def slice_through(engine: Engine, plane: float, axis: str) -> Options:
    """Gives the option that slices a field at the plane, or as near to it as the space allows."""
    corners = ffi.new("mor_vec3[2]")
    is_bounded = lib.mor_sim_bounds(engine.handle, corners, corners + 1)
    if not is_bounded or lib.mor_sim_dimensions(engine.handle) == 2:
        return {}
    low, high = (getattr(corner, axis) for corner in corners)
    return {"slice": as_text(min(max((plane - low) / (high - low), 0), 1))}


def cut_radii(agents: NDArray[Any], plane: Mapping[str, Any]) -> NDArray[np.float64]:
    """Gives the radius of the disc that the plane cuts from each agent, or 0 if it misses it."""
    ends, starts = agents["at"][:, plane["axis"]], agents["start"][:, plane["axis"]]
    offsets = (ends + starts) / 2 - plane["place"]
    if period := plane["period"]:  # The nearest image of an agent counts.
        offsets -= period * np.round(offsets / period)
    gaps = np.maximum(np.abs(offsets) - np.abs(ends - starts) / 2, 0)
    return np.asarray(np.sqrt(np.maximum(agents["diameter"] ** 2 / 4 - gaps**2, 0)))
