"""What a step sends over the bus and leaves to the host, by a meter at the OpenCL API.

Each figure is the difference of a longer and a shorter run, so starting up does not count.
"""

import json
import os
import resource
import tempfile
from dataclasses import replace
from pathlib import Path

from bench.measure import Bench, Case, Result, call
from bench.report import Table
from bench.scenes import resident, spheres
from bench.tiling import tiled

METER = Path(__file__).resolve().parents[1] / "tests/kernels_opencl/shims/bus_meter.c"
LIVING = {"growth": 5, "division": 0.01, "death": 0.01, "speed": 1}
EXAMPLES = ("tumour_immune", "vessels")


def cases(bench: Bench, folder: Path) -> list[Case]:
    cells = spheres(bench.count(1e6))
    living = {f"type.cell.{key}": value for key, value in LIVING.items()}
    return [
        Case("mechanics only", "tissue", cells, steps=16),
        Case("living tissue", "tissue", {**cells, **living}, steps=16),
        *(resident(bench.count(count)) for count in (1e5, 1e6)),
        Case("spheroid", "spheroid", {"start.cells": bench.count(1e5)}, steps=30),
        *(tiled(bench, name, bench.count(1e5), folder, steps=4) for name in EXAMPLES),
        Case("vocal fold", "vocal-fold", {"size": "full"} if bench.scale >= 1 else {}, steps=40),
        Case("proliferation", "proliferation", steps=60),
        Case("sorting", "sorting", steps=400),
        Case("neuron", "neuron", steps=400),
        Case("clustering", "clustering", steps=400),
        Case("epidemic", "epidemic", {"population": bench.count(5e5)}, steps=100),
        Case("pairing", "pairing", steps=60),
    ]


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def totals(bench: Bench, case: Case, meter: Path) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        start = cpu_seconds()
        call(replace(bench, backend="cpu", threads=1).command(case, Path(folder) / "cpu"))
        alone = cpu_seconds() - start
        counts = Path(folder) / "counts.json"
        command = replace(bench, backend="opencl", threads=1).command(case, Path(folder) / "device")
        call(["env", f"LD_PRELOAD={meter}", f"BUS_METER={counts}", *command])
        return {**json.loads(counts.read_text()), "cpu_seconds": alone}


def traffic(bench: Bench) -> Table:
    steps: dict[str, dict[str, float]] = {}
    with tempfile.TemporaryDirectory() as folder:
        meter = Path(folder) / "meter.so"
        compiler = os.environ.get("CC", "cc")
        call([compiler, "-O2", "-shared", "-fPIC", "-D_GNU_SOURCE", METER, "-o", meter, "-ldl"])
        for case in cases(bench, Path(folder)):
            totals(bench, replace(case, steps=2), meter)  # which fills the driver's cache
            short = totals(bench, replace(case, steps=2), meter)
            long = totals(bench, replace(case, steps=2 + case.steps), meter)
            steps[case.label] = {name: (long[name] - short[name]) / case.steps for name in long}

    def share(result: Result) -> float:
        return steps[result.label]["host_seconds"] / result.seconds

    return Table(
        "The bus and the host's share, beside the cpu backend's step on one thread",
        [Result(label, [step["cpu_seconds"]]) for label, step in steps.items()],
        {
            "MB up": lambda result: steps[result.label]["up"] / 1e6,
            "MB down": lambda result: steps[result.label]["down"] / 1e6,
            "launches": lambda result: steps[result.label]["launches"],
            "waits": lambda result: steps[result.label]["waits"],
            "host's share": share,
        },
    )
