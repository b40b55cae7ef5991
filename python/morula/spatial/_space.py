"""The space that a table's cells are in, and the lengths and points that users give in it."""

import functools
import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from morula._library import encode, ffi, lib
from morula._reading import bare_engine
from morula.errors import Error
from morula.keys import as_text
from morula.spatial._regions import Ball, Box, Cylinder, Reals, Region

# Cells have a centroid along a periodic axis only if they leave this share of it empty.
LEAST_GAP = 0.1


def length(value: Any, what: str) -> float:
    number = ffi.new("double *")
    if not lib.mor_quantity_parse(encode(as_text(value)), b"um", number) or not number[0] > 0:
        raise Error(f"{what} is {value!r}; give micrometres above 0, or a text such as '0.1 mm'")
    return float(number[0])


def shell_edges(radius: float, width: float) -> Reals:
    """The multiples of the width, and then the radius. So the last shell may be thinner."""
    shells = radius / width * (1 - 1e-9)
    if shells > lib.MOR_PY_MOST_BINS:
        raise Error(
            f"shells that are {width:g} um wide would be {shells:.4g} within {radius:g} um, and "
            f"the limit is {lib.MOR_PY_MOST_BINS}; give a greater width or a smaller radius"
        )
    return np.append(np.arange(math.ceil(shells)) * width, radius)


def shell_columns(edges: Reals) -> dict[str, Reals]:
    return {"r": (edges[:-1] + edges[1:]) / 2, "inner": edges[:-1], "outer": edges[1:]}


def widest_gap(values: Reals, period: float) -> tuple[float, float]:
    """The length and the end of the longest stretch of a periodic axis that has no value."""
    ordered = np.sort(values)
    gaps = np.diff(ordered, prepend=ordered[-1] - period)
    return float(gaps.max()), float(ordered[gaps.argmax()])


@dataclass(frozen=True)
class Space:
    dimensions: int
    box: Box | None  # It is None unless the space has corners.
    periodic: Reals
    closed: Reals
    shape: str  # This is box, ball, cylinder, or the file of a mask.
    margin: str | None

    def point(self, value: Any, what: str) -> Reals:
        """A point of this space. In 2D it may have a z, which does not count."""
        try:
            point = np.array(value, float)
        except (TypeError, ValueError):
            point = np.empty(0)
        if point.shape not in ((self.dimensions,), (3,)) or not np.isfinite(point).all():
            raise Error(f"{what} is {value!r}; give {self.dimensions} numbers, in micrometres")
        return point[: self.dimensions]

    @property
    def periods(self) -> Reals:
        """The width along each periodic axis, and infinity along the others."""
        return np.where(self.periodic, 2 * self.box.reach if self.box else 0, np.inf)

    @property
    def region(self) -> Region | None:
        """What lies within the corners and the wall. It is None without corners, or with a mask."""
        box = self.box
        if not box or self.shape == "box":
            return box
        if self.shape == "cylinder" and self.dimensions == 3:
            return Cylinder(box.middle, float(box.reach[:2].min()), float(2 * box.reach[2]))
        is_round = self.shape in ("ball", "cylinder")
        return Ball(box.middle, float(box.reach.min())) if is_round else None

    def offsets(self, points: Reals, centre: Reals) -> Reals:
        """From the centre to the nearest image of each point."""
        offsets = points - centre
        for axis in np.flatnonzero(self.periodic):
            period = self.periods[axis]
            offsets[:, axis] -= period * np.round(offsets[:, axis] / period)
        return np.asarray(offsets)

    def centroid(self, points: Reals, remedy: str) -> Reals:
        """The mean of some points, after any cluster that lies across a periodic face is joined."""
        centre = points.mean(axis=0)
        for axis in np.flatnonzero(self.periodic):
            assert self.box
            low, period = self.box.low[axis], self.periods[axis]
            values = (points[:, axis] - low) % period
            gap, start = widest_gap(values, period)
            if gap < LEAST_GAP * period:
                raise Error(
                    f"the cells are spread all along the periodic axis {'xyz'[axis]}, and so have "
                    f"no centroid; {remedy}"
                )
            centre[axis] = low + (start + ((values - start) % period).mean()) % period
        return np.asarray(centre)

    def search_keys(self, periodic: Reals, radius: float = 0) -> dict[str, str]:
        """The keys for a search that wraps round these axes, and has no walls."""
        keys = {"space.dimensions": str(self.dimensions)}
        keys |= {"mechanics.margin": self.margin} if self.margin else {}
        if not self.box or not periodic.any():
            return keys
        half = self.periods[periodic].min() / 2
        if radius > half:
            raise Error(
                f"the radius is {radius:g} um, which is over half a periodic width, {half:g} um"
            )
        return keys | {
            "space.min": as_text(self.box.low),
            "space.max": as_text(self.box.high),
            "space.boundary": as_text(["periodic" if wraps else "open" for wraps in periodic]),
        }


@functools.lru_cache(maxsize=16)
def space_of(text: str) -> Space:
    """Has the engine read the keys that `space_text` has listed."""
    try:
        keys = {str(name): str(value) for name, value in json.loads(text).items()}
    except (ValueError, AttributeError):
        raise Error(f"the table's note of its space, {text[:80]!r}, cannot be read") from None
    shape = keys.pop("space.shape", "box").strip().lower()
    keys = {name: keys[name] for name in keys if name.startswith(("space.", "mechanics.margin"))}
    corners = ffi.new("mor_vec3[2]")
    with bare_engine(keys, lambda engine: None) as engine:
        dimensions = lib.mor_sim_dimensions(engine.handle)
        is_bounded = lib.mor_sim_bounds(engine.handle, corners, corners + 1)
    # One word stands for all axes, and any other shape than the box closes all faces.
    boundary = keys.get("space.boundary", "open") if shape == "box" else "closed"
    words = np.resize([word.strip().lower() for word in boundary.split(",")], dimensions)
    low, high = (np.array([one.x, one.y, one.z][:dimensions]) for one in corners)
    box = Box(low, high, words == "periodic") if is_bounded else None
    margin = keys.get("mechanics.margin")
    return Space(dimensions, box, words == "periodic", words == "closed", shape, margin)
