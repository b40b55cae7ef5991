"""The runs of a fit, which are noted in a file so that none is made twice."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from morula._measurements import Array
from morula._workers import Workers
from morula.errors import Error

Simulate = Callable[[dict[str, float], int], ArrayLike]
Trial = tuple[tuple[tuple[str, float], ...], int]
# The result of a run, in the order of the measurements, and any doubts about that order.
Outcome = tuple[Array, list[str]]


class Trials:
    def __init__(
        self, workers: Workers[Trial, Outcome], seeds: list[int], data: Array, folder: Path | None
    ) -> None:
        if not seeds or len(set(seeds)) < len(seeds):
            raise Error("a fit needs one or more seeds, all different")
        self._workers = workers
        self._seeds, self._needed = [int(seed) for seed in seeds], ~np.isnan(data)
        self._notes = None if folder is None else folder / "runs.jsonl"
        self._results = {} if self._notes is None else _read_notes(self._notes)
        self._unchecked = next(iter(self._results), None)
        self.doubts: set[str] = set()

    def run(self, settings: Sequence[dict[str, float]]) -> Array:
        """The results, by setting and seed."""
        trials = [
            [(tuple(sorted(values.items())), seed) for seed in self._seeds] for values in settings
        ]
        self._check_notes(trials[0][0])
        new = dict.fromkeys(t for row in trials for t in row if t not in self._results)
        for trial, (result, doubts) in self._workers.map(new):
            self.doubts.update(doubts)
            self._note(trial, result)
        for row in trials:
            for trial in row:
                self._check(trial, self._results[trial])
        return np.array([[self._results[trial] for trial in row] for row in trials])

    def _check_notes(self, like: Trial) -> None:
        """A run repeats exactly, so one that is made again shows if the notes are of this model."""
        noted, self._unchecked = self._unchecked, None
        if noted is None:
            return
        if dict(noted[0]).keys() == dict(like[0]).keys():
            [(_, (result, doubts))] = self._workers.map([noted])
            self.doubts.update(doubts)
            if np.array_equal(result, self._results[noted], equal_nan=True):
                return
        raise Error(
            f"{self._notes} holds runs of another model or in another order of labels, or "
            f"`simulate` does not repeat for a seed; give another `out`, or delete that file"
        )

    def _check(self, trial: Trial, result: Array) -> None:
        run = f"with {dict(trial[0])} and seed {trial[1]}, `simulate`"
        if result.shape != self._needed.shape:
            raise Error(
                f"{run} gave the shape {result.shape}, but `measured` has {self._needed.shape}"
            )
        if not np.isfinite(result[self._needed]).all():
            raise Error(
                f"{run} gave a value that is masked, missing or not finite; "
                f"`bounds` can keep the fit away"
            )

    def _note(self, trial: Trial, result: Array) -> None:
        self._check(trial, result)
        self._results[trial] = result
        if self._notes is not None:
            line = {"values": dict(trial[0]), "seed": trial[1], "result": result.tolist()}
            with self._notes.open("a") as file:
                file.write(json.dumps(line) + "\n")


def _read_notes(path: Path) -> dict[Trial, Array]:
    """A last line that a kill cut short is dropped."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a+b") as file:
            file.seek(0)
            text = file.read()
            lines = text[: text.rfind(b"\n") + 1].splitlines()
            results = dict(_parse(path, number, line) for number, line in enumerate(lines, 1))
            file.truncate(text.rfind(b"\n") + 1)
    except OSError as cause:
        raise Error(f"the runs cannot be noted in {path}: {cause.strerror}") from cause
    return results


def _parse(path: Path, number: int, line: bytes) -> tuple[Trial, Array]:
    try:
        run = json.loads(line)
        values = tuple(sorted((name, float(value)) for name, value in run["values"].items()))
        return (values, int(run["seed"])), np.array(run["result"], dtype=float)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as cause:
        raise Error(f"{path}, line {number}: this is not the note of a run") from cause
