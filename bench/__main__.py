"""Runs benchmarks, and writes results.md and a plot for each."""

import argparse
import os
import sys
from collections.abc import Callable
from pathlib import Path

from bench import (
    bus,
    diffusion,
    formulas,
    gromacs,
    hesam,
    lammps,
    mechanics,
    models,
    networks,
    physicell,
    python,
    ranks,
    sbml,
    sbml_suite,
    scaling,
    viewer,
)
from bench.measure import BIN, Bench, Case, RunError, call
from bench.plot import plot
from bench.report import Table

SUITES: dict[str, Callable[[Bench], Table]] = {
    "gromacs": gromacs.race,
    "lammps": lammps.race,
    "physicell": physicell.race,
    "own-code": physicell.race_with_code,
    "roadrunner": sbml.race,
    "sbml": sbml_suite.semantic_cases,
    "a": hesam.ladder,
    "b": hesam.density,
    "size": mechanics.size,
    "threads": mechanics.threads,
    "scaling": scaling.estimate,
    "sort": mechanics.sorting_interval,
    "still": mechanics.still,
    "giant": mechanics.giant,
    "kernels": mechanics.device_kernels,
    "bus": bus.traffic,
    "fold": diffusion.ladder,
    "oxygen": diffusion.oxygen,
    "scipy": diffusion.against_scipy,
    "law": mechanics.own_law,
    "formulas": formulas.against_c,
    "networks": networks.race,
    "python": python.behaviours,
    "epidemic": models.epidemic,
    "pairing": models.pairing,
    "published": models.published,
    "ranks": ranks.against_threads,
    "ghosts": ranks.ghosts,
    "balance": ranks.balance,
    "level": ranks.level,
    "idle": viewer.idle,
    "frame": viewer.frame,
    "watched": viewer.watched,
}


def find_device(backend: str) -> str | None:
    """The chosen backend if it is a device; else any device that runs."""
    for name in ("cuda", "opencl") if backend == "cpu" else (backend,):
        try:
            Bench(name, None, "float", 1, 1, 1).once(Case("", "tissue", steps=1, warm_up=0))
        except RunError:
            if name == backend:
                raise
        else:
            return name
    return None


def parse_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("suites", nargs="*", help=f"of {', '.join(SUITES)}; by default all")
    parser.add_argument("--backend", choices=("cpu", "opencl", "cuda"), default="cpu")
    parser.add_argument("--precision", choices=("float", "double"), default="float")
    parser.add_argument("--threads", type=int, default=len(os.sched_getaffinity(0)))
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--scale", type=float, default=1, help="of the sizes; 0.01 for a trial")
    parser.add_argument("--out", type=Path, default=Path("runs/bench"))
    flags = parser.parse_args()
    for name in set(flags.suites) - set(SUITES):
        parser.error(f"there is no suite '{name}'; there are {', '.join(SUITES)}")
    if min(flags.threads, flags.repeats, flags.scale) <= 0:
        parser.error("--threads, --repeats and --scale must be above 0")
    return flags


def main() -> int:
    flags = parse_flags()
    device = find_device(flags.backend)
    bench = Bench(flags.backend, device, flags.precision, flags.threads, flags.repeats, flags.scale)
    flags.out.mkdir(parents=True, exist_ok=True)
    text = f"# Benchmarks\n\n```\n{bench}\n{call([BIN / 'morula', 'devices'])}```\n"
    failures = 0
    for name in flags.suites or SUITES:
        try:
            table = SUITES[name](bench)
            part = table.markdown() if table.results else f"{name}: skipped, as no device runs\n"
            if table.results:
                plot(table, flags.out / f"{name}.svg")
        except RunError as error:
            part = f"## {name} failed\n\n```\n{error}\n```\n"
            failures += 1
        print(part, flush=True)
        text += f"\n{part}"
        (flags.out / "results.md").write_text(text)
    print(f"Results are in {flags.out}")
    return int(failures > 0)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except RunError as error:
        sys.exit(str(error))
