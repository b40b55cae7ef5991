"""The scene of spheres that many benchmarks share."""

import math

from bench.measure import Keys

DIAMETER = 10.0
MOVING = {"time.step": 0.01, "mechanics.mass": 1}


def side_of(agents: int, neighbours: float) -> float:
    return math.cbrt(agents * 4 / 3 * math.pi * DIAMETER**3 / neighbours)


def spheres(agents: int, neighbours: float = 27) -> Keys:
    """Spheres placed at random, each with that many others within a diameter on average."""
    side = side_of(agents, neighbours)
    corner = f"{side},{side},{side}"
    return {**MOVING, "type.cell.count": agents, "space.min": "0,0,0", "space.max": corner}
