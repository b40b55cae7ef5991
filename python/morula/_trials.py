"""The runs of a fit, which are noted in a file so that none is made twice."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morula._many.notes import Notes
from morula._many.runner import Runner
from morula._many.settings import Task
from morula._many.sources import HOW_TO_START_AFRESH, Sources
from morula._measurements import Array, aligned, numbers
from morula.errors import Error

Simulate = Callable[[dict[str, float], int], ArrayLike]
Trial = tuple[tuple[tuple[str, float], ...], int]
# The result of a run, in the order of the measurements, and any doubts about that order.
Outcome = tuple[Array, list[str]]


def run_trial(simulate: Simulate, measured: ArrayLike, trial: Trial) -> Outcome:
    doubts: list[str] = []
    result = aligned(simulate(dict(trial[0]), trial[1]), measured, doubts)
    return numbers(result, "the result of `simulate`"), doubts


class Trials:
    def __init__(
        self, runner: Runner, seeds: list[int], data: Array, notes: Notes | None, sources: Sources
    ) -> None:
        self._runner, self._notes, self._sources = runner, notes, sources
        self._seeds, self._needed = seeds, ~np.isnan(data)
        self._results: dict[Trial, Array] = {}
        self._notices: dict[Trial, list[str]] = {}  # Of the runs that this call has made.
        if notes:
            notes.read(self._take_note)
        # A change may leave the first guess alone, as that of an exponent leaves a 1. The runs of
        # a folder without noted sources are all that can be checked, so more of them are.
        noted = list(self._results)
        places = [len(noted) // 2] if sources.are_known else [0, len(noted) // 2, -1]
        self._unchecked = list(dict.fromkeys(noted[place] for place in places if noted))
        sources.check(has_runs=bool(noted))
        self.doubts: set[str] = set()

    def run(self, settings: Sequence[dict[str, float]]) -> Array:
        """The results, by setting and seed."""
        trials = [
            [(tuple(sorted(values.items())), seed) for seed in self._seeds] for values in settings
        ]
        self._check_notes(trials[0][0])
        new = dict.fromkeys(t for row in trials for t in row if t not in self._results)
        for trial, result in self._make(list(new)):
            self._note(trial, result)
        for row in trials:
            for trial in row:
                self._check(trial, self._results[trial])
        return np.array([[self._results[trial] for trial in row] for row in trials])

    def notices(self) -> Iterator[tuple[Task, list[str]]]:
        """Each run that was made, with its notices."""
        for (values, seed), notices in sorted(self._notices.items()):
            yield Task(dict(values), seed), notices

    def _make(self, trials: list[Trial], is_repeat: bool = False) -> Iterator[tuple[Trial, Array]]:
        sources = self._sources
        for place, report in self._runner.map(
            trials, lambda one: sources.label(repr(one)), is_repeat
        ):
            self._notices[trials[place]] = report.notices
            result, doubts = report.unwrap()
            if is_repeat:
                sources.check_repeat(report)
            else:
                sources.add(report)
            self.doubts.update(doubts)
            yield trials[place], result

    def _take_note(self, run: Any) -> None:
        values = tuple(sorted((name, float(value)) for name, value in run["values"].items()))
        self._results[values, int(run["seed"])] = np.array(run["result"], dtype=float)

    def _check_notes(self, like: Trial) -> None:
        """A run repeats exactly, so one that is made again shows if the notes are of this model."""
        noted, self._unchecked = self._unchecked, []
        if all(dict(one[0]).keys() == dict(like[0]).keys() for one in noted) and all(
            np.array_equal(result, self._results[trial], equal_nan=True)
            for trial, result in self._make(noted, is_repeat=True)
        ):
            self._sources.save()
            return
        assert self._notes
        raise Error(
            f"{self._notes.path} holds runs of another model or in another order of labels, "
            f"or `simulate` does not repeat for a seed. {HOW_TO_START_AFRESH}"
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
            self._notes.add(line)
