"""The ten species of examples/cascade.xml in each of many cells, beside libroadrunner cell by cell.

Each cell has its own level of the ligand. morula's CPU time is that of its whole process, on one
thread. libroadrunner runs a sample of the cells, and its time is scaled up. It gets the tightest
tolerance at which it is still no more accurate than morula. ROADRUNNER_PYTHON names a Python that
has it.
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
from bench.report import Table, speed_up

MODEL, MINUTES, SAMPLE = ROOT / "examples/cascade.xml", 120, 50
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


def morula(ligands: Array, step: float, ids: list[str]) -> tuple[float, Array]:
    with tempfile.TemporaryDirectory() as folder:
        cells, out = Path(folder) / "cells.csv", Path(folder) / "out"
        rows = (
            f"{i % 100 * 20},{i // 100 * 20},0,a,{ligand}\n" for i, ligand in enumerate(ligands)
        )
        cells.write_text("x,y,z,type,ligand\n" + "".join(rows))
        keys = f"type.a.sbml={MODEL} mechanics.enabled=false output.report=false time.step={step}"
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
    for step in (6, 1, 0.1):
        steps = MINUTES / step
        runs = [morula(ligands, step, reference["ids"]) for _ in range(bench.repeats)]
        own = error_of(runs[0][1][:SAMPLE], exact)
        tolerance, peer = 1e-5, roadrunner(sample, step, 1e-5)
        while (
            error_of((tighter := roadrunner(sample, step, tolerance / 10))["states"], exact) > own
            and tolerance > 1e-11
        ):
            tolerance, peer = tolerance / 10, tighter
        times = [peer["seconds"] * len(ligands) / SAMPLE / steps]
        results.append(Result(f"libroadrunner at {tolerance:.0e}, steps of {step} min", times))
        errors[results[-1].label] = error_of(peer["states"], exact)
        results.append(Result(f"morula, steps of {step} min", [time / steps for time, _ in runs]))
        errors[results[-1].label] = own
    columns = {
        "error": lambda result: f"{errors[result.label]:.1e}",
        "faster": speed_up(results, 2),
    }
    return Table(f"An SBML model in {len(ligands):,} cells, in CPU time", results, columns)
