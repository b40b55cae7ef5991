"""PhysiCell projects, in CPU time on one thread and in wall time on all.

MORULA_PHYSICELL may name PhysiCell's own template program, which then runs beside morula.
MORULA_PROJECTS may list further projects, with colons between. Each is a folder, or a settings file
in a folder's `config`, and may end in @MINUTES.
MORULA_PARAPHYSICELL may name paraPhysiCell's template program, and MORULA_PARAPHYSICELL_PROJECT
then names the folder of that template.
For projects with their own C++, MORULA_CODE_PROJECTS lists further ones in the same way. If a
folder holds the program `project`, which PhysiCell's Makefile makes, that runs beside morula.
"""

import math
import os
import resource
import shutil
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench.measure import BIN, ROOT, Bench, Keys, Result, RunError
from bench.report import Table

EXAMPLE = ROOT / "examples/physicell"
MINUTES = 120
SETTINGS = "config/PhysiCell_settings.xml"


@dataclass(frozen=True)
class Race:
    name: str
    settings: Path
    keys: Keys
    peer: str = "PhysiCell"  # MORULA_ and this in capitals names its program.
    has_code: bool = False


def cost(command: Sequence[object], folder: Path) -> tuple[float, float, float]:
    """Seconds of CPU and of wall time, and the peak of memory in bytes."""
    start = time.perf_counter()
    with tempfile.TemporaryFile("w+") as log:
        # paraPhysiCell does not heed the settings' threads. morula is always given --threads.
        alone = os.environ | {"OMP_NUM_THREADS": "1"}
        words = list(map(str, command))
        process = subprocess.Popen(words, cwd=folder, env=alone, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            raise RunError(f"{command[0]}\n{log.read()[-1000:]}")
    return usage.ru_utime + usage.ru_stime, time.perf_counter() - start, usage.ru_maxrss * 1024.0


def measure(bench: Bench, race: Race) -> dict[str, list[tuple[float, float]]]:
    """Seconds and peak bytes of each run. The peer is slow, so it runs once, halfway through.

    It takes the settings that morula has written, in which the keys are applied."""
    costs: dict[str, list[tuple[float, float]]] = {}
    keys = {"parallel.omp_num_threads": 1, "save.SVG.enable": "false", "save.folder": "output"}
    keys |= race.keys
    morula: list[object] = [BIN / "morula-physicell", f"config/{race.settings.name}"]
    morula += [f"--set={key}={value}" for key, value in keys.items()]
    morula += [f"--backend={bench.backend}", f"--precision={bench.precision}"]
    peer: str | Path | None = os.environ.get(f"MORULA_{race.peer.upper()}")
    with tempfile.TemporaryDirectory() as work:
        folder = Path(work)
        shutil.copytree(race.settings.parent, folder / "config", copy_function=shutil.copyfile)
        for within in folder.rglob("*"):
            within.chmod(0o700)
        if race.has_code:
            home = race.settings.parents[1]
            morula[0] = folder / "morula-project"
            cost([BIN / "morula", "make", "--out", morula[0]], home)
            peer = home / "project" if os.access(home / "project", os.X_OK) else None
        for repeat in range(bench.repeats):
            for threads in sorted({1, bench.threads}):
                # Some file systems are slow to make a file where others have just been deleted.
                out = folder / f"run_{repeat}_{threads}"
                cpu, wall, peak = cost([*morula, f"--threads={threads}", "--out", out], folder)
                if threads == 1:
                    costs.setdefault("morula, CPU", []).append((cpu, peak))
                label = "morula, wall" + (f", {threads} threads" if threads > 1 else "")
                costs.setdefault(label, []).append((wall, peak))
            if peer and repeat == bench.repeats // 2:
                given = shutil.copyfile(out / "PhysiCell_settings.xml", folder / SETTINGS)
                (folder / "output").mkdir()
                cpu, _, peak = cost([Path(peer).resolve(), given], folder)
                costs[f"{race.peer}, CPU"] = [(cpu, peak)]
    return costs


def cube(half: int) -> Keys:
    ends = (("min", -half), ("max", half))
    box = {f"domain.{axis}_{end}": place for axis in "xyz" for end, place in ends}
    return {**box, "domain.use_2D": "false"}


def tissue_in_3d(cells: int) -> Keys:
    """The example's two types, scattered at the density of tissue."""
    return {
        **cube(round((cells * 5000) ** (1 / 3) / 40) * 20),
        "initial_conditions.cell_positions.enabled": "false",
        "user_parameters.number_of_cells": cells // 2,
        "overall.max_time": 12,
        "save.full_data.interval": 12,
    }


def named_project(entry: str) -> Race:
    name, _, minutes = entry.partition("@")
    path = Path(name)
    keys = {"overall.max_time": minutes or MINUTES}
    if path.is_dir():
        return Race(path.name, path / SETTINGS, keys)
    return Race(f"{path.parents[1].name}, {path.stem}", path, keys)


def templates_with_uptake(project: Path) -> list[Race]:
    """As it comes, paraPhysiCell's template has five cells and a substrate of zeros."""
    phenotype = "cell_definitions.default.phenotype"
    fed = {
        f"{phenotype}.secretion.substrate.uptake_rate": 10,
        "microenvironment_setup.substrate.initial_condition": 38,
        "microenvironment_setup.substrate.Dirichlet_boundary_condition": 38,
    }
    flat = {**fed, "user_parameters.number_of_cells": 2500, "overall.max_time": MINUTES}
    deep = {**fed, **cube(300), f"{phenotype}.motility.options.use_2D": "false"}
    deep |= {"user_parameters.number_of_cells": 20000, "overall.max_time": 60}
    return [
        Race(f"template with uptake, {name}", project / SETTINGS, keys, "paraPhysiCell")
        for name, keys in (("2,500 cells in 2D", flat), ("20,000 cells in 3D", deep))
    ]


def race(bench: Bench) -> Table:
    cells = bench.count(1e5)
    races = [Race(f"{cells:,} cells in 3D", EXAMPLE / SETTINGS, tissue_in_3d(cells))]
    races += map(named_project, filter(None, os.environ.get("MORULA_PROJECTS", "").split(":")))
    if template := os.environ.get("MORULA_PARAPHYSICELL_PROJECT"):
        races += templates_with_uptake(Path(template))
    return compare(bench, races, f"PhysiCell projects on {bench.backend}")


def race_with_code(bench: Bench) -> Table:
    entries = [f"{ROOT / 'examples/physicell_code'}@{max(bench.count(1440), 12)}"]
    entries += filter(None, os.environ.get("MORULA_CODE_PROJECTS", "").split(":"))
    races = [replace(named_project(entry), has_code=True) for entry in entries]
    return compare(bench, races, "PhysiCell projects with their own C++")


def compare(bench: Bench, races: list[Race], title: str) -> Table:
    results, peaks, ratios = [], {}, {}
    # A child's peak starts at its parent's, so a smaller one cannot be seen.
    inherited = 1.1 * 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    for one in races:
        steps = 10 * float(str(one.keys["overall.max_time"]))
        costs = measure(bench, one)
        own = Result("", [seconds for seconds, _ in costs["morula, CPU"]]).seconds
        for label, runs in costs.items():
            results.append(Result(f"{one.name}: {label}", [seconds / steps for seconds, _ in runs]))
            seconds, peak = runs[0]
            peaks[results[-1].label] = peak / 1e6 if peak > inherited else math.nan
            ratios[results[-1].label] = seconds / own if label.startswith(one.peer) else ""
    return Table(
        f"{title}: whole runs, per 0.1 min",
        results,
        {
            "× morula's CPU": lambda result: ratios[result.label],
            "peak MB": lambda result: peaks[result.label],
        },
    )
