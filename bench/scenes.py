"""The scenes that several benchmarks share."""

import math

from bench.measure import Case, Keys

DIAMETER = 10.0
MOVING = {"time.step": 0.01, "mechanics.mass": 1}


def side_of(agents: int, neighbours: float) -> float:
    return math.cbrt(agents * 4 / 3 * math.pi * DIAMETER**3 / neighbours)


def spheres(agents: int, neighbours: float = 27) -> Keys:
    """Spheres placed at random, each with that many others within a diameter on average."""
    side = side_of(agents, neighbours)
    corner = f"{side},{side},{side}"
    return {**MOVING, "type.cell.count": agents, "space.min": "0,0,0", "space.max": corner}


def resident(cells: int) -> Case:
    """Cells of edition 2 that grow, cycle, divide, die and crawl, and so stay on the device."""
    side = round(11 * cells ** (1 / 3))
    keys: Keys = {
        "edition": 2,
        "time.step": 0.5,
        "space.min": "0,0,0",
        "space.max": f"{side},{side},{side}",
        "space.boundary": "closed",
        "mechanics.substeps": 2,
        "type.tumour.count": cells * 4 // 5,
        "type.tumour.cycle": "G1,S",
        "type.tumour.phase.G1.duration": 25,
        "type.tumour.phase.S.duration": 15,
        "type.tumour.death": 0.02,
        "type.tumour.dead_duration": 1,
        "type.immune.count": cells // 5,
        "type.immune.diameter": 8,
        "type.immune.growth": 5,
        "type.immune.division_diameter": 8.5,
        "type.immune.speed": 2,
        "type.immune.persistence": 4,
    }
    return Case(f"{cells} resident cells", "tissue", keys, steps=8)
