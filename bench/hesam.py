"""The two benchmarks of Hesam et al. (2021)."""

import math
from collections.abc import Sequence
from dataclasses import replace

from bench.measure import Bench, Case, Keys, RunError, where
from bench.report import RATE, Table, speed_up
from bench.scenes import spheres

DENSITIES = (1, 3, 6, 11, 17, 27, 35, 47)  # in neighbours of a sphere


def ladder_cases(bench: Bench) -> list[Case]:
    """Each rung adds to the one before it."""
    keys: dict[str, object] = {
        "lattice.side": round(math.cbrt(bench.count(64**3))),
        "run.backend": "cpu",
        "run.precision": "double",
        "run.threads": 1,
        "sort.every": 0,
        "cpu.kernel": "portable",
    }
    rungs: list[tuple[str, Keys]] = [
        ("uniform grid", {}),
        ("+ threads", {"run.threads": bench.threads}),
        ("+ SIMD", {"cpu.kernel": "auto"}),
        ("+ float", {"run.precision": "float"}),
        ("+ Z-order", {"sort.every": "auto"}),
    ]
    if bench.device:
        rungs += [
            ("device", {"run.backend": bench.device, "run.precision": "double", "sort.every": 0}),
            ("device + float", {"run.precision": "float"}),
            ("device + Z-order", {"sort.every": "auto"}),
            ("device + local memory", {"device.kernel": "tile"}),
            ("device + teams", {"device.kernel": "team"}),
        ]
    cases = []
    for label, change in rungs:
        keys = {**keys, **change}
        cases.append(Case(label, "proliferation", keys, steps=10, warm_up=1))
    return cases


def ladder(bench: Bench) -> Table:
    cases = ladder_cases(bench)
    results = bench.measure(
        [replace(cases[0], label="kd-tree (nanoflann)", model="kd-tree"), *cases]
    )
    radii = [float(result.run.series[-1]["gyration_radius"]) for result in results]
    if max(radii) - min(radii) > 1e-6 * radii[0]:
        raise RunError(f"the rungs end with different gyration radii: {radii}")
    columns = {"speed-up": speed_up(results), "runs on": where}
    return Table("Benchmark A: cells grow and divide", results, columns)


def density_cases(bench: Bench, densities: Sequence[int] = DENSITIES) -> list[Case]:
    held = {"mechanics.max_step": 0, "mechanics.skip_static": "no", "mechanics.keep_pairs": "no"}
    return [
        Case(f"{count} neighbours", "tissue", {**spheres(bench.count(2e6), count), **held}, 6)
        for count in densities
    ]


def density(bench: Bench) -> Table:
    return Table("Benchmark B: spheres held still", bench.measure(density_cases(bench)), RATE)
