"""The same spheres under the same force in LAMMPS, a tuned particle code, on as many cores."""

import math
import re
import tempfile
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.measure import Bench, Case, Result, RunError, call, launcher
from bench.mechanics import random_centres, save_cells
from bench.report import Table, speed_up
from bench.scenes import DIAMETER, MOVING

STEPS = 30
# Overdamped motion: with this drag, each velocity-Verlet step moves by timestep^2 * force.
SCRIPT = """
units lj
boundary f f f
read_data spheres.data
mass 1 1
pair_style table linear 2000
pair_coeff * * law.table LAW
neighbor {skin} bin
neigh_modify delay 0 binsize {bin}
timestep 0.1
fix 1 all nve
fix 2 all viscous 10
variable x atom 0.1*fx
variable y atom 0.1*fy
variable z atom 0.1*fz
run 0 post no
velocity all set v_x v_y v_z
run {steps} post no
write_dump all custom last.txt id x y z modify sort id format float %.5f
"""


def write_input(folder: Path, centres: NDArray[np.float64], neighbours: int) -> None:
    rows = np.arange(1, len(centres) + 1)
    walls = [f"-50 {centres.max() + 50} {axis}lo {axis}hi" for axis in "xyz"]
    head = "\n".join(["spheres\n", f"{len(centres)} atoms", "1 atom types", *walls, "\nAtoms\n"])
    atoms = np.column_stack([rows, centres])
    np.savetxt(folder / "spheres.data", atoms, "%d 1 %.6f %.6f %.6f", header=head, comments="")
    apart = np.linspace(0.001, DIAMETER, 2000)
    overlap = DIAMETER + 3 - apart
    force = 2 * overlap - np.sqrt((DIAMETER + 3) / 4 * overlap)
    law = np.column_stack([np.arange(1, 2001), apart, force])
    np.savetxt(folder / "law.table", law, "%d %.17g 0 %.17g", header="LAW\nN 2000\n", comments="")
    skin = 2.0 if neighbours == 27 else 2.5  # the fastest from 1 to 3.5
    (folder / "in.spheres").write_text(SCRIPT.format(skin=skin, bin=DIAMETER + skin, steps=STEPS))


def lammps_step(folder: Path, ranks: int) -> float:
    command = [*launcher(ranks), "env", "OMP_NUM_THREADS=1", "lmp"]
    log = call([*command, "-log", "none", "-in", "in.spheres"], folder)
    return float(re.findall(r"Loop time of (\S+)", log)[-1]) / STEPS


def check_same_work(bench: Bench, case: Case, folder: Path) -> None:
    kept = Case(case.label, case.model, {**case.keys, "output.agents": "true"}, STEPS)
    bench.run(kept, folder / case.label)
    ours = np.loadtxt(
        folder / case.label / "agents.csv", delimiter=",", skiprows=1, usecols=(2, 3, 4)
    )
    theirs = np.loadtxt(folder / "last.txt", skiprows=9, usecols=(1, 2, 3))
    gap = float(np.median(np.linalg.norm(ours - theirs, axis=1)))
    if math.isnan(gap) or gap > 0.1:  # they travel about 2.5 µm
        raise RunError(f"{case.label}: the spheres end {gap:.2g} µm from those of LAMMPS")


def race_at(bench: Bench, neighbours: int, folder: Path) -> list[Result]:
    centres = random_centres(bench.count(1e6), neighbours)
    write_input(folder, centres, neighbours)
    keys = {
        **MOVING,
        "mechanics.max_step": 1000,
        "input.agents": save_cells(folder / "cells.csv", centres),
    }
    cases = [
        Case(
            f"{neighbours} neighbours, {word}", "tissue", {**keys, "run.precision": word}, STEPS, 0
        )
        for word in ("double", "float")
    ]
    rounds = [
        [lammps_step(folder, bench.threads), *(bench.once(case).seconds for case in cases)]
        for _ in range(bench.repeats)
    ]
    for case in cases:
        check_same_work(bench, case, folder)
    labels = [f"{neighbours} neighbours, LAMMPS", *(case.label for case in cases)]
    return [Result(label, [times[i] for times in rounds]) for i, label in enumerate(labels)]


def race(bench: Bench) -> Table:
    results: list[Result] = []
    for neighbours in (6, 27, 47):
        with tempfile.TemporaryDirectory() as folder:
            results += race_at(bench, neighbours, Path(folder))

    return Table("Against LAMMPS", results, {"speed-up": speed_up(results, 3)})
