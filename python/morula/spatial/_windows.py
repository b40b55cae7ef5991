"""The window of a pair correlation: the region in which random cells are imagined to lie."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from morula._engine import notify
from morula.errors import Error
from morula.spatial._regions import SLACK, Ball, Box, Cylinder, Reals, Region
from morula.spatial._space import Space, length, widest_gap

CHOICES = (
    "give window='ball' for a round cluster, 'space' for the whole space, "
    "or a dict with min and max, or with centre and radius"
)
# Cells do not fill a region if they leave over this share of its width empty along some axis, and
# random cells would do so with no more than this chance.
MOST_EMPTY = 0.1
LEAST_CHANCE = 1e-6
# An estimated ball draws a notice if it leaves out more than this share of the cells.
MOST_OUTSIDE = 0.1


def _fills(region: Region, offsets: Reals) -> bool:
    """Whether cells with these offsets from its middle may have been spread all over a region."""
    if not region.holds(offsets).all():
        return False
    count, dimensions = offsets.shape
    scaled = offsets / region.reach
    spacing = 1.25 / count ** (1 / dimensions)  # A lattice leaves gaps of up to about this share.
    for values, wraps in zip(scaled.T, region.periodic, strict=True):
        empty = (widest_gap(values, 2)[0] if wraps else 2 - np.ptp(values)) / 2
        # The caps that are cut from a round region hold at least this share of it.
        share = empty if isinstance(region, Box) else empty**2 / 2
        if empty > max(MOST_EMPTY, spacing) and count * (1 - share) ** (count - 1) < LEAST_CHANCE:
            return False
    # A round cluster that touches all faces of a box still leaves its corners empty. They hold
    # over a tenth of the box.
    is_round = isinstance(region, Box) and np.linalg.norm(scaled, axis=1).max() < 1.05
    return not (is_round and 0.9**count < LEAST_CHANCE)


def _estimated_ball(space: Space, points: Reals) -> Ball:
    """The ball about the centroid that would hold all cells, at the density of their inner half."""
    centre = space.centroid(points, "give another window")
    distances = np.linalg.norm(space.offsets(points, centre), axis=1)
    ball = Ball(centre, float(np.median(distances) * 2 ** (1 / space.dimensions)))
    if ball.radius == 0:
        raise Error("most cells lie in one point, so no ball can be fitted to them")
    outside = np.mean(distances > ball.radius)
    if outside > MOST_OUTSIDE + 1 / np.sqrt(len(points)):
        notify(
            f"{outside:.0%} of the cells lie outside the estimated ball and are left out, so they "
            "are no round cluster of even density; select the cluster's rows, or state a window"
        )
    return ball


def _stated(space: Space, window: Mapping[str, Any]) -> Region:
    if set(window) == {"min", "max"}:
        low, high = (space.point(window[name], f"the window's {name}") for name in ("min", "max"))
        if (high <= low).any():
            raise Error("the window's max must be above its min along each axis")
        return Box(low, high, np.isclose(high - low, space.periods, rtol=SLACK))
    is_cylinder = set(window) == {"centre", "radius", "height"} and space.dimensions == 3
    if not is_cylinder and set(window) != {"centre", "radius"}:
        raise Error(f"the window has the keys {list(window)}; {CHOICES}")
    centre = space.point(window["centre"], "the window's centre")
    radius = length(window["radius"], "the window's radius")
    if is_cylinder:
        return Cylinder(centre, radius, length(window["height"], "the window's height"))
    return Ball(centre, radius)


def _check_against_space(space: Space, region: Region) -> None:
    if (2 * region.reach > space.periods * (1 + SLACK)).any():
        raise Error("the window is wider than the periodic space")
    if not space.box:
        return
    extent = np.abs(region.middle - space.box.middle) + region.reach
    is_beyond = (space.closed & (extent > space.box.reach * 1.01)).any()
    if isinstance(region, Box) and isinstance(wall := space.region, Ball | Cylinder):
        is_beyond |= not wall.holds(extent[None])[0]  # That is the box's farthest corner.
    if is_beyond:
        notify("the window reaches beyond a wall, where no cell can be, so g comes out too high")


def choose_window(space: Space, points: Reals, window: Any) -> Region | None:
    """It is None if it would follow from the cells, and there are too few of them for a pair."""
    whole = space.region
    region: Region
    if isinstance(window, Mapping):
        region = _stated(space, window)
    elif window is not None and not (isinstance(window, str) and window in ("ball", "space")):
        raise Error(f"the window is {window!r}; {CHOICES}")
    elif window != "space" and len(points) < 2:
        return None
    elif window == "ball":
        region = _estimated_ball(space, points)
    elif whole is None:
        lack = "is shaped by a mask" if space.box else "has no min and max"
        raise Error(f"the space {lack}, and so is no window; {CHOICES}")
    elif window == "space" or _fills(whole, space.offsets(points, whole.middle)):
        return whole
    else:
        raise Error(
            "the cells do not just fill the space, so their pair correlation depends on the "
            f"region that they are compared with; {CHOICES}"
        )
    _check_against_space(space, region)
    return region
