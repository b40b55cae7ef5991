"""Reads values by the ids, names of axes, masks and units that they carry, or refuses them."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula.errors import Error

BY_POSITION = "pass .to_numpy() to go by position"


def refuse_unit(values: Any, what: str) -> None:
    """The quantities of pint, astropy and unyt lose their unit when numpy converts them."""
    is_quantity = type(values).__module__.partition(".")[0] in ("pint", "astropy", "unyt")
    if is_quantity or str(getattr(values, "dtype", "")).startswith("pint["):
        raise Error(f"{what} takes plain numbers, in um and minutes; these carry a unit")


def unlabelled(values: Any, what: str) -> NDArray[Any]:
    """A copy as a plain array. What is masked or missing is NaN in numbers, and else None."""
    refuse_unit(values, what)
    if isinstance(values, list | tuple) and len(values):
        refuse_unit(values[0], what)
    try:
        array = np.ma.array(values, copy=True)  # type: ignore[no-untyped-call]
    except ValueError as error:
        raise Error(f"{what} cannot take that: {error}") from None
    plain = np.asarray(array.data)
    missing = np.ma.getmaskarray(array)  # type: ignore[no-untyped-call]
    if plain.dtype == object:
        missing = missing | pd.isna(plain)
    if not missing.any():
        return plain
    return np.where(missing, np.nan if plain.dtype.kind in "biuf" else None, plain)  # type: ignore[arg-type]


def refuse_gaps(values: NDArray[Any], what: str) -> None:
    if count := int(np.sum(pd.isna(values))):
        raise Error(
            f"{what} needs a value everywhere, but {count} of these are masked, missing or nan; "
            "fill them in first"
        )


def in_unit(values: NDArray[Any], unit: str, what: str) -> NDArray[Any]:
    """Durations become minutes, where that is the unit. numpy would count their ticks."""
    if values.dtype == object:
        inferred = pd.api.types.infer_dtype(values.ravel())
        if inferred in ("timedelta", "timedelta64"):
            values = pd.to_timedelta(values.ravel()).to_numpy().reshape(values.shape)
    if values.dtype.kind == "m" and unit == "min":
        return np.asarray(values / np.timedelta64(1, "m"))
    if values.dtype.kind in "mM":
        raise Error(f"{what} is not in minutes, so it takes no durations or dates; give numbers")
    return values


def _is_default(index: pd.Index) -> bool:
    """Whether the labels only count the rows, and so say nothing."""
    return index.name is None and bool(index.equals(pd.RangeIndex(len(index))))


def _names_no_cell(index: pd.Index, cells: Any) -> bool:
    """Whether values go by position. A look-up such as `rates[types]` leaves such labels."""
    if "id" in index.names:
        return False
    return _is_default(index) or not index.is_unique or np.array_equal(index, cells["type"])


def _rows_of(labels: Any, index: pd.Index) -> NDArray[np.intp] | None:
    """Where each of the labels stands in the index, if that has them all and no others."""
    if len(labels) != len(index) or not index.is_unique:
        return None
    rows: NDArray[np.intp] = index.get_indexer(labels)
    return rows if (np.sort(rows) == np.arange(len(rows))).all() else None


def _has_same_labels(one: pd.Index, other: pd.Index) -> bool:
    """Whether two indexes differ in no more than their order."""
    if one.names != other.names or len(one) != len(other):
        return False
    return one.equals(other) or Counter(one) == Counter(other)


def order_of_cells(
    index: pd.Index, cells: Any, added: pd.Index | None, what: str, is_named: bool
) -> Any:
    """Returns the selection that puts values with this index in the order of the cells' ids.

    `added` is the index of the last table of cells, whose rows became cells in their order. Where
    cells have come from an AnnData, `cells["name"]` has their names. Values that are known to come
    from a result with such names are `is_named`; those names may look like ids, and yet be none.
    """
    ids = cells["id"]
    if added is None or _is_default(added):
        added = pd.RangeIndex(0)
    is_of_table = _has_same_labels(index, added)
    table_is_all = np.array_equal(ids, np.arange(len(added)))
    is_named_id = "id" in index.names
    remedy = f"give it an index named 'id' that has each of the {len(ids)} cells' ids once"
    doubt = f"{what} cannot tell from this index which cell each value is for"
    if not is_named_id and np.array_equal(index, cells["type"]):
        return slice(None)
    by_name = _rows_of(cells["name"], index) if "name" in cells and not is_named_id else None
    if is_named and index.inferred_type == "string" and index.is_unique and not is_named_id:
        if by_name is None:
            raise Error(f"{doubt}, as its names are not those of the cells; {remedy}")
        return by_name
    if is_of_table and table_is_all and index.equals(added):
        return slice(None)
    if _names_no_cell(index, cells):
        if is_of_table and table_is_all:
            raise Error(
                f"{doubt}, as the table of cells had these labels in another order; pass "
                f".loc[table.index] to go by the labels, or {BY_POSITION}"
            )
        return slice(None)
    by_id = None
    if is_named_id or (index.nlevels == 1 and index.name is None):
        labels = index.get_level_values("id" if is_named_id else 0)
        # An AnnData has the ids as texts.
        is_text = labels.inferred_type == "string"
        # Shuffled numbers from 0 on may be the rows of any table, in whatever order it was added.
        may_be_rows = not is_text and _rows_of(np.arange(len(ids)), labels) is not None
        if is_named_id or not may_be_rows:
            by_id = _rows_of(ids.astype(str) if is_text else ids, labels)
    by_table = _rows_of(added, index) if is_of_table and table_is_all else None
    found = [order for order in (by_id, by_name, by_table) if order is not None]
    if found and all(np.array_equal(found[0], order) for order in found):
        return found[0]
    if is_of_table and not table_is_all:
        raise Error(
            f"{what} is given the labels of a table of {len(added)} cells, but the run has gained "
            f"or lost cells beside those; {remedy}"
        )
    is_rising = index.name is None and index.dtype.kind in "iu" and index.is_monotonic_increasing
    if is_rising and len(index) == len(ids) and not table_is_all:
        return slice(None)  # These are some rows of a table whose labels the cells never had.
    raise Error(f"{doubt}; {remedy}, or {BY_POSITION}")


def _axes_of(values: Any) -> list[pd.Index]:
    if isinstance(values, pd.Series | pd.DataFrame):
        return list(values.axes)
    # This is how an array of xarray tells its axes.
    return [pd.Index(np.asarray(values[name]), name=name) for name in getattr(values, "dims", ())]


def index_of(values: Any) -> pd.Index | None:
    """The labels of values that lie along one axis, if they have any."""
    axes = _axes_of(values)
    if len(axes) != 1:
        return None
    is_unlabelled = not isinstance(values, pd.Series) and axes[0].name not in values.coords
    return None if is_unlabelled else axes[0]


def in_row_order(values: Any, cells: Any) -> Any:
    """Values for a behaviour's cells. An index of ids may have more, such as other ranks' cells."""
    index = index_of(values)
    if index is None or _names_no_cell(index, cells) or np.array_equal(index, cells["id"]):
        return values
    if "id" in index.names and (labels := index.get_level_values("id")).is_unique:
        rows = labels.get_indexer(cells["id"])
        if (rows >= 0).all():
            return np.asarray(values)[rows]
    raise Error(
        "a behaviour cannot tell from this index which cell each value is for; give it an index "
        f"named 'id' that has each cell's id once, or {BY_POSITION}"
    )


def as_voxels(values: Any, what: str) -> NDArray[np.float64]:
    """Numbers that broadcast to [z, y, x]. Axes named so are turned and sorted to fit."""
    axes = _axes_of(values)
    array = in_unit(unlabelled(values, what), "", what)
    refuse_gaps(array, what)
    names = [str(axis.name).lower() for axis in axes]
    are_named = any(name in ("x", "y", "z") for name in names)
    if are_named and not (set(names) <= set("xyz") and len(set(names)) == len(names)):
        raise Error(f"{what} has the axes z, y and x, not {', '.join(names)}; {BY_POSITION}")
    for place, axis in enumerate(axes):
        numbers = pd.to_numeric(axis, errors="coerce") if axis.nlevels == 1 else None
        if numbers is None or (numbers.hasnans and are_named):
            raise Error(f"{what} cannot place the labels of this index; {BY_POSITION}")
        if numbers.hasnans or numbers.is_monotonic_increasing:
            continue
        if not are_named:
            raise Error(
                f"{what} is given an index that is not in rising order; name the axes x, y or z, "
                f"or {BY_POSITION}"
            )
        array = array.take(numbers.argsort(), axis=place)
    if are_named:
        array = array.transpose([names.index(name) for name in "zyx" if name in names])
        array = np.expand_dims(array, [k for k, name in enumerate("zyx") if name not in names])
    try:
        return array.astype(float)
    except (ValueError, TypeError) as error:
        raise Error(f"{what} takes numbers: {error}") from None
