"""Fits a model's parameters to measurements, by least squares over parallel runs."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from morula._intervals import Intervals
from morula._many.notes import Notes
from morula._many.reports import tell_notices
from morula._many.runner import Runner, check_seeds
from morula._many.sources import Sources
from morula._measurements import Array, numbers
from morula._search import Problem, Search
from morula._trials import Simulate, Trials, run_trial
from morula.errors import Error, Notice
from morula.keys import as_path

# The squares of larger misses, and the sums of those, would overflow.
LARGEST_MISS = 1e140


@dataclass(frozen=True)
class Fit:
    """The best values, and how well the data pin them down.

    `fit` gives one.

    Parameters
    ----------
    values : dict
        The best value of each parameter.
    table : pandas.DataFrame
        A row for each parameter: its ``value``, the ``low`` and ``high`` ends of its 95% interval,
        and the parameter that can best make up for it, ``tied_to``, with their ``correlation``.
    error : float
        The root mean square of ``predicted`` less the measurements.
    predicted : numpy.ndarray
        The mean result of the best values, in the order of the measurements.
    converged : bool
        Whether the search has found an optimum.
    remarks : tuple of str
        Why it has not, and what else limits the values or their intervals.

    Examples
    --------
    >>> import morula
    >>> def line(values, seed):
    ...     return [values["slope"] * day for day in (1, 2, 3)]
    >>> fit = morula.fit(line, [2.1, 3.9, 6.0], {"slope": 1}, jobs=1)
    >>> fit.converged, fit.table.loc["slope", ["low", "high"]].round(1).tolist()
    (True, [1.9, 2.1])
    """

    values: dict[str, float]
    table: pd.DataFrame
    error: float
    predicted: Array
    converged: bool
    remarks: tuple[str, ...] = ()

    def __repr__(self) -> str:
        table = self.table.to_string(float_format="{:.3g}".format)
        return "\n".join([f"Fit with an error of {self.error:.3g}", table, *self.remarks])


def fit(
    simulate: Simulate,
    measured: ArrayLike,
    start: Mapping[str, float],
    *,
    bounds: Mapping[str, tuple[float, float]] | None = None,
    seeds: Iterable[int] = (1, 2, 3, 4),
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
    rounds: int = 20,
    executor: Executor | None = None,
    progress: bool | None = None,
    trust: bool = False,
) -> Fit:
    """Finds the values for which ``simulate(values, seed)``, averaged over seeds, is ``measured``.

    It needs scipy, and gives a notice if the search has not converged. The notices of the runs are
    given at the end, once each.

    Parameters
    ----------
    simulate : callable
        Takes a dict of values and a seed, and gives what would have been measured.
    measured : array_like, DataFrame or Series
        A measurement that is missing or masked is left out. Tables are paired by their labels.
    start : dict
        A first guess above 0 for each parameter.
    bounds : dict, optional
        The lowest and the highest value of any parameter, as ``{name: (low, high)}``.
    seeds : iterable of int, default (1, 2, 3, 4)
        Every guess is run with each of these.
    out : path, optional
        A folder in which each run is noted. The same call goes on from there.
    jobs : int, optional
        The number of runs at a time, as in `sweep`.
    rounds : int, default 20
        The search moves to a better guess at most this often.
    executor : concurrent.futures.Executor, optional
        Makes the runs, in place of processes that are forked from this one.
    progress : bool, optional
        Whether to count the runs as they end. By default a terminal or a notebook does.
    trust : bool, default False
        Uses the runs in ``out`` though the code of ``simulate`` or an input file has changed. One
        of them is still made again, and must give the same result.

    Returns
    -------
    Fit
        The best values, with their intervals.

    Examples
    --------
    >>> import morula
    >>> def doubling(values, seed):
    ...     return [100 * 2 ** (day / values["days"]) for day in (1, 2, 3)]
    >>> fit = morula.fit(doubling, [141, 200, 283], {"days": 1}, jobs=1)
    >>> round(fit.values["days"], 1)
    2.0
    """
    if not find_spec("scipy"):
        raise Error("fitting needs scipy: pip install 'morula[fit]'")
    if rounds < 1:
        raise Error(f"`rounds` is {rounds}; it must be 1 or more")
    seeds = check_seeds(seeds)
    data = _check_data(measured, len(start))
    known = ~np.isnan(data)
    ranges = {name: (0.0, math.inf) for name in dict(start)} | dict(bounds or {})
    limits = _log_limits(start, ranges)
    notes = None if out is None else Notes(as_path(out) / "runs.jsonl", is_exclusive=False)
    # These have a file of their own, so that each line of runs.jsonl is a run.
    of_sources = notes and Notes(notes.path.with_name("sources.jsonl"), is_exclusive=False)
    sources = Sources("simulate", simulate, notes.path if notes else None, of_sources, trust)

    def values_at(point: Array) -> dict[str, float]:
        # Rounding keeps the notes of runs valid on a machine whose last bits differ.
        return {
            name: float(np.clip(float(f"{guess * math.exp(shift):.6g}"), *ranges[name]))
            for (name, guess), shift in zip(start.items(), point, strict=True)
        }

    def misses(points: list[Array]) -> Array:
        settings = [values_at(point) for point in points]
        found = np.asarray((trials.run(settings) - data)[:, :, known])
        if (largest := np.abs(found).max()) > LARGEST_MISS:
            raise Error(
                f"near {settings[0]}, `simulate` misses a measurement by {largest:.3g}, which is "
                f"too much to square; give a closer guess"
            )
        return found

    runner = Runner(partial(run_trial, simulate, measured), jobs, executor, progress)
    with notes or nullcontext(), of_sources or nullcontext(), runner:
        if of_sources:
            of_sources.read(sources.take_note)
        trials = Trials(runner, seeds, data, notes, sources)
        search = Search(Problem(misses, limits), rounds)
        for doubt in sorted(trials.doubts):
            warnings.warn(doubt, Notice, stacklevel=2)
        intervals, trouble = _solve(search)
        values = values_at(search.best.point)
        predicted = trials.run([values])[0].mean(axis=0)

    sources.tell_edits()
    tell_notices(trials.notices())
    remarks = _remarks(list(values), search, intervals)
    if trouble:
        remarks.insert(0, f"The fit has not converged: {trouble}.")
        warnings.warn(f"the fit has not converged: {trouble}", Notice, stacklevel=2)
    low, high = map(values_at, intervals.ends)
    table = _describe(values, low, high, intervals.correlations)
    error = math.sqrt(search.best.cost / known.sum())
    return Fit(values, table, error, predicted, not trouble, tuple(remarks))


def _solve(search: Search) -> tuple[Intervals, str]:
    """The intervals about the best guess, and why that may not be the optimum, if it may not.

    A plateau is as level as an optimum. The runs that try the intervals' ends find the way off it.
    """
    while True:
        is_level = search.descend()
        intervals = Intervals(search.problem, search.best, search.slopes())
        if not (intervals.better and search.rounds):
            break
        search.move(intervals.better)
    if not search.rounds and (intervals.better or not is_level):
        return intervals, "its error was still falling; raise `rounds`, or give a closer guess"
    if not is_level:
        return intervals, "its error is too rough to follow; give more `seeds`, or another guess"
    if search.best.cost and _is_on_plateau(search, intervals):
        return intervals, "it lies on a plateau, where the error hardly changes; give another guess"
    return intervals, ""


def _is_on_plateau(search: Search, intervals: Intervals) -> bool:
    """Whether no parameter is pinned from both sides, and one has no effect at all."""
    best, slopes = search.best, search.slopes()
    is_open = intervals.ends == search.problem.limits
    is_open[:, list(intervals.failures)] = True
    is_endless = np.isinf(intervals.ends).all(axis=0) | ~slopes.mean.any(axis=0)
    rises = np.reshape([probe.cost - best.cost for probe in slopes.probes], (2, -1))
    is_idle = is_open.all(axis=0) & is_endless & (rises <= best.slight_gain).all(axis=0)
    return bool(is_open.any(axis=0).all() and is_idle.any())


def _remarks(names: list[str], search: Search, intervals: Intervals) -> list[str]:
    gaps = np.abs(search.problem.limits - search.best.point).min(axis=0)
    remarks = [f"{names[index]} lies on its bound." for index in np.flatnonzero(gaps < 1e-5)]
    remarks += [
        f"The interval of {names[index]} may be wider, since a run that tried it raised {error!r}."
        for index, error in intervals.failures.items()
    ]
    if refusals := search.problem.refusals:
        remarks.append(f"The search turned back where a run raised {refusals[-1]!r}.")
    if len(search.best.misses) == 1:
        remarks.append("With one seed, the intervals leave out any scatter between runs.")
    return remarks


def _check_data(measured: ArrayLike, parameters: int) -> Array:
    data = numbers(measured, "`measured`")
    if np.isinf(data).any():
        raise Error("`measured` holds an infinity; use NaN for a measurement that is missing")
    count = np.count_nonzero(~np.isnan(data))
    if not 0 < parameters < count:
        raise Error(
            f"a fit needs a parameter in `start`, and more measurements than parameters; "
            f"there are {count} measurements and {parameters} parameters"
        )
    return data


def _log_limits(start: Mapping[str, float], bounds: Mapping[str, tuple[float, float]]) -> Array:
    """The lowest and the highest logarithm of each parameter over its first guess."""
    if strays := [name for name in bounds if name not in start]:
        raise Error(f"`bounds` has {strays[0]!r}, which is not in `start`")
    limits = []
    for name, guess in start.items():
        low, high = bounds.get(name, (0, math.inf))
        if isinstance(guess, str) or not 0 < guess < math.inf:
            raise Error(f"the first guess of {name!r} is {guess!r}; it must be a number above 0")
        if not (low <= guess <= high and low < high):
            raise Error(f"the first guess of {name!r}, {guess}, is not between {low} and {high}")
        limits.append((math.log(low / guess) if low > 0 else -math.inf, math.log(high / guess)))
    return np.array(limits).T


def _describe(
    values: dict[str, float], low: dict[str, float], high: dict[str, float], correlations: Array
) -> pd.DataFrame:
    table = pd.DataFrame({"value": pd.Series(values), "low": low, "high": high})
    if len(values) > 1:
        partners = (np.abs(correlations) - 2 * np.eye(len(values))).argmax(axis=1)
        table["tied_to"] = table.index[partners]
        table["correlation"] = correlations[np.arange(len(values)), partners]
    return table
