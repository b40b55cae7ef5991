"""Slow spheres in periodic space beside GROMACS, the fastest particle code that we know on a CPU.

GROMACS has no such force, so it takes Lennard-Jones within the same cutoff, at the same density. It
keeps its list, with a skin of a fifth, for ten steps.
"""

import re
import shutil
import tempfile
from pathlib import Path

import numpy as np

from bench.measure import BIN, Bench, Case, Result, RunError, call
from bench.mechanics import random_centres
from bench.report import Table, speed_up
from bench.scenes import DIAMETER, side_of, spheres

NEIGHBOURS, STEPS, WARM_UP = 27, 40, 10
# A nanometre stands for a diameter. The atoms are so heavy that the closest pairs stay put.
TOPOLOGY = """
[ defaults ]
1 1
[ atomtypes ]
A 1e20 0 A 1e-6 1e-14
[ moleculetype ]
A 0
[ atoms ]
1 A 1 A A 1 0
[ system ]
spheres
[ molecules ]
A {count}
"""
PARAMETERS = f"""
integrator = md
dt = 1e-6
nsteps = {WARM_UP + STEPS - 1}
nstlist = 10
verlet-buffer-tolerance = -1
rlist = 1.2
rvdw = 1
rcoulomb = 1
nstcalcenergy = 1000
nstenergy = 0
nstlog = 0
nstcomm = 1000
"""


def find_gromacs() -> Path:
    own = BIN.parent / "gromacs"
    if found := shutil.which("gmx", path=own / "bin") or shutil.which("gmx"):
        return Path(found)
    if not shutil.which("micromamba"):
        raise RunError("this suite needs GROMACS's gmx on the path, or micromamba to install it")
    call(["micromamba", "create", "-y", "-p", own, "-c", "conda-forge", "gromacs=*=nompi_h*"])
    return own / "bin/gmx"


def write_input(gmx: Path, folder: Path, count: int) -> None:
    side = side_of(count, NEIGHBOURS) / DIAMETER
    np.savetxt(
        folder / "conf.gro",
        random_centres(count, NEIGHBOURS) / DIAMETER,
        "    1A        A    1%8.3f%8.3f%8.3f",
        header=f"spheres\n{count}",
        footer=f"{side} {side} {side}",
        comments="",
    )
    (folder / "topol.top").write_text(TOPOLOGY.format(count=count))
    (folder / "grompp.mdp").write_text(PARAMETERS)
    call([gmx, "grompp"], folder)


def gromacs_step(gmx: Path, folder: Path, count: int, threads: int) -> float:
    flags = f"-ntmpi 1 -ntomp {threads} -nb cpu -resetstep {WARM_UP} -noconfout -nobackup"
    call(["env", f"OMP_NUM_THREADS={threads}", gmx, "mdrun", *flags.split()], folder)
    log = (folder / "md.log").read_text()
    # It leaves out atoms whose coefficients are too small, and would then look far faster.
    pairs = 1e6 * sum(map(float, re.findall(r"^ NxN .*LJ \[\S+ +(\S+)", log, re.M)))
    if pairs < STEPS * count * NEIGHBOURS / 2:
        raise RunError(f"GROMACS computed only {pairs / STEPS / count:.3g} pairs an atom in a step")
    return float(re.findall(r"^ +Time: +\S+ +(\S+)", log, re.M)[-1]) / STEPS


def race(bench: Bench) -> Table:
    gmx, count = find_gromacs(), bench.count(1e6)
    keys = {**spheres(count, NEIGHBOURS), "space.boundary": "periodic", "mechanics.mass": 10}
    case = Case("morula", "tissue", {**keys, "run.precision": "float"}, WARM_UP + STEPS, WARM_UP)
    with tempfile.TemporaryDirectory() as folder:
        write_input(gmx, Path(folder), count)
        rounds = [
            (gromacs_step(gmx, Path(folder), count, bench.threads), bench.once(case).seconds)
            for _ in range(bench.repeats)
        ]
    results = [
        Result(label, [times[i] for times in rounds])
        for i, label in enumerate(("GROMACS", "morula"))
    ]
    return Table("Against GROMACS", results, {"speed-up": speed_up(results, 2)})
