"""Reads what a sweep is to vary, and lists its runs."""

import json
import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from morula._engine import notify
from morula._many import values
from morula._many.fingerprints import digest
from morula._many.runner import MOST_RUNS, check_seeds, whole_seed
from morula.errors import Error
from morula.keys import flatten

Settings: TypeAlias = Mapping[str, Any] | pd.DataFrame | Iterable[Mapping[str, Any]]


@dataclass(frozen=True)
class Task:
    keys: dict[str, Any]
    seed: int

    @cached_property
    def identity(self) -> str:
        """A text that is the same for the same run, in any process and order of the keys."""
        keys = {name: identity_of(value) for name, value in self.keys.items()}
        return json.dumps([keys, self.seed], sort_keys=True)

    def __str__(self) -> str:
        keys = [f"{name}={reprlib.repr(value)}" for name, value in self.keys.items()]
        return ", ".join([*keys, f"seed={self.seed}"])


def identity_of(value: Any) -> Any:
    """A value may be any object, such as a behaviour, though an outcome may not."""
    try:
        return values.encode(value)
    except Error:
        return {"digest": digest(value, is_strict=True)}


def list_tasks(settings: Settings, seeds: Iterable[int] | None) -> list[Task]:
    """Each setting with each seed, in the order of the table."""
    listed = [1] if seeds is None else check_seeds(seeds)
    if isinstance(settings, Mapping):
        rows = _combinations(settings, len(listed))
    else:
        rows = _rows(settings, len(listed))
    for name in {name for row in rows for name in row}:
        if not isinstance(name, str):
            raise Error(f"{name!r} is no name for a setting; give a text, or name the columns")
        if name == "run.seed" or (name == "seed" and seeds is not None):
            raise Error(f"the settings have {name!r}; give the seeds once, as `seeds` or as 'seed'")
    if any("seed" in row for row in rows):
        own = [whole_seed(row.pop("seed", None)) for row in rows]
        return [Task(row, seed) for row, seed in zip(rows, own, strict=True)]
    return [Task(row, seed) for row in rows for seed in listed]


def _check_count(runs: int) -> None:
    if runs > MOST_RUNS:
        raise Error(f"these settings and seeds make over {MOST_RUNS:,} runs, which is the limit")


def _is_list(thing: Any) -> bool:
    is_single = isinstance(thing, str | bytes) or (isinstance(thing, np.ndarray) and not thing.ndim)
    return isinstance(thing, Iterable) and not is_single


def _combinations(settings: Mapping[str, Any], seeds: int) -> list[dict[str, Any]]:
    lists: dict[str, list[Any]] = {}
    for name, given in flatten(settings):
        if name in lists:
            raise Error(f"the settings have {name!r} twice")
        if isinstance(given, set | frozenset | pd.DataFrame):
            raise Error(f"the values of {name!r} are a {type(given).__name__}; give a list")
        if not _is_list(given):
            raise Error(f"{name!r} needs a list of values; for one value, write [{given!r}]")
        lists[name] = [values.plain(value) for value in islice(given, MOST_RUNS + 1)]
        if not lists[name]:
            raise Error(f"the list of values for {name!r} is empty")
    _check_count(math.prod(map(len, lists.values())) * seeds)
    for name, listed in lists.items():
        if len({json.dumps(identity_of(value)) for value in listed}) < len(listed):
            notify(f"{name!r} has a value twice, so the table repeats the rows of the same runs")
    return [dict(zip(lists, row, strict=True)) for row in product(*lists.values())]


def _rows(settings: Any, seeds: int) -> list[dict[str, Any]]:
    if isinstance(settings, pd.DataFrame):
        _check_count(len(settings) * seeds)
        if settings.columns.has_duplicates:
            twice = settings.columns[settings.columns.duplicated()][0]
            raise Error(f"the settings have {twice!r} twice")
        # An empty cell is left out, as it is from the table of `morula sweep`.
        settings = [
            {name: value for name, value in row.items() if pd.isna(value) is not True}
            for row in settings.to_dict("records")
        ]
    rows = list(islice(settings, MOST_RUNS + 1)) if _is_list(settings) else [settings]
    if not all(isinstance(row, Mapping) for row in rows):
        raise Error(
            "the settings must be a dict of lists, a DataFrame or a list of dicts; for an array "
            "of samples, give pandas.DataFrame(samples, columns=names)"
        )
    if not rows:
        raise Error("the settings have no rows")
    _check_count(len(rows) * seeds)
    return [{name: values.plain(value) for name, value in row.items()} for row in rows]
