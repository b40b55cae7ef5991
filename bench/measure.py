"""Runs models, and reads their times from the trace that --profile writes."""

import csv
import json
import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
BIN = Path(os.environ.get("MORULA_BUILD", ROOT / "build")).resolve() / "bin"
Keys = Mapping[str, object]


class RunError(Exception):
    """A program under test failed."""


@dataclass(frozen=True)
class Case:
    label: str
    model: str
    keys: Keys = field(default_factory=dict)
    steps: int = 8  # 0 leaves the number to the config
    warm_up: int = 2  # first steps, in which buffers grow and kernels compile
    ranks: int = 1  # of MPI, each with one thread
    flags: Sequence[str] = ()


@dataclass(frozen=True)
class Run:
    seconds: float  # the mean step after the warm-up, its row of the series included
    record: dict[str, Any]
    series: list[dict[str, str]]


@dataclass(frozen=True)
class Result:
    label: str
    times: list[float]  # seconds a step, one for each repeat
    last: Run | None = None

    @property
    def seconds(self) -> float:
        return statistics.median(self.times)

    @property
    def spread(self) -> float:
        return (max(self.times) - min(self.times)) / 2 / self.seconds

    @property
    def run(self) -> Run:
        assert self.last is not None
        return self.last

    @property
    def agents(self) -> int:
        return int(self.run.series[-1]["agents"])

    def per_step(self, counter: str) -> float:
        return float(self.run.record["work"][counter] / self.run.record["steps"])


def attempt(
    command: Sequence[object], folder: Path | None = None, deadline: float | None = None
) -> subprocess.CompletedProcess[str]:
    """Runs a program, and ends it if time.monotonic() reaches the deadline."""
    words = [str(word) for word in command]
    seconds = None if deadline is None else deadline - time.monotonic()
    try:
        return subprocess.run(
            words, cwd=folder, capture_output=True, errors="replace", timeout=seconds, check=False
        )
    except subprocess.TimeoutExpired as late:
        last = (late.stdout or b"").decode(errors="replace")[-300:]
        raise RunError(f"{' '.join(words)}\n{last}It did not end within its time.") from None


def call(
    command: Sequence[object], folder: Path | None = None, deadline: float | None = None
) -> str:
    done = attempt(command, folder, deadline)
    if done.returncode:
        said = (done.stderr or done.stdout)[-1000:]
        raise RunError(f"{' '.join(done.args)}\n{said}Its status was {done.returncode}.")
    return done.stdout


def launcher(ranks: int) -> list[str]:
    """On this machine alone."""
    options = "--oversubscribe --allow-run-as-root --bind-to none --mca pml ob1"
    options += " --mca btl self,vader --mca oob_tcp_if_include lo"
    if ranks > len(os.sched_getaffinity(0)):
        options += " --mca mpi_yield_when_idle 1"
    return ["mpirun", *options.split(), "-np", str(ranks)] if ranks > 1 else []


@dataclass(frozen=True)
class Bench:
    backend: str
    device: str | None  # the backend of rows that ask for a device
    precision: str
    threads: int
    repeats: int
    scale: float  # of the numbers of agents
    deadline: float | None = field(default=None, repr=False)

    def count(self, agents: float) -> int:
        return max(100, round(agents * self.scale))

    def command(self, case: Case, out: Path) -> list[str]:
        keys = {
            "run.backend": self.backend,
            "run.precision": self.precision,
            "run.threads": self.threads if case.ranks == 1 else 1,
            **({"run.steps": case.steps} if case.steps else {}),
            "output.agents": "false",
            "output.fields": "false",
            "output.report": "false",
            **case.keys,
        }
        sets = [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]
        program = [*launcher(case.ranks), str(BIN / f"morula-{case.model}")]
        return [*program, "--profile", "--out", str(out), *sets, *case.flags]

    def run(self, case: Case, out: Path) -> Run:
        call(self.command(case, out), deadline=self.deadline)
        events = json.loads((out / "trace.json").read_text())["traceEvents"]
        steps = [event["dur"] for event in events if event["name"] == "steps"]
        rows = [event["dur"] for event in events if event["name"] == "series"][1:]
        timed = len(steps) - case.warm_up
        with open(out / "series.csv", newline="") as file:
            return Run(
                (sum(steps[case.warm_up :]) + sum(rows[case.warm_up :])) / timed / 1e6,
                json.loads((out / "run.json").read_text()),
                list(csv.DictReader(file)),
            )

    def once(self, case: Case) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            return self.run(case, Path(folder) / "out")

    def measure(self, cases: Sequence[Case]) -> list[Result]:
        """The cases take turns, so that a slow spell of the machine falls on all alike."""
        rounds = [[self.once(case) for case in cases] for _ in range(self.repeats)]
        return [
            Result(case.label, [runs[i].seconds for runs in rounds], rounds[-1][i])
            for i, case in enumerate(cases)
        ]


def where(result: Result) -> str:
    """Names the hardware, so that an OpenCL run on a CPU is never taken for a GPU's."""
    record = result.run.record
    if record["backend"] == "cpu":
        return f"cpu, {record['instruction_set']}"
    return f"{record['backend']} on a {'GPU' if record['gpu'] else 'CPU'}"
