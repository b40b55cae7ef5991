"""What a one-line update of a column costs for each cell: in C, with numba, traced and with numpy.

It runs in an environment that has numba, and prints the seconds of a step as JSON. The four take
turns with a step that has no behaviour.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

import morula
from morula._library import ffi

STEPS = 20


def tire(cells: morula.Cells, dt: float) -> None:
    cells["harm"] += dt * (0.5 - 0.01 * cells["harm"])


def simulation(way: str, count: int, threads: int, in_c: Any) -> morula.Simulation:
    keys = {"mechanics.enabled": False, "space.min": (0, 0, 0), "space.max": (900, 900, 900)}
    sim = morula.Simulation(keys, threads=threads, backend="cpu")
    sim.type("cell", count=count)
    if way == "C":
        own_define = sim._description.model.define

        def define(handle: Any, state: Any) -> None:
            own_define(handle, state)
            in_c.add_tiring(handle)

        sim._description.model.define = sim.__dict__["kept"] = ffi.callback("mor_operation", define)
    else:
        sim.column("harm")
    if way in ("numba", "traced", "numpy"):
        sim.behaviour(tire, jit=way == "numba", device=way == "traced")
    sim.run(steps=2)
    return sim


def main(library: Path, count: int, threads: int, repeats: int) -> None:
    ffi.cdef("void add_tiring(mor_sim *sim);")
    in_c = ffi.dlopen(str(library))
    sims = {
        way: simulation(way, count, threads, in_c)
        for way in ("none", "C", "numba", "traced", "numpy")
    }
    times: dict[str, list[float]] = {way: [] for way in sims}
    for _ in range(repeats):
        for way, sim in sims.items():
            start = time.perf_counter()
            sim.run(steps=STEPS)
            times[way].append((time.perf_counter() - start) / STEPS)
    results = [sims[way].cells["harm"] for way in ("C", "numba", "traced", "numpy")]
    if any((result != results[0]).any() for result in results):
        sys.exit("the four ways give different values")
    print(json.dumps(times))


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:]))
