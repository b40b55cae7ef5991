"""The ten species of examples/cascade.xml in each of many cells, beside libroadrunner cell by cell.

Each cell has its own level of the ligand. morula's CPU time is that of its whole process, on one
thread. libroadrunner runs a sample of the cells at several tolerances. Its time is interpolated to
morula's error, and scaled up to all cells. ROADRUNNER_PYTHON names a Python that has it.
"""

import csv
import json
import os
import resource
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.measure import BIN, ROOT, Bench, Result, call
from bench.report import Column, Table, speed_up

MODEL, MINUTES, SAMPLE = ROOT / "examples/cascade.xml", 120, 30
PEER_TOLERANCES = (1e-10, 1e-9, 1e-8, 1e-7, 1e-6, 1e-5)
Array = NDArray[np.float64]


def roadrunner(ligands: Array, step: float, tolerance: float) -> Any:
    job = {
        "model": str(MODEL),
        "ligands": list(ligands),
        "step": step,
        "steps": round(MINUTES / step),
    }
    job |= {"tolerance": tolerance, "absolute": tolerance / 100}
    python = os.environ.get("ROADRUNNER_PYTHON", sys.executable)
    return json.loads(call([python, ROOT / "bench/roadrunner_cells.py", json.dumps(job)]))


def fastest_roadrunner(bench: Bench, ligands: Array, step: float, tolerance: float) -> Any:
    """Its time can double from one process to the next."""
    runs = [roadrunner(ligands, step, tolerance) for _ in range(bench.repeats)]
    return min(runs, key=lambda run: run["seconds"])


def morula(ligands: Array, step: float, tolerance: float, ids: list[str]) -> tuple[float, Array]:
    with tempfile.TemporaryDirectory() as folder:
        cells, out = Path(folder) / "cells.csv", Path(folder) / "out"
        rows = (
            f"{i % 100 * 20},{i // 100 * 20},0,a,{ligand}\n" for i, ligand in enumerate(ligands)
        )
        cells.write_text("x,y,z,type,ligand\n" + "".join(rows))
        keys = f"type.a.sbml={MODEL} mechanics.enabled=false output.report=false time.step={step}"
        keys += f" equations.tolerance={tolerance}"
        flags = ["--agents", cells, "--until", MINUTES, "--threads", 1, "--backend", "cpu"]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        call(
            [BIN / "morula-tissue", "--out", out, *flags, *(f"--set={key}" for key in keys.split())]
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        with open(out / "agents.csv", newline="") as file:
            states = np.array([[row[name] for name in ids] for row in csv.DictReader(file)], float)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, states


def error_of(states: Array, exact: Array) -> float:
    """The root mean square, with each species as a share of its greatest value."""
    return float(np.sqrt(np.mean(((states - exact) / exact.max(axis=0)) ** 2)))


def race(bench: Bench) -> Table:
    ligands = np.random.default_rng(1).uniform(0.2, 3, bench.count(1e4))
    sample = ligands[:SAMPLE]
    reference = roadrunner(sample, MINUTES / 20, 1e-13)
    exact, results, errors = np.array(reference["states"]), [], {}
    for step, tolerances in ((0.1, [1e-6]), (1, [1e-6, 1e-4]), (6, [1e-6, 1e-4])):
        steps = MINUTES / step
        peers = [fastest_roadrunner(bench, sample, step, one) for one in PEER_TOLERANCES]
        curve = np.log(sorted((error_of(peer["states"], exact), peer["seconds"]) for peer in peers))
        for tolerance in tolerances:
            runs = [
                morula(ligands, step, tolerance, reference["ids"]) for _ in range(bench.repeats)
            ]
            error = error_of(runs[0][1][:SAMPLE], exact)
            seconds = (
                np.exp(np.interp(np.log(error), curve[:, 0], curve[:, 1])) * len(ligands) / SAMPLE
            )
            for name, times in ("libroadrunner", [seconds]), ("morula", [time for time, _ in runs]):
                label = f"{name}; steps of {step} min, and morula's tolerance at {tolerance:.0e}"
                results.append(Result(label, [float(time / steps) for time in times]))
                errors[label] = f"{error:.0e}"
    columns: dict[str, Column] = {
        "error": lambda result: errors[result.label],
        "faster": speed_up(results, 2),
    }
    return Table(f"An SBML model in {len(ligands):,} cells, in CPU time", results, columns)
