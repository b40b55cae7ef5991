"""The semantic cases of the SBML Test Suite. SBML_TEST_SUITE names a copy of that repository.

Each case runs at the first and at the last level in which it is given, at morula's default
tolerances. The suite's own tags say which cases must be refused, and for what.
"""

import os
import re
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.measure import BIN, Bench, Result, RunError, call
from bench.report import Table

ABSOLUTE_TOLERANCE = 1e-12
# The tags of what morula does not run, and the words with which it says so.
REFUSALS = {
    "CSymbolDelay": "the function delay",
    "EventWithDelay": "an event with a delay",
    "AlgebraicRule": "an algebraic rule",
    "FastReaction": "a fast reaction",
    "comp:": "the SBML package 'comp'",
    "fbc:": "the SBML package 'fbc'",
}


@dataclass(frozen=True)
class Trial:
    model: Path
    settings: dict[str, str]
    refusals: list[str]

    def names(self, setting: str) -> list[str]:
        return re.findall(r"\w+", self.settings[setting])

    def line(self) -> str:
        """A model of very small amounts needs a smaller tolerance, as it would in a run."""
        end = float(self.settings["start"] or 0) + float(self.settings["duration"] or 1)
        absolute = min(ABSOLUTE_TOLERANCE, float(self.settings["absolute"] or 1) / 100)
        return f"{end} {self.settings['steps'] or 1} {absolute} {self.model}\n"


def trials_in(case: Path) -> list[Trial]:
    lines = (case / f"{case.name}-settings.txt").read_text().splitlines()
    settings = {name: value.strip() for name, _, value in (line.partition(":") for line in lines)}
    about = (case / f"{case.name}-model.m").read_text(errors="replace")
    tags = " ".join(re.findall(r"^\w+Tags:.*", about, re.MULTILINE))
    refusals = [words for tag, words in REFUSALS.items() if tag in tags]
    models = sorted(case.glob("*-sbml-l?v?.xml"))
    return [Trial(model, settings, refusals) for model in sorted({models[0], models[-1]})]


def answers_in(text: str) -> Iterator[list[str]]:
    lines = []
    for line in text.splitlines():
        lines.append(line)
        if line.startswith(("done", "error")):
            yield lines
            lines = []


def reported(trial: Trial, lines: list[str]) -> NDArray[np.float64]:
    """The variables that a case asks for, each as an amount or a concentration as it asks."""
    heads = [re.split(r"([/*])", head) for head in lines[0].split()[1:]]
    table = np.array([line.split() for line in lines[1:-1]], dtype=float)
    # A reaction's own parameters come last, and do not hide an id.
    columns = {head[0]: (head, table[:, i]) for i, head in reversed(list(enumerate(heads)))}
    found = []
    for name in trial.names("variables"):
        head, values = columns[name]
        if head[1:2] == ["/"] and name in trial.names("amount"):
            values = values * columns[head[2]][1]
        if head[1:2] == ["*"] and name in trial.names("concentration"):
            values = values / columns[head[2]][1]
        found.append(values)
    return np.array(found).T


def judge(trial: Trial, lines: list[str]) -> str:
    if lines[-1].startswith("error"):
        is_named = any(words in lines[-1] for words in trial.refusals)
        return "refused by name" if is_named else "stopped with an error"
    rows = (trial.model.parent / f"{trial.model.parent.name}-results.csv").read_text().splitlines()
    expected = np.array([row.split(",")[1:] for row in rows[1:] if row.strip()], dtype=float)
    found = reported(trial, lines)
    relative, absolute = (float(trial.settings[name]) for name in ("relative", "absolute"))
    agrees = found.shape == expected.shape and np.allclose(
        found, expected, relative, absolute, equal_nan=True
    )
    return "passed" if agrees else "wrong"


def semantic_cases(bench: Bench) -> Table:
    cases = sorted(Path(os.environ.get("SBML_TEST_SUITE", "")).glob("cases/semantic/[0-9]*"))
    if not cases:
        raise RunError("set SBML_TEST_SUITE to a copy of github.com/sbmlteam/sbml-test-suite")
    trials = [
        trial for case in cases[:: max(1, round(1 / bench.scale))] for trial in trials_in(case)
    ]
    with tempfile.NamedTemporaryFile("w") as listing:
        listing.writelines(trial.line() for trial in trials)
        listing.flush()
        start = time.perf_counter()
        text = call([BIN / "morula-sbml-cases", listing.name])
        seconds = (time.perf_counter() - start) / len(trials)
    worst_first = ["wrong", "stopped with an error", "refused by name", "passed"]
    groups: dict[str, dict[str, str]] = {
        "core": {},
        "delays, algebraic rules, fast reactions or packages": {},
    }
    for trial, lines in zip(trials, answers_in(text), strict=True):
        verdict, name = judge(trial, lines), trial.model.parent.name
        if verdict in worst_first[:2]:
            print(f"{trial.model.name}: {verdict}: {lines[-1]}")
        group = list(groups.values())[bool(trial.refusals)]
        group[name] = min(verdict, group.get(name, verdict), key=worst_first.index)
    counts = {label: Counter(group.values()) for label, group in groups.items()}
    if any(count["wrong"] for count in counts.values()) or counts["core"]["passed"] < 0.95 * len(
        groups["core"]
    ):
        raise RunError(f"a case is wrong, or too few pass: {counts}")
    return Table(
        "The SBML Test Suite, in which a step is one model",
        [Result(label, [seconds]) for label in groups],
        {
            verdict: lambda result, verdict=verdict: counts[result.label][verdict]  # type: ignore[misc]
            for verdict in reversed(worst_first)
        },
    )
