"""Boxes, balls and cylinders: how much of a shell lies in one, and how far apart its points are.

In 2D a ball is a disc, and a volume is an area.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Reals: TypeAlias = NDArray[Any]

# Gauss-Legendre nodes on [0, 1] after the substitution z = (1 - cos t) / 2. That removes the square
# roots which the area of a section has at the ends of each smooth piece.
_ANGLES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(20)  # type: ignore[no-untyped-call]
_NODES = (1 - np.cos(np.pi * (_ANGLES + 1) / 2)) / 2
_WEIGHTS = _GAUSS_WEIGHTS * np.sin(np.pi * (_ANGLES + 1) / 2) * np.pi / 4
# A cell this share of the width beyond a region still counts as in it, since files round positions.
SLACK = 1e-6


def ball_volume(radius: Any, dimensions: int) -> Any:
    return np.pi * radius**2 if dimensions == 2 else 4 / 3 * np.pi * radius**3


def _stack_sections(
    radii: Reals,
    height: float,
    taper: float,
    section: Callable[[Reals], Reals],
    kinks: Sequence[float],
) -> Reals:
    """Integrates (1 - taper z) section(sqrt(r^2 - z^2)) from z = 0 up to the height or to r.

    `section` is smooth except at the radii `kinks`, so the integral is split where it passes those.
    """
    top = np.minimum(radii, height)
    passes = [np.sqrt(np.maximum(radii**2 - kink**2, 0)) for kink in sorted(kinks, reverse=True)]
    cuts = [np.zeros_like(top), *(np.minimum(z, top) for z in passes), top]
    total = np.zeros_like(top)
    for low, high in itertools.pairwise(cuts):
        z = low[..., None] + (high - low)[..., None] * _NODES
        across = np.sqrt(np.maximum(radii[..., None] ** 2 - z**2, 0))
        total += (high - low) * ((1 - taper * z) * section(across) * _WEIGHTS).sum(axis=-1)
    return total


def _corner(radii: Reals, sides: Sequence[float], tapers: Sequence[float]) -> Reals:
    """Integrates the product of all (1 - taper x) over what a box shares with a ball about its
    corner."""
    if len(sides) == 1:
        length = np.minimum(radii, sides[0])
        return np.asarray(length - tapers[0] * length**2 / 2)
    kinks = {*sides[1:], math.hypot(*sides[1:])}
    return _stack_sections(
        radii,
        sides[0],
        tapers[0],
        lambda across: _corner(across, sides[1:], tapers[1:]),
        [kink for kink in kinks if kink < radii.max()],
    )


def _lens(radii: Reals, other: float, apart: float, dimensions: int) -> Reals:
    """The volume that balls with these radii share with another, whose centre is so far apart."""
    whole = ball_volume(np.minimum(radii, other), dimensions)
    if apart <= 1e-9 * other:
        return np.asarray(whole)
    # The plane in which the two surfaces meet cuts a cap from each ball.
    to_plane = (apart**2 + radii**2 - other**2) / (2 * apart)
    total = np.zeros_like(radii)
    for radius, distance in ((radii, to_plane), (other, apart - to_plane)):
        distance = np.clip(distance, -radius, radius)
        if dimensions == 3:
            total += np.pi * (radius - distance) ** 2 * (2 * radius + distance) / 3
        else:
            half_chord = np.sqrt(radius**2 - distance**2)
            total += radius**2 * np.arctan2(half_chord, distance) - distance * half_chord
    return total


@dataclass
class Box:
    """Along an axis that is `periodic`, distances are those to the nearest image."""

    low: Reals
    high: Reals
    periodic: Reals

    @property
    def middle(self) -> Reals:
        return np.asarray((self.low + self.high) / 2)

    @property
    def reach(self) -> Reals:
        """How far it extends from its middle along each axis."""
        return np.asarray((self.high - self.low) / 2)

    def holds(self, offsets: Reals) -> Reals:
        """Which of these offsets from the middle lie in it."""
        return np.asarray((np.abs(offsets) <= self.reach * (1 + SLACK)).all(axis=1))

    def volume_within(self, centre: Reals, radii: Reals) -> Reals:
        """Its volume within each distance of a point. A face at infinity does not bound it."""
        ahead = np.where(self.periodic, self.reach, self.high - centre)
        behind = np.where(self.periodic, self.reach, centre - self.low)
        total = np.zeros_like(radii)
        for sides in itertools.product(*zip(ahead, behind, strict=True)):
            lengths = [min(abs(side), radii.max()) for side in sides]
            total += np.prod(np.sign(sides)) * _corner(radii, lengths, [0] * len(sides))
        return total

    def share_of_pairs(self, radii: Reals) -> Reals:
        """The chance that two random points of it are nearer than each distance.

        Their offset along an axis has a triangular distribution, or a flat one if that is periodic.
        """
        widths = 2 * self.reach
        sides = np.where(self.periodic, widths / 2, widths)
        tapers = np.where(self.periodic, 0, 1 / widths)
        return np.asarray(np.prod(2 / widths) * _corner(radii, list(sides), list(tapers)))

    def as_window(self) -> dict[str, Any]:
        return {"min": self.low.tolist(), "max": self.high.tolist()}


@dataclass
class Ball:
    middle: Reals
    radius: float

    @property
    def reach(self) -> Reals:
        return np.full(len(self.middle), self.radius)

    @property
    def periodic(self) -> Reals:
        return np.zeros(len(self.middle), bool)

    def holds(self, offsets: Reals) -> Reals:
        return np.asarray(np.linalg.norm(offsets, axis=1) <= self.radius * (1 + SLACK))

    def volume_within(self, centre: Reals, radii: Reals) -> Reals:
        return _lens(radii, self.radius, math.dist(centre, self.middle), len(centre))

    def share_of_pairs(self, radii: Reals) -> Reals:
        """These are the known distributions of the distance of two points in a ball or a disc."""
        s = np.minimum(radii / self.radius, 2)
        if len(self.middle) == 3:
            return np.asarray(s**3 - 9 / 16 * s**4 + s**6 / 32)
        angle, chord = np.arcsin(s / 2), s * (1 + s**2 / 2) * np.sqrt(1 - s**2 / 4)
        return np.asarray(s**2 + (2 * (1 - s**2) * angle - chord) / np.pi)

    def as_window(self) -> dict[str, Any]:
        return {"centre": self.middle.tolist(), "radius": self.radius}


@dataclass
class Cylinder:
    """Its axis lies along z."""

    middle: Reals
    radius: float
    height: float

    @property
    def reach(self) -> Reals:
        return np.array([self.radius, self.radius, self.height / 2])

    @property
    def periodic(self) -> Reals:
        return np.zeros(3, bool)

    @property
    def _disc(self) -> Ball:
        return Ball(self.middle[:2], self.radius)

    def holds(self, offsets: Reals) -> Reals:
        is_between = np.abs(offsets[:, 2]) <= self.height / 2 * (1 + SLACK)
        return np.asarray(self._disc.holds(offsets[:, :2]) & is_between)

    def volume_within(self, centre: Reals, radii: Reals) -> Reals:
        apart, above = math.dist(centre[:2], self.middle[:2]), centre[2] - self.middle[2]
        kinks = [abs(self.radius - apart), self.radius + apart]
        total = np.zeros_like(radii)
        for side in (self.height / 2 - above, self.height / 2 + above):
            total += np.sign(side) * _stack_sections(
                radii, abs(side), 0, lambda r: self._disc.volume_within(centre[:2], r), kinks
            )
        return total

    def share_of_pairs(self, radii: Reals) -> Reals:
        section, kinks = self._disc.share_of_pairs, [2 * self.radius]
        stacked = _stack_sections(radii, self.height, 1 / self.height, section, kinks)
        return np.asarray(2 / self.height * stacked)

    def as_window(self) -> dict[str, Any]:
        return {"centre": self.middle.tolist(), "radius": self.radius, "height": self.height}


Region: TypeAlias = Box | Ball | Cylinder


def in_shells(cumulative: Reals) -> Reals:
    """What each shell adds to a measure of balls. It is NaN if that is no more than rounding."""
    added = np.diff(cumulative)
    return np.where(added > 1e-7 * cumulative[1:], added, np.nan)
