"""What many cores could gain, by the estimate of --profile. This is arithmetic, not a measurement.

It needs no more cores than the machine has, since threads beyond those take turns on one.
"""

import statistics
from dataclasses import replace

from bench.measure import Bench, Case, Keys, Result
from bench.physicell import EXAMPLE, tissue_in_3d
from bench.report import Table

TEAMS = (1, 8, 32, 128)


def tissue_with_oxygen(cells: int) -> Keys:
    """Cells that grow, divide, die, crawl and take up oxygen, about six in a voxel."""
    side = 20 * max(4, round(37 * (cells / 3e5) ** (1 / 3)))
    return {
        "time.step": 0.1,
        "space.min": "0,0,0",
        "space.max": f"{side},{side},{side}",
        "space.boundary": "closed",
        "type.a.count": cells,
        "type.a.growth": 5,
        "type.a.division": 0.002,
        "type.a.death": 0.002,
        "type.a.speed": 1,
        "type.a.uptake.oxygen": 10,
        "field.oxygen.diffusion": 1e5,
        "field.oxygen.spacing": 20,
        "field.oxygen.initial": 38,
        "field.oxygen.boundary": "fixed:38",
    }


def models(bench: Bench) -> list[Case]:
    """Each runs in the precision that it has by default."""
    project, tissue = bench.count(1e5), bench.count(3e5)
    radius = max(40, round(300 * bench.scale ** (1 / 3)))
    settings = str(EXAMPLE / "config/PhysiCell_settings.xml")
    in_3d = {**tissue_in_3d(project), "save.SVG.enable": "false", "run.precision": "float"}
    with_oxygen = tissue_with_oxygen(tissue)
    return [
        Case(f"PhysiCell, {project:,} cells in 3D", "physicell", in_3d, 0, 0, flags=[settings]),
        Case(f"tissue, {tissue:,} cells with oxygen", "tissue", with_oxygen, 256, 0),
        Case("the same in edition 2", "tissue", {"edition": 2, **with_oxygen}, 64, 0),
        Case(f"melanoma, radius {radius} um", "melanoma", {"start.radius": radius}, 30, 0),
    ]


def total(result: Result, figure: str) -> float:
    return float(result.run.record["scaling"]["all"][figure])


def estimate(bench: Bench) -> Table:
    """Each team has a run of its own, since some loops cut their spans for the team."""
    on_cpu = replace(bench, backend="cpu", precision="double")
    results: list[Result] = []
    alone: dict[str, float] = {}
    for model in models(bench):
        cases = [replace(model, keys={**model.keys, "run.threads": team}) for team in TEAMS]
        rounds = [[on_cpu.once(case) for case in cases] for _ in range(bench.repeats)]
        for team, runs in zip(TEAMS, zip(*rounds, strict=True), strict=True):
            found = [run.record["scaling"] for run in runs]
            times = [one["all"]["estimated_seconds"] / one["steps"] for one in found]
            median = runs[times.index(statistics.median_low(times))]
            results.append(Result(f"{model.label}, on {team}", times, median))
        alone |= {result.label: results[-len(TEAMS)].seconds for result in results[-len(TEAMS) :]}

    def in_step(result: Result, figure: str) -> float:
        return total(result, figure) / float(result.run.record["scaling"]["steps"])

    def serial(result: Result) -> str:
        return f"{total(result, 'serial_seconds') / total(result, 'cpu_seconds'):.1%}"

    def gain(result: Result) -> str:
        return f"{total(result, 'cpu_seconds') / total(result, 'estimated_seconds'):.1f}×"

    return Table(
        "An estimate of scaling on so many threads: arithmetic on the CPU times of spans",
        results,
        {
            "serial share": serial,
            "regions": lambda result: in_step(result, "regions"),
            "stages": lambda result: in_step(result, "stages"),
            "gain on the same spans": gain,
            "beside one thread's run": lambda result: (
                f"{alone[result.label] / result.seconds:.1f}×"
            ),
        },
    )
