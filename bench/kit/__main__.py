"""Tests and times morula on one backend, and writes report.md. It exits with 0 only if all held."""

import argparse
import os
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from bench.kit import machine, roofline, suites, times
from bench.kit.stage import Plan, Section
from bench.measure import Bench, Case, RunError, where
from bench.report import verbatim
from bench.scenes import spheres

# A stage must end by this share of the time, so one that hangs leaves time for those after it.
STAGES: list[tuple[str, Callable[[Plan], Section], float]] = [
    ("Tests", suites.run, 0.55),
    ("Times", times.run, 0.88),
    ("Roofline", roofline.run, 0.98),
]
START_SHARE = 0.2


def parse_flags() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="check", description=__doc__)
    parser.add_argument("--backend", choices=("cpu", "opencl", "cuda"), required=True)
    parser.add_argument("--quick", action="store_true", help="fewer tests, and smaller models")
    parser.add_argument("--out", type=Path, metavar="DIR", help="by default a new folder")
    parser.add_argument(
        "--minutes", type=float, default=10, help="the limit of time; 10 by default"
    )
    flags = parser.parse_args()
    if not 0 < flags.minutes <= 1440:
        parser.error("--minutes must be above 0, and at most 1440")
    return flags


def make_folder(out: Path | None, backend: str) -> Path:
    if out is None:
        parent = "." if os.access(".", os.W_OK) else None
        out = Path(tempfile.mkdtemp(prefix=f"morula-check-{backend}-", dir=parent))
    out.mkdir(parents=True, exist_ok=True)
    return out.resolve()


def try_backend(bench: Bench) -> tuple[str, int]:
    """Names the hardware that the backend takes, and counts the host's threads."""
    case = Case("", "tissue", {**spheres(100), "run.threads": "auto"}, steps=1, warm_up=0)
    result = bench.measure([case])[0]
    record = result.run.record
    device = f" ({record['device']})" if bench.device else ""
    return where(result) + device, record["threads"]


def report(title: str, verdict: str, sections: dict[str, Section]) -> str:
    text = f"## {title}\n\n{verdict}\n"
    failures = [failure for section in sections.values() for failure in section.failures]
    if failures:
        text += "\n### What failed\n" + "".join(f"\n{verbatim(one)}" for one in failures)
    return text + "".join(f"\n### {name}\n\n{part.text}" for name, part in sections.items())


def check(flags: argparse.Namespace) -> bool:
    began, limit = time.monotonic(), 60 * flags.minutes
    out = make_folder(flags.out, flags.backend)
    command = f"`./check --backend {flags.backend}{' --quick' * flags.quick}`"
    title = f"Morula on {flags.backend}"
    sections: dict[str, Section] = {}

    def write(verdict: str) -> None:
        (out / "report.md").write_text(report(title, f"{command} {verdict}.", sections))

    write("**did not finish**")
    os.environ.pop("OMP_NUM_THREADS", None)  # Batch systems often set it to 1.
    sections["Machine"] = Section(machine.describe())
    device = None if flags.backend == "cpu" else flags.backend
    bench = Bench(flags.backend, device, "float", 1, 1, 1, began + START_SHARE * limit)
    try:
        hardware, threads = try_backend(bench)
    except RunError as error:
        sections["Machine"].failures.append(f"The backend does not start: {error}")
    else:
        title = f"Morula on {hardware}"
        bench = replace(bench, threads=threads, repeats=1 if flags.quick else 3)
        for name, stage, share in STAGES:
            write(f"**did not finish** its stage '{name}'")
            print(f"{name}, from {time.monotonic() - began:.0f} s", flush=True)
            plan = Plan(replace(bench, deadline=began + share * limit), flags.quick, out)
            try:
                sections[name] = stage(plan)
            except RunError as error:
                sections[name] = Section("This stage **failed**.\n", [f"{name}: {error}"])

    failures = [failure for section in sections.values() for failure in section.failures]
    took = f"took {time.monotonic() - began:.0f} s, and"
    verdict = f"{len(failures)} of its parts failed" if failures else "all held"
    write(f"{took} **{verdict}**")
    for failure in failures:
        print(f"\nFAILED: {failure}", file=sys.stderr)
    print(f"The check {took} {verdict}. Its report is {out / 'report.md'}")
    return not failures


if __name__ == "__main__":
    try:
        sys.exit(0 if check(parse_flags()) else 1)
    except OSError as error:
        sys.exit(f"check: {error}")
