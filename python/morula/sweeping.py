"""Runs a model for many settings and seeds, and gathers the outcomes in a table."""

import copy
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from morula._engine import notify
from morula._many import values
from morula._many.reports import Report, name_some, tell_notices
from morula._many.runner import Runner
from morula._many.settings import Settings, Task, identity_of, list_tasks
from morula._many.study import Study
from morula.errors import Error
from morula.keys import PathLike, as_path

Simulate = Callable[[dict[str, Any], int], Mapping[str, Any] | pd.Series]


def sweep(
    simulate: Simulate,
    settings: Settings,
    seeds: Iterable[int] | None = None,
    *,
    out: PathLike | None = None,
    trust: bool = False,
    jobs: int | None = None,
    executor: Executor | None = None,
    progress: bool | None = None,
    errors: Literal["record", "raise"] = "record",
) -> pd.DataFrame:
    """Calls ``simulate(keys, seed)`` for each setting and seed, on all cores.

    The notices of the runs are given at the end, once each, with the runs that gave them.

    Parameters
    ----------
    simulate : callable
        Takes a dict with one setting, and a seed. It gives a dict or a Series of outcomes, which
        may be numbers, texts, arrays, pandas' tables and Series, or lists and dicts of those.
    settings : dict of lists, DataFrame, or list of dicts
        A dict of lists stands for every combination of its values. The other two have a row for
        each setting, and may give it a ``seed``. The names need not be keys of the engine.
    seeds : iterable of int, optional
        Each setting is run with each of these. The default is the one seed 1.
    out : path, optional
        A folder in which each finished run is noted. The same call goes on from there after an
        interruption, and one with more values or seeds makes only the new runs.
    trust : bool, default False
        Uses the runs in ``out`` without a check. Otherwise they are refused if ``simulate`` or an
        input file has changed, or if one of them, which is made again, has other outcomes.
    jobs : int, optional
        The number of runs at a time. By default there is one for each core, or as many as the
        executor takes.
    executor : concurrent.futures.Executor, optional
        Makes the runs, in place of processes that are forked from this one.
    progress : bool, optional
        Whether to show a bar. By default a terminal or a notebook shows one after a second.
    errors : {"record", "raise"}, default "record"
        With "record", a run that fails leaves its outcomes empty and its reason in the column
        ``failure``, and draws a notice. With "raise", it ends the sweep with its exception.

    Returns
    -------
    pandas.DataFrame
        A row for each run, in the order of the settings and then of the seeds. Its columns are
        the names in the settings, ``seed``, and the outcomes.

    Raises
    ------
    Error
        If every run fails, or if ``out`` holds the runs of another model.

    Examples
    --------
    >>> import morula
    >>> def simulate(keys, seed):
    ...     dish = {"space.min": (0, 0, 0), "space.max": (200, 200, 200), "type.a.count": 20}
    ...     sim = morula.Simulation(dish | {"edition": 2} | keys, seed=seed)
    ...     sim.run("1 h")
    ...     return {"cells": len(sim.cells)}
    >>> table = morula.sweep(simulate, {"type.a.division": [0, 0.001]}, seeds=[1, 2, 3])
    >>> list(table.columns), len(table)
    (['type.a.division', 'seed', 'cells'], 6)
    """
    if not callable(simulate):
        raise Error(f"`simulate` is {simulate!r}; it must be a function of the keys and a seed")
    if errors not in ("record", "raise"):
        raise Error(f"`errors` is {errors!r}; it must be 'record' or 'raise'")
    tasks = list_tasks(settings, seeds)
    runner = Runner(partial(_run, simulate), jobs, executor, progress)
    notes = None if out is None else as_path(out) / "sweep.jsonl"
    with Study("simulate", simulate, notes, trust) as study, runner:
        reports = study.run(runner, tasks, stops_at_failure=errors == "raise")
    if all(report.error is not None for report in reports):
        first = reports[0]
        raise Error(f"every run has failed; with {tasks[0]}: {first.failure}") from first.cause
    _tell_failures(tasks, reports)
    _tell_unused_seeds(tasks, reports)
    tell_notices((task, report.notices) for task, report in zip(tasks, reports, strict=True))
    return _tabulate(tasks, reports)


def _run(simulate: Simulate, task: Task) -> dict[str, Any]:
    outcomes = simulate(copy.deepcopy(task.keys), task.seed)
    if not isinstance(outcomes, Mapping | pd.Series):
        raise Error(
            f"`simulate` gave a {type(outcomes).__name__}; it must give a dict of outcomes, such "
            "as {'cells': len(sim.cells)}"
        )
    encoded: dict[str, Any] = {}
    for name, value in outcomes.items():
        if not isinstance(name, str) or name in encoded:
            raise Error(f"`simulate` gave the name {name!r}; each outcome needs a text of its own")
        try:
            encoded[str(name)] = values.encode(value)
        except Error as error:
            raise Error(f"the outcome {name!r}: {error}") from None
    return encoded


def _tell_failures(tasks: list[Task], reports: list[Report]) -> None:
    failed = [place for place, report in enumerate(reports) if report.error is not None]
    if failed:
        runs = name_some([tasks[place] for place in failed], len(tasks))
        notify(
            f"{runs} have failed, so their outcomes are empty, and a mean leaves them out. The "
            f"column 'failure' has the reasons, of which the first is: {reports[failed[0]].failure}"
        )


def _tell_unused_seeds(tasks: list[Task], reports: list[Report]) -> None:
    ran = [(task, report) for task, report in zip(tasks, reports, strict=True) if report.seeds]
    given, used = {task.seed for task, _ in ran}, {tuple(report.seeds) for _, report in ran}
    if len(given) > 1 and len(used) == 1:
        notify(
            "the simulations of all runs had the same seed, so they are no replicates; pass it "
            "on, as in morula.Simulation(keys, seed=seed)"
        )


def _column(items: list[Any]) -> pd.Series:
    """A sequence stays whole, in one cell."""
    is_flat = all(item is None or pd.api.types.is_scalar(item) for item in items)
    return pd.Series(items if is_flat else values.objects(items))


def _tabulate(tasks: list[Task], reports: list[Report]) -> pd.DataFrame:
    names = dict.fromkeys(name for task in tasks for name in task.keys)
    given = {name: [task.keys.get(name, np.nan) for task in tasks] for name in names}
    given["seed"] = [task.seed for task in tasks]
    failures = [None if report.error is None else report.failure for report in reports]
    last = {"failure": failures} if any(failures) else {}
    if last.keys() & given.keys():
        last = {_free_name("failure", "run.", given): failures}
    results = [report.result or {} for report in reports]
    outcomes = dict.fromkeys(name for result in results for name in result)
    columns = dict(given)
    for name in outcomes:
        heading = name
        if name in given and _is_echo(name, given[name], results):
            continue
        if name in given or name in last:
            heading = _free_name(name, "outcome.", columns | outcomes)
            notify(f"the table has a column {name!r} already, so that outcome is {heading!r}")
        columns[heading] = [values.decode(result.get(name, np.nan)) for result in results]
    return pd.DataFrame({name: _column(items) for name, items in (columns | last).items()})


def _free_name(name: str, prefix: str, taken: Mapping[str, Any]) -> str:
    return _free_name(prefix + name, prefix, taken) if prefix + name in taken else prefix + name


def _is_echo(name: str, settings: list[Any], results: list[dict[str, Any]]) -> bool:
    """Whether each run has only handed back what it was given under this name."""
    pairs = zip(settings, results, strict=True)
    return all(result[name] == identity_of(given) for given, result in pairs if name in result)
