"""Runs the selftest and the C suites, several at a time."""

import json
import re
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from bench.kit.machine import ask_nvidia
from bench.kit.stage import Plan, Section
from bench.measure import ROOT, RunError, attempt
from bench.report import tabulate

MOST_AT_ONCE = 4  # More processes would only take turns on the GPU.
# Suites run more threads than there are cores, and their output is read here.
SETTINGS = ("OMP_WAIT_POLICY=passive", "CMOCKA_MESSAGE_OUTPUT=STDOUT")

ONLY_FOR_DEVICES = "skipped: only a device "


@dataclass
class Outcome:
    name: str
    passed: int = 0
    skips: list[str] = field(default_factory=list)  # the reason for each
    seconds: float = 0
    failure: str = ""
    applies: bool = True


def start(plan: Plan, outcome: Outcome, command: Sequence[object]) -> str:
    """Runs a program of the kit in an empty folder, keeps its log, and returns what it printed."""
    began = time.monotonic()
    said = ""
    with tempfile.TemporaryDirectory() as folder:
        try:
            launch = ["env", *SETTINGS, ROOT / "libexec/launch"]
            done = attempt([*launch, *command], Path(folder), plan.bench.deadline)
            said = done.stdout + done.stderr
            if done.returncode:  # A suite that finds no device exits with 77, so that fails too.
                outcome.failure = f"{said[-1000:]}Its status was {done.returncode}."
        except RunError as error:
            outcome.failure = str(error)
    outcome.seconds = time.monotonic() - began
    (plan.out / f"{outcome.name}.log").write_text(said or outcome.failure)
    return said


def selftest(plan: Plan) -> Outcome:
    outcome = Outcome("selftest")
    record = plan.out / "selftest.json"
    record.unlink(missing_ok=True)
    flags = ["--backend", plan.bench.backend, "--out", plan.out]
    start(plan, outcome, ["morula", "selftest", *flags, *(["--cells", "8000"] * plan.quick)])
    for device in json.loads(record.read_text())["devices"] if record.exists() else []:
        for precision in ("double", "float"):
            if precision in device:
                outcome.passed += sum(trial["passed"] for trial in device[precision]["trials"])
            else:
                name = device.get("name", device["backend"])
                outcome.failure += f"\n{name} was not tried in {precision}."
    return outcome


def suite(plan: Plan, name: str, arguments: Sequence[str]) -> Outcome:
    outcome = Outcome(name)
    said = start(plan, outcome, ["suites", name, *arguments])
    # A suite that tests only a device's kernels has nothing to do on the CPU.
    if plan.bench.backend == "cpu" and arguments[:1] == ["cpu"] and ONLY_FOR_DEVICES in said:
        outcome.failure, outcome.applies = "", False
    outcome.passed = said.count("[       OK ]")
    outcome.skips = re.findall(r"^skipped: (.*)", said, re.MULTILINE)
    return outcome


def run(plan: Plan) -> Section:
    backend = plan.bench.backend
    only_small = plan.quick and backend != "cpu"
    chosen: dict[str, list[str]] = {}
    for line in (ROOT / "tests/suites.txt").read_text().splitlines():
        name, kind = line.split()
        if kind == "backend":
            chosen[name] = [backend, "small_*"] if only_small else [backend]
        elif not only_small:
            chosen[name] = []

    # A GPU in an exclusive mode admits one process.
    is_exclusive = backend != "cpu" and "Exclusive" in ask_nvidia("compute_mode")
    with ThreadPoolExecutor(1 if is_exclusive else min(MOST_AT_ONCE, plan.bench.threads)) as pool:
        jobs = [pool.submit(selftest, plan)]
        jobs += [pool.submit(suite, plan, name, arguments) for name, arguments in chosen.items()]
    outcomes = [job.result() for job in jobs]

    rows = []
    for outcome in outcomes:
        if outcome.applies and not (outcome.passed or outcome.failure or only_small):
            outcome.failure = "It ran no test."
        absence = "has no small test" if outcome.applies else "is for devices"
        verdict = "held" if outcome.passed else absence
        rows.append(
            [
                outcome.name,
                "cpu" if chosen.get(outcome.name) == [] else backend,
                "**failed**" if outcome.failure else verdict,
                outcome.passed,
                f"{len(outcome.skips)}: {'; '.join(outcome.skips)}" if outcome.skips else "",
                f"{outcome.seconds:.1f}",
            ]
        )
    text = "Only the suites' small tests ran, since the check was quick.\n\n" if only_small else ""
    text += tabulate(["Suite", "On", "Result", "Tests passed", "Skipped", "Seconds"], rows)
    return Section(text, [f"{one.name}: {one.failure}" for one in outcomes if one.failure])
