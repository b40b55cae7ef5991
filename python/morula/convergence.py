"""Checks whether a model's results change when its step, substep or spacing is halved."""

import math
from collections.abc import Iterable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from morula._engine import notify
from morula._library import lib
from morula._many import halving, watching
from morula._many.halving import Describe
from morula._many.reports import tell_notices
from morula._many.runner import Runner, check_seeds
from morula._many.settings import Task
from morula._many.study import Study
from morula.errors import Error
from morula.keys import PathLike, Quantity, as_path, minutes


@dataclass(frozen=True, eq=False)
class Convergence:
    """The verdict of `converge`. It is true if the model has passed, and prints what changes.

    Parameters
    ----------
    table : pandas.DataFrame
        A row for each ``series`` and each thing that was ``halved``, with the columns of
        converge.csv. ``differs`` is the verdict, ``as_given`` and ``when_halved`` are the means
        over the seeds, and ``noise`` is the standard error of their difference. ``suspect`` marks
        a large difference that the seeds are too few to prove.
    series : pandas.DataFrame
        The series of all the runs, with the columns ``halved`` and ``seed`` in front. ``halved``
        is "nothing" for the model as it was given.
    could_miss : float
        The change that the runs could have missed in a typical series, as a share of its size. It
        is the median of the table's ``could_miss`` over the series that differ at all.

    Examples
    --------
    >>> import morula
    >>> def describe(keys, seed):
    ...     dish = {"space.min": (0, 0, 0), "space.max": (200, 200, 200), "type.a.count": 5}
    ...     return morula.Simulation(dish | {"mechanics.enabled": False} | keys, seed=seed)
    >>> morula.converge(describe, until=8, seeds=[1, 2])
    Passed: no series changes by more than its noise over 2 seeds, at half the step.
    """

    table: pd.DataFrame
    series: pd.DataFrame
    could_miss: float

    @property
    def changed(self) -> list[str]:
        """The series that depend on the step, the substep or the spacing.

        Returns
        -------
        list of str
            Their names, in the order of the table.

        Examples
        --------
        >>> import morula
        >>> def describe(keys, seed):
        ...     dish = {"space.min": (0, 0, 0), "space.max": (200, 200, 200), "type.a.count": 5}
        ...     sim = morula.Simulation(dish | {"mechanics.enabled": False} | keys, seed=seed)
        ...     sim.column("clock")
        ...     @sim.behaviour
        ...     def tick(cells, dt):
        ...         cells["clock"] += 0.3  # This forgets dt.
        ...     return sim
        >>> morula.converge(describe, until=8, seeds=[1, 2]).changed
        ['mean(clock)']
        """
        return list(dict.fromkeys(self.table["series"][self.table["differs"]]))

    @property
    def passed(self) -> bool:
        """Whether no series has changed by more than its noise, in runs that could have shown it.

        Returns
        -------
        bool
            It is also false if the check is inconclusive, which it is if a row of the table is
            ``suspect``, or if ``could_miss`` is over a half.

        Examples
        --------
        >>> import morula
        >>> def describe(keys, seed):
        ...     dish = {"space.min": (0, 0, 0), "space.max": (200, 200, 200), "type.a.count": 5}
        ...     return morula.Simulation(dish | {"mechanics.enabled": False} | keys, seed=seed)
        >>> morula.converge(describe, until=8, seeds=[1, 2]).passed
        True
        """
        if self.changed or self.table["suspect"].any():
            return False
        return not lib.mor_comparison_is_weak(self.could_miss)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        seeds = self.series["seed"].nunique()
        suspects = _describe_rows(self.table[self.table["suspect"]])
        if self.changed:
            lines = [f"Failed: over {seeds} seeds, these series change by more than their noise."]
            lines += _describe_rows(self.table[self.table["differs"]])
            if suspects:
                lines += ["These may change too, and more seeds would tell.", *suspects]
        elif suspects:
            lines = [
                f"Inconclusive: these series differ by much, but {seeds} seeds are too few to tell "
                "that from noise.",
                *suspects,
                f"Check again with more seeds, such as seeds=range(1, {3 * seeds + 1}).",
            ]
        else:
            halved = " or the ".join(self.table["halved"].unique())
            verdict = "Passed" if self.passed else "Inconclusive"
            lines = [
                f"{verdict}: no series changes by more than its noise over {seeds} seeds, at half "
                f"the {halved}.",
                *self._describe_power(),
            ]
        if unknown := _not_compared(self.table):
            lines.append(f"Not compared, for lack of values: {unknown}.")
        return "\n".join(lines)

    def _describe_power(self) -> list[str]:
        if not self.could_miss:
            return []
        worst = self.table.loc[self.table["could_miss"].idxmax()]
        typical, most = (math.ceil(100 * share) for share in (self.could_miss, worst["could_miss"]))
        extreme = f", and of {most}% in {worst['series']}" if most > typical else ""
        return [
            f"It could have missed a change of {typical}% in a typical series{extreme}. More "
            "seeds find smaller changes."
        ]


def _describe_rows(table: pd.DataFrame) -> list[str]:
    lines = []
    for row in table.itertuples():
        unit = " a minute" if row.compared_as == "rate" else ""
        lines.append(
            f"  {row.series}: from {row.as_given:.4g} to {row.when_halved:.4g}{unit} (noise "
            f"{row.noise:.2g}) at half the {row.halved}, by minute {row.to:.10g}"
        )
    return lines


def _not_compared(table: pd.DataFrame) -> str:
    return ", ".join(table["series"][table["p"].isna()].unique())


def converge(
    describe: Describe,
    until: Quantity | None = None,
    *,
    seeds: Iterable[int] = range(1, 9),
    spacing: bool = False,
    tolerance: float = 0.01,
    out: PathLike | None = None,
    trust: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> Convergence:
    """Runs a model as it is given and with half the step, and tests whether its series change.

    It makes the runs and the test of the command ``morula converge``. It also compares the series
    of `Simulation.measure`, and the mean and the spread of each `Simulation.column` and of any
    other column that a behaviour uses, and how far the cells of a model with behaviours have moved.

    Parameters
    ----------
    describe : callable
        Takes a dict of keys and a seed, and gives a new `Simulation` that has not been run. Those
        keys must win over its own, as in ``Simulation(own | keys, seed=seed)``.
    until : float, str or timedelta, optional
        The length of each run, in minutes or with a unit. The default is the model's own end.
    seeds : iterable of int, default range(1, 9)
        Two or more. More seeds find smaller changes.
    spacing : bool, default False
        Whether to run it with voxels of half the width too.
    tolerance : float, default 0.01
        The share of a series' size by which it may change.
    out : path, optional
        A folder in which each finished run is noted, so that the same call goes on from there.
    trust : bool, default False
        Uses the runs in ``out`` without a check, as in `sweep`.
    jobs : int, optional
        The number of runs at a time, as in `sweep`.
    executor : concurrent.futures.Executor, optional
        Makes the runs, in place of processes that are forked from this one.
    progress : bool, optional
        Whether to show a bar. By default a terminal or a notebook shows one after a second.

    Returns
    -------
    Convergence
        The verdict, its table, and the series of the runs.

    Raises
    ------
    Error
        If ``describe`` ignores or overrides its keys or its seed, or runs the simulation itself.
        Any exception of a run is raised too.

    Examples
    --------
    >>> import morula
    >>> def describe(keys, seed):
    ...     dish = {"space.min": (0, 0, 0), "space.max": (200, 200, 200), "time.step": "1 h"}
    ...     dish |= {"mechanics.enabled": False, "type.a": {"count": 500, "death": "0.1 /h"}}
    ...     return morula.Simulation(dish | keys, seed=seed)
    >>> morula.converge(describe, until="8 h").passed
    True
    """
    if not callable(describe):
        raise Error(f"`describe` is {describe!r}; it must be a function of the keys and a seed")
    seeds = check_seeds(seeds)
    if len(seeds) < 2:
        raise Error("it takes two or more seeds to tell a change from noise")
    if not 0 <= tolerance < 1:
        raise Error(f"`tolerance` is {tolerance}; it must be a share from 0 up to 1, such as 0.05")
    work = partial(_work, describe, None if until is None else minutes(until), spacing)
    runner = Runner(work, jobs, executor, progress)
    notes = None if out is None else as_path(out) / "converge.jsonl"
    with Study("describe", describe, notes, trust) as study, runner:
        [(_, planned)] = runner.map([Task({}, seeds[0])])
        arms = planned.unwrap()
        # Each arm has its first run early, so that a mistake in `describe` soon shows.
        order = [(halved, seed) for seed in seeds for halved in arms]
        tasks = [Task(arms[halved], seed) for halved, seed in order]
        reports = study.run(runner, tasks, stops_at_failure=True)
    runs: dict[str, list[pd.DataFrame]] = {halved: [] for halved in arms}
    series, sizes = watching.join([report.result for report in reports])
    for (halved, _), run in zip(order, series, strict=True):
        runs[halved].append(run)
    first = reports[0].result
    table, could_miss = halving.compare(
        runs, first["per_step"], first["measures"], sizes, tolerance
    )
    names = (f"{_arm_name(halved)}, seed={seed}" for halved, seed in order)
    tell_notices(zip(names, (report.notices for report in reports), strict=True))
    if unknown := _not_compared(table):
        notify(f"these series have too few values at the same times to be compared: {unknown}")
    return Convergence(table, _stack(runs, seeds), could_miss)


def _work(describe: Describe, until: float | None, spacing: bool, task: Task) -> dict[str, Any]:
    """The task without keys makes the plan. It too is a job, since `describe` may open a GPU,
    after which this process could not hand one on to a fork."""
    if task.keys:
        return halving.run(describe, task)
    return halving.plan(describe, until, spacing, task.seed)


def _arm_name(halved: str) -> str:
    return "as given" if halved == halving.AS_GIVEN else f"half the {halved}"


def _stack(runs: dict[str, list[pd.DataFrame]], seeds: list[int]) -> pd.DataFrame:
    labelled = {
        (halved, seed): run.rename(columns={"halved": "series.halved", "seed": "series.seed"})
        for halved, own in runs.items()
        for seed, run in zip(seeds, own, strict=True)
    }
    stacked = pd.concat(labelled, names=["halved", "seed"])
    return stacked.reset_index(["halved", "seed"]).reset_index(drop=True)
