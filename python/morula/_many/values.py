"""Turns outcomes into what JSON can hold, and back, without loss.

A pickle would be shorter, but reading one from a colleague's folder could run any code. Whatever
JSON lacks becomes an object with one member, whose name says what it is.
"""

import base64
from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from morula.errors import Error
from morula.keys import is_masked


def plain(value: Any) -> Any:
    """One of numpy's numbers or texts as Python's own; anything else as it is."""
    if isinstance(value, np.ndarray) and value.ndim == 0 and not is_masked(value):
        value = value[()]
    if isinstance(value, np.floating):
        return float(value)
    return value.item() if isinstance(value, np.generic) and value.dtype.kind in "biucU" else value


def encode(value: Any) -> Any:
    value = plain(value)
    if value is None or type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list):
        return [encode(item) for item in value]
    kind, parts = _take_apart(value)
    return {kind: [encode(part) for part in parts]}


def _take_apart(value: Any) -> tuple[str, list[Any]]:
    """Gives the name of a maker in `_MAKERS`, and its arguments."""
    match value:
        case tuple():
            return "tuple", list(value)
        case Mapping():
            return "dict", [list(pair) for pair in value.items()]
        case bytes():
            return "bytes", [base64.b64encode(value).decode()]
        case complex():
            return "complex", [value.real, value.imag]
        case Path():
            return "path", [str(value)]
        case timedelta():
            return "timedelta", [value.days, value.seconds, value.microseconds]
        case np.timedelta64() | np.datetime64():
            return "scalar", [np.array([value])]
        case np.ma.MaskedArray():
            return "masked", [np.asarray(value.data), np.broadcast_to(value.mask, value.shape)]
        case np.ndarray() if value.dtype == object:
            return "objects", [list(value.shape), list(value.ravel())]
        case np.ndarray() if value.dtype.kind != "V":
            return "array", [list(value.shape), value.dtype.str, value.tobytes()]
        case pd.DataFrame():
            columns = [_values_of(column) for _, column in value.items()]
            return "table", [value.index, value.columns, columns]
        case pd.Series():
            return "series", [_values_of(value), value.index, value.name]
        case pd.RangeIndex():
            return "range", [value.start, value.stop, value.step, value.name]
        case pd.MultiIndex():
            levels = [value.get_level_values(level) for level in range(value.nlevels)]
            return "levels", levels
        case pd.Index():
            return "index", [_values_of(value), value.name]
        case pd.Categorical():
            return "categories", [value.codes, value.categories, bool(value.ordered)]
        case pd.Interval():
            return "interval", [value.left, value.right, value.closed]
        case pd.api.extensions.ExtensionArray():
            return "extension", [list(value), str(value.dtype)]
        case _ if value is pd.NA:
            return "missing", []
    raise Error(
        f"a {type(value).__name__} cannot be kept; give numbers, texts, arrays, pandas' tables "
        "and Series, or lists and dicts of those"
    )


def _values_of(column: Any) -> Any:
    return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array


def objects(items: list[Any]) -> Any:
    """An array with one element for each item, even if the items are sequences."""
    return np.fromiter(items, dtype=object, count=len(items))


def _table(index: Any, names: Any, columns: list[Any]) -> pd.DataFrame:
    return pd.DataFrame(dict(enumerate(columns)), index).set_axis(names, axis=1)


_MAKERS: dict[str, Callable[..., Any]] = {
    "tuple": lambda *items: items,
    "dict": lambda *pairs: dict(pairs),
    "bytes": base64.b64decode,
    "complex": complex,
    "path": Path,
    "timedelta": timedelta,
    "scalar": lambda array: array[0],
    "masked": np.ma.MaskedArray,
    "objects": lambda shape, items: objects(items).reshape(shape),
    "array": lambda shape, kind, data: np.frombuffer(data, kind).reshape(shape).copy(),
    "table": _table,
    "series": lambda values, index, name: pd.Series(values, index, name=name),
    "range": lambda start, stop, step, name: pd.RangeIndex(start, stop, step, name=name),
    "levels": lambda *levels: pd.MultiIndex.from_arrays(levels),
    "index": lambda values, name: pd.Index(values, values.dtype, name=name, tupleize_cols=False),
    "categories": pd.Categorical.from_codes,
    "interval": pd.Interval,
    "extension": pd.array,
    "missing": lambda: pd.NA,
}


def decode(value: Any) -> Any:
    if isinstance(value, list):
        return [decode(item) for item in value]
    if isinstance(value, dict):
        [(kind, parts)] = value.items()
        return _MAKERS[kind](*decode(parts))
    return value
