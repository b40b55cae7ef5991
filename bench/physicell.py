"""PhysiCell projects, in CPU time on one thread and in wall time on all.

MORULA_PHYSICELL may name PhysiCell's own template program, which then runs beside morula.
MORULA_PROJECTS may list the folders of further projects, with colons between.
"""

import math
import os
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path

from bench.measure import BIN, ROOT, Bench, Keys, Result, RunError
from bench.report import Table

EXAMPLE = ROOT / "examples/physicell"
MINUTES = 120


def cost(command: Sequence[object], folder: Path) -> tuple[float, float, float]:
    """Seconds of CPU and of wall time, and the peak of memory in bytes."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(list(map(str, command)), cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            raise RunError(f"{command[0]}\n{log.read()[-1000:]}")
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss * 1024.0


def one_round(bench: Bench, project: Path, keys: Keys) -> dict[str, tuple[float, float]]:
    """The peer takes the settings that morula has written, in which the keys are applied."""
    costs = {}
    keys = {"parallel.omp_num_threads": 1, "save.SVG.enable": "false", **keys}
    sets = [f"--set={key}={value}" for key, value in keys.items()]
    sets += [f"--backend={bench.backend}", f"--precision={bench.precision}"]
    with tempfile.TemporaryDirectory() as work:
        folder = Path(shutil.copytree(project, f"{work}/project", copy_function=shutil.copyfile))
        folder.chmod(0o700)
        for label, threads in (
            ("CPU", 1),
            ("wall", 1),
            (f"wall, {bench.threads} threads", bench.threads),
        ):
            out = tempfile.mkdtemp(dir=folder)
            cpu, wall, peak = cost(
                [BIN / "morula-physicell", f"--threads={threads}", "--out", out, *sets], folder
            )
            costs[f"morula, {label}"] = (cpu if label == "CPU" else wall, peak)
        if peer := os.environ.get("MORULA_PHYSICELL"):
            cpu, _, peak = cost([Path(peer).resolve(), f"{out}/PhysiCell_settings.xml"], folder)
            costs["PhysiCell, CPU"] = (cpu, peak)
    return costs


def tissue_in_3d(cells: int) -> Keys:
    """The example's two types, scattered at the density of tissue."""
    half = round((cells * 5000) ** (1 / 3) / 40) * 20
    box = {
        f"domain.{axis}_{end}": sign * half
        for axis in "xyz"
        for end, sign in (("min", -1), ("max", 1))
    }
    return {
        **box,
        "domain.use_2D": "false",
        "initial_conditions.cell_positions.enabled": "false",
        "user_parameters.number_of_cells": cells // 2,
        "overall.max_time": 12,
        "save.full_data.interval": 12,
    }


def race(bench: Bench) -> Table:
    others = filter(None, os.environ.get("MORULA_PROJECTS", "").split(":"))
    cases: list[tuple[str, Path, Keys]] = [
        (f"{bench.count(1e5):,} cells in 3D", EXAMPLE, tissue_in_3d(bench.count(1e5)))
    ]
    cases += [(Path(path).name, Path(path), {"overall.max_time": MINUTES}) for path in others]
    results, peaks = [], {}
    # A child's peak starts at its parent's, so a smaller one cannot be seen.
    inherited = 1.1 * 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for name, project, keys in cases:
        rounds = [one_round(bench, project, keys) for _ in range(bench.repeats)]
        steps = 10 * float(str(keys["overall.max_time"]))
        for label, (_, peak) in rounds[0].items():
            results.append(Result(f"{name}: {label}", [one[label][0] / steps for one in rounds]))
            peaks[results[-1].label] = peak / 1e6 if peak > inherited else math.nan
    return Table(
        f"PhysiCell projects on {bench.backend}: whole runs, per 0.1 min",
        results,
        {"peak MB": lambda result: peaks[result.label]},
    )
