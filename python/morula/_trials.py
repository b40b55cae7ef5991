"""The runs of a fit: spread over processes, and noted in a file so that none is made twice."""

from __future__ import annotations

import json
import multiprocessing
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from multiprocessing.sharedctypes import Synchronized
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morula.errors import Error

Array = NDArray[np.float64]
Simulate = Callable[[dict[str, float], int], ArrayLike]
Trial = tuple[tuple[tuple[str, float], ...], int]

_adopted: list[Simulate] = []


def _start_worker(simulate: Simulate, started: Synchronized[int], workers: int) -> None:
    """Each worker takes a slot, by which the engine deals out the GPUs and their memory."""
    _adopted.append(simulate)
    with started.get_lock():
        os.environ["MORULA_JOB_SLOT"] = str(started.value)
        started.value += 1
    os.environ["MORULA_JOB_SLOTS"] = str(workers)


def _run(trial: Trial) -> Array:
    return np.asarray(_adopted[-1](dict(trial[0]), trial[1]), dtype=float)


class Trials:
    """Workers are forked, so `simulate` may be any function, such as one of a notebook."""

    def __init__(
        self,
        simulate: Simulate,
        seeds: list[int],
        needed: NDArray[np.bool_],
        folder: Path | None,
        jobs: int | None,
    ) -> None:
        if not seeds or len(set(seeds)) < len(seeds):
            raise Error("a fit needs one or more seeds, all different")
        if jobs is not None and jobs < 1:
            raise Error(f"`jobs` is {jobs}; it must be 1 or more")
        self._seeds, self._needed = [int(seed) for seed in seeds], needed
        self._notes = None if folder is None else folder / "runs.jsonl"
        self._results = {} if self._notes is None else _read_notes(self._notes)
        self._unchecked = next(iter(self._results), None)
        workers = jobs or len(os.sched_getaffinity(0))
        context = multiprocessing.get_context("fork")
        self._pool = ProcessPoolExecutor(
            workers, context, _start_worker, (simulate, context.Value("i", 0), workers)
        )

    def __enter__(self) -> Trials:
        return self

    def __exit__(self, *failure: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def run(self, settings: Sequence[dict[str, float]]) -> Array:
        """The results, by setting and seed."""
        trials = [
            [(tuple(sorted(values.items())), seed) for seed in self._seeds] for values in settings
        ]
        try:
            self._check_notes(trials[0][0])
            new = dict.fromkeys(t for row in trials for t in row if t not in self._results)
            running = {self._pool.submit(_run, trial): trial for trial in new}
            for done in as_completed(running):
                self._note(running[done], done.result())
        except BrokenProcessPool as cause:
            raise Error("a run's process was killed, perhaps for lack of memory") from cause
        return np.array([[self._results[trial] for trial in row] for row in trials])

    def _check_notes(self, like: Trial) -> None:
        """A run repeats exactly, so one that is made again shows if the notes are of this model."""
        noted, self._unchecked = self._unchecked, None
        if noted is None:
            return
        if dict(noted[0]).keys() != dict(like[0]).keys() or not np.array_equal(
            self._pool.submit(_run, noted).result(), self._results[noted], equal_nan=True
        ):
            raise Error(
                f"{self._notes} holds runs of another model, or `simulate` does not repeat for a "
                f"seed; give another `out`, or delete that file"
            )
        self._check(noted, self._results[noted])

    def _check(self, trial: Trial, result: Array) -> None:
        run = f"with {dict(trial[0])} and seed {trial[1]}, `simulate`"
        if result.shape != self._needed.shape:
            raise Error(
                f"{run} gave the shape {result.shape}, but `measured` has {self._needed.shape}"
            )
        if not np.isfinite(result[self._needed]).all():
            raise Error(f"{run} gave a value that is not finite; `bounds` can keep the fit away")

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
