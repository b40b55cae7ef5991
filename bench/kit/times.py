"""Times models on the backend beside the cpu backend, and compares their results."""

import tempfile
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

from bench import hesam, physicell
from bench.kit.agreement import largest_gap
from bench.kit.stage import Plan, Section
from bench.measure import ROOT, Bench, Case, Keys, Result, Run, RunError
from bench.report import milliseconds, show, tabulate
from bench.scenes import resident, spheres

FILES = {"output.agents": "true", "output.fields": "true"}
# The examples' cells have the CPU's bytes as long as their fields do. Those differ by round-off if
# they take an FFT or the CPU has no AVX2, and a growing tissue amplifies that.
EXAMPLES_TOLERANCE = 1e-4
# The first of these needs other files, and the second libSBML.
LEFT_OUT = "physicell_rules_sample.ini", "cascade.ini"
QUICK_STEPS = 100
SCALES = (1, 0.3, 0.1, 0.03, 0.01)
FULL_WORK = 2e8  # about the agent-steps of one round at scale 1


@dataclass
class Row:
    case: Case
    tolerance: float = 0
    compared: Case | None = None  # stands in for a case whose own results show nothing
    runs: dict[str, list[Run]] = field(default_factory=dict)  # by backend
    agreement: str = ""
    failure: str = ""


def with_keys(case: Case, keys: Keys) -> Case:
    return replace(case, keys={**case.keys, **keys})


def run_on(bench: Bench, backend: str, case: Case, out: Path) -> Run:
    run = bench.run(with_keys(case, {"run.backend": backend}), out)
    if run.record["backend"] != backend:
        raise RunError(f"It ran on {run.record['backend']}, and not on {backend}.")
    if backend != "cpu" and not run.record["device_jobs"]:
        raise RunError("The device did no job.")
    is_portable = run.record["settings"]["run.maths"] == "portable"
    if backend != "cpu" and is_portable and run.record["work"]["resident_steps"] == 0:
        raise RunError("The cells did not stay on the device.")
    return run


def run_each(bench: Bench, case: Case, folder: Path) -> dict[str, Run]:
    backends = dict.fromkeys([bench.backend, "cpu"])
    return {backend: run_on(bench, backend, case, folder / backend) for backend in backends}


def agreement(found: Path, wanted: Path, tolerance: float) -> str:
    gap, name = largest_gap(found, wanted)
    if gap > tolerance:
        raise RunError(f"{name} differs from the CPU's by {gap:.2g}; {tolerance:g} is allowed.")
    return f"within {gap:.1g}" if gap else "the same"


def take_turn(bench: Bench, row: Row) -> None:
    """Times the row once on each backend. Its first turn on a device also compares the results."""
    compares = bench.backend != "cpu" and not row.runs
    with tempfile.TemporaryDirectory() as work:
        folder = Path(work)
        timed = with_keys(row.case, FILES) if compares and not row.compared else row.case
        runs = run_each(bench, timed, folder)
        if compares and row.compared:
            folder /= "compared"
            run_each(bench, with_keys(row.compared, FILES), folder)
        if compares:
            row.agreement = agreement(folder / bench.backend, folder / "cpu", row.tolerance)
    for backend, run in runs.items():
        row.runs.setdefault(backend, []).append(run)


def choose_scale(bench: Bench, seconds: float) -> float:
    """The largest sizes at which a round should take that long, by the pace of a short trial."""
    agents = 50_000
    with tempfile.TemporaryDirectory() as folder:
        runs = run_each(bench, Case("", "tissue", spheres(agents), steps=5), Path(folder))
    pace = sum(run.seconds for run in runs.values()) / agents
    return next((scale for scale in SCALES if scale * FULL_WORK * pace <= seconds), SCALES[-1])


def examples(quick: bool) -> list[Row]:
    steps = QUICK_STEPS if quick else 0
    double = {"run.precision": "double"}
    return [
        Row(
            Case(path.stem, "tissue", double, steps, flags=["--config", str(path)]),
            EXAMPLES_TOLERANCE,
        )
        for path in sorted(ROOT.glob("examples/*.ini"))
        if path.name not in LEFT_OUT
    ]


def projects(bench: Bench, quick: bool) -> list[Row]:
    settings = {"physicell.settings": physicell.EXAMPLE / "config/PhysiCell_settings.xml"}
    short = {**settings, "overall.max_time": 12 if quick else physicell.MINUTES}
    large = {**settings, **physicell.tissue_in_3d(bench.count(1e5))}
    return [
        Row(Case("PhysiCell example", "physicell", short, steps=0)),
        Row(Case("PhysiCell in 3D", "physicell", large, steps=0)),
    ]


def benchmarks(bench: Bench, quick: bool) -> list[Row]:
    rows = [
        Row(replace(case, label=f"A: {case.label}"))
        for case in hesam.ladder_cases(bench)
        if (case.keys["run.backend"], case.keys["run.threads"]) == (bench.backend, bench.threads)
    ]
    # The spheres of B are held still, so their forces are compared where a tenth as many may move.
    densities = (6, 47) if quick else hesam.DENSITIES
    for case, density in zip(hesam.density_cases(bench, densities), densities, strict=True):
        moving = Case("", "tissue", spheres(bench.count(2e5), density), steps=3)
        rows.append(Row(replace(case, label=f"B: {case.label}"), compared=moving))
    return rows


def cells_of(row: Row, backend: str) -> list[object]:
    if row.failure:
        return [row.case.label, "**failed**"]
    results = [Result("", [run.seconds for run in runs], runs[-1]) for runs in row.runs.values()]
    record = results[0].run.record
    cells: list[object] = [row.case.label, f"{results[0].agents:,}", record["steps"]]
    cells += [record["precision"], *map(milliseconds, results)]
    if backend != "cpu":
        gain = f"{show(results[1].seconds / results[0].seconds)}×"
        cells += [gain, ", ".join(record["device_jobs"]), row.agreement]
    return cells


def notices_of(row: Row, backend: str) -> list[str]:
    """Those that only the device drew, such as for a field that it handed back to the CPU."""
    if row.failure:
        return []
    found, usual = (row.runs[name][0].record["notices"] for name in (backend, "cpu"))
    return [f"\n{row.case.label} drew a notice: {one}\n" for one in found if one not in usual]


def take_turns(bench: Bench, rows: list[Row]) -> int:
    """Repeats all rows while there is time for another round, and returns the number of rounds."""
    for done in range(bench.repeats):
        began = time.monotonic()
        for row in rows:
            try:
                if not row.failure:
                    take_turn(bench, row)
            except RunError as error:
                row.failure = str(error)
        now = time.monotonic()
        if bench.deadline and now + 1.5 * (now - began) > bench.deadline:
            return done + 1
    return bench.repeats


def run(plan: Plan) -> Section:
    bench = replace(plan.bench, scale=choose_scale(plan.bench, 10 if plan.quick else 80))
    rows = [*examples(plan.quick), Row(resident(bench.count(1e6)))]
    rows += [*projects(bench, plan.quick), *benchmarks(bench, plan.quick)]
    rounds = take_turns(bench, rows)
    repeats = f"It is the median of {rounds} runs, ± half their range."
    text = (
        "A time is the mean step after a warm-up, with its row of the series. "
        f"{repeats if rounds > 1 else 'Each model ran once.'} "
        f"The host has {bench.threads} threads. A and B are the benchmarks of Hesam et al. (2021), "
        "and each rung of A adds to the one above. They, the resident cells and the project "
        f"in 3D have {bench.scale:.0%} of their full sizes."
    )
    headings = ["Model", "Agents at the end", "Steps", "Precision", f"{bench.backend}, ms"]
    if bench.backend != "cpu":
        headings += ["cpu, ms", "Gain", "The device's jobs", "Results"]
        text += (
            " Results are the cells, fields and series, against the cpu backend's. Those of the "
            f"examples may differ by {EXAMPLES_TOLERANCE:g} of a column's largest value, and the "
            "others not at all. The spheres of B are held still, so a tenth as many that may move "
            "are compared in their place."
        )
    failures = [f"{row.case.label}: {row.failure}" for row in rows if row.failure]
    table = tabulate(headings, [cells_of(row, bench.backend) for row in rows])
    notices = "".join(notice for row in rows for notice in notices_of(row, bench.backend))
    return Section(f"{text}\n\n{table}{notices}", failures)
