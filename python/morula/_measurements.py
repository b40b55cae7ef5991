"""Reads measurements as numbers, and pairs a run's result with them by their labels."""

from __future__ import annotations

import itertools
import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula.errors import Error

Array = NDArray[np.float64]
MOST_LEVELS = 7  # All orders of so many levels of an index are tried.


def numbers(table: Any, name: str) -> Array:
    """Whatever is masked or missing becomes NaN. Messages call the table `name`."""
    try:
        return _floats(table)
    except (TypeError, ValueError) as cause:
        raise Error(f"{name} must hold only numbers: {cause}") from cause


def _floats(table: Any) -> Array:
    if isinstance(table, list | tuple):
        return np.array([_floats(part) for part in table], dtype=float)
    array = np.asarray(table)
    if array.dtype.kind in "mM":
        raise TypeError("it has dates or durations; divide them by their unit")
    known = ~np.asarray(pd.isna(array))
    if isinstance(table, np.ma.MaskedArray):
        known &= ~np.asarray(table.mask)
    floats = np.full(array.shape, np.nan)
    floats[known] = array[known].astype(float)
    return floats


def aligned(result: Any, measured: Any, doubts: list[str]) -> Any:
    """Puts `result` in the order of `measured`, and adds to `doubts` where labels cannot tell."""
    if isinstance(result, list | tuple) and isinstance(measured, list | tuple):
        if len(result) != len(measured):
            return result
        return [aligned(*pair, doubts) for pair in zip(result, measured, strict=True)]
    result, measured = _stacked(result), _stacked(measured)
    tables = pd.Series | pd.DataFrame
    if not (isinstance(result, tables) and isinstance(measured, tables)):
        return result
    if result.ndim != measured.ndim:
        return result
    if result.ndim == 2 and _is_transposed(result, measured):
        result = result.T
    for axis, (given, wanted) in enumerate(zip(result.axes, measured.axes, strict=True)):
        result = result.take(_order(given, wanted, ("rows", "columns")[axis], doubts), axis=axis)
    return result


def _stacked(rows: Any) -> Any:
    """A list of Series with the same labels is a table, whose columns have those labels."""
    if isinstance(rows, list | tuple) and all(isinstance(row, pd.Series) for row in rows):
        labels = {frozenset(row.index) for row in rows}
        if len(labels) == 1 and all(row.index.is_unique for row in rows):
            return pd.DataFrame([row.loc[rows[0].index] for row in rows]).reset_index(drop=True)
    return rows


def _is_transposed(result: pd.DataFrame, measured: pd.DataFrame) -> bool:
    return any(
        not _counts_rows(wanted) and set(across) == set(wanted) != set(along)
        for along, across, wanted in zip(result.axes, result.axes[::-1], measured.axes, strict=True)
    )


def _counts_rows(labels: pd.Index) -> bool:
    """Whether these are the numbers that pandas gives to a table without labels."""
    is_integer = pd.api.types.is_integer_dtype(labels.dtype)
    return labels.name is None and is_integer and list(labels) == list(range(len(labels)))


def _order(given: pd.Index, wanted: pd.Index, axis: str, doubts: list[str]) -> list[int]:
    """The position in `given` of each label of `wanted`, or else the positions as they are."""
    given = _with_levels_of(wanted, given)
    unchanged = list(range(len(given)))
    if given.equals(wanted):
        return unchanged
    both = f"`simulate` labels its {axis} {_listed(given)}, and `measured` {_listed(wanted)}"
    doubt = f"{both}; they are paired in this order, so give them the same labels if that is wrong"

    places = defaultdict(list)
    for place, label in enumerate(given):
        places[label].append(place)
    is_complete = all(label in places for label in wanted)
    if _counts_rows(given) or _counts_rows(wanted):
        # A table that was sorted keeps its old row numbers, which may or may not be meant.
        if is_complete and set(wanted) == set(given):
            doubts.append(doubt)
        return unchanged
    if is_complete and (len(given) == len(wanted) or given.is_unique):
        # Labels that repeat, as those of replicates do, are paired in their turn.
        turns = {label: itertools.cycle(found) for label, found in places.items()}
        return [next(turns[label]) for label in wanted]
    if len(given) != len(wanted):
        return unchanged

    pairs = list(zip(given, wanted, strict=True))
    if any(label in places and label != partner for partner, label in pairs):
        is_text = all(isinstance(label, str) for label in wanted)
        if is_text or (wanted.name is not None and wanted.name == given.name):
            raise Error(f"{both}; give them the same labels")
        # Numbers may coincide by chance, as days and row numbers do, but then keep their order.
        shared = [places[label][0] for label in wanted.unique() if label in places]
        if shared != sorted(shared) or _orders_differ(given, wanted):
            doubts.append(doubt)
    elif _words_cross(pairs) or _orders_differ(given, wanted):
        doubts.append(doubt)
    return unchanged


def _with_levels_of(wanted: pd.Index, given: pd.Index) -> pd.Index:
    """Puts the levels of `given` in the order that shares most names, and then most labels."""
    if given.nlevels > 1 and None not in given.names and set(given.names) == set(wanted.names):
        return given.reorder_levels(wanted.names)
    if not 1 < given.nlevels == wanted.nlevels <= MOST_LEVELS:
        return given
    likeness = {
        (own, other): (
            name is not None and name == wanted.names[other],
            wanted.get_level_values(other).isin(given.get_level_values(own)).mean(),
        )
        for own, name in enumerate(given.names)
        for other in range(wanted.nlevels)
    }
    best = max(
        itertools.permutations(range(given.nlevels)),
        key=lambda order: tuple(np.sum([likeness[own, k] for k, own in enumerate(order)], axis=0)),
    )
    return given.reorder_levels(best)


def _orders_differ(given: pd.Index, wanted: pd.Index) -> bool:
    """Whether other labels, as hours are for days, rise and fall or repeat in another pattern."""
    if given.nlevels != wanted.nlevels:
        return False
    for level in range(given.nlevels):
        both = given.get_level_values(level), wanted.get_level_values(level)
        are_numbers = all(one.dtype.kind in "iufmM" for one in both)
        if (are_numbers or given.nlevels > 1) and not np.array_equal(
            *(pd.factorize(one, sort=are_numbers)[0] for one in both)
        ):
            return True
    return False


def _words_cross(pairs: list[tuple[Any, Any]]) -> bool:
    """Whether a label is more like another's partner than its own, as `dead` and `dead_tumour`."""
    if not all(any(isinstance(label, str) for label in pair) for pair in pairs):
        return False
    words = [[set(re.findall(r"[^\W_]+", str(label).lower())) for label in pair] for pair in pairs]
    return any(len(label & other) > len(label & own) for own, label in words for other, _ in words)


def _listed(labels: pd.Index) -> str:
    return ", ".join(map(repr, labels[:6].tolist())) + (", ..." if len(labels) > 6 else "")
