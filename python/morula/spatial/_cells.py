"""Reads what the spatial measures need from any table of cells."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from morula import _reading, tables
from morula._columns import unknown
from morula._engine import notify
from morula._space_keys import SPACE, space_text
from morula.errors import Error
from morula.keys import as_text, flatten
from morula.populations import Population
from morula.runs import Run
from morula.simulation import Simulation
from morula.spatial._regions import Reals
from morula.spatial._space import Space, space_of

Dead = Literal["omit", "include", "apart"]
SpaceLike = Simulation | Run | Mapping[str, Any] | None
SPACE_WORDS = ["dimensions", "min", "max", "boundary", "shape"]
MOST_LABELS = 1000


@dataclass
class Sample:
    """The cells that count, with their places and their labels."""

    table: pd.DataFrame
    points: Reals
    space: Space
    labels: Reals  # These are places in `names`.
    names: list[Any]
    known: list[Any]  # These labels are no misspellings, even if no cell has them.

    def numbers(self, column: str) -> Reals:
        try:
            return np.asarray(_column(self.table, column).to_numpy(float, na_value=np.nan))
        except (TypeError, ValueError):
            raise Error(f"the column {column!r} does not hold numbers") from None

    def having(self, name: Any) -> Reals:
        """Which cells have a label."""
        if name in self.names:
            return np.asarray(self.labels == self.names.index(name))
        if self.names and name not in self.known:
            notify(f"no cell has the label {name!r}; there are {self.names[:20]}")
        return np.zeros(len(self.labels), bool)


def _column(table: pd.DataFrame, name: str) -> "pd.Series[Any]":
    if name not in list(table):
        raise unknown("column", name, [str(heading) for heading in table])
    if isinstance(table[name], pd.DataFrame):
        raise Error(f"the cells have several columns called {name!r}")
    return table[name]


def _own_table(cells: Any, wanted: Sequence[str]) -> tuple[pd.DataFrame, str] | None:
    """A run's cells with x, y and any z as columns, and the keys of their space; or None for
    a table from elsewhere."""
    if isinstance(cells, Population):
        usual = [name for name in ("id", "x", "y", "z", "dead") if name in cells.columns]
        columns = cells._copy(list(dict.fromkeys([*usual, *wanted])))
        return pd.DataFrame(columns), space_text(cells._sim.keys)
    if not (hasattr(cells, "obsm") or isinstance(cells, pd.DataFrame | Mapping)):
        raise Error(
            "the cells must be sim.cells, a DataFrame, a dict of arrays or an AnnData, "
            f"not a {type(cells).__name__}"
        )
    noted = (cells.uns if hasattr(cells, "obsm") else getattr(cells, "attrs", {})).get(SPACE)
    if noted is None:
        return None
    if hasattr(cells, "obsm"):
        if "spatial" not in cells.obsm or np.shape(cells.obsm["spatial"])[1:] not in ((2,), (3,)):
            raise Error("the AnnData needs the cells' places in obsm['spatial'], in 2 or 3 columns")
        places = dict(zip("xyz", np.asarray(cells.obsm["spatial"]).T, strict=False))
        cells = cells.obs.drop(columns=["x", "y", "z"], errors="ignore").assign(**places)
    if "id" in list(cells) and not _column(cells, "id").is_unique:
        notify("the cells' ids repeat, so they may be of several times, which all count together")
    return pd.DataFrame(cells), str(noted)


def _input_keys(given: SpaceLike) -> dict[str, str]:
    if isinstance(given, Simulation | Run):
        keys = {name: given.keys.get(name) for name in _reading.INPUT_KEYS}
    elif isinstance(given, Mapping):
        keys = {name: value for name, value in flatten(given) if name in _reading.INPUT_KEYS}
    elif given is None:
        keys = {}
    else:
        raise Error(f"space is {given!r}; give a simulation, a run, or a dict of the space's keys")
    texts = {name: as_text(value) for name, value in keys.items() if value is not None}
    return {name: text for name, text in texts.items() if text}


def _foreign_table(cells: Any, wanted: Sequence[str], space: SpaceLike) -> pd.DataFrame:
    """The rows that `cells.add` would take, with the columns that it would make of them."""
    frame, keys = tables.as_table(cells, "\n".join(wanted)), _input_keys(space)
    assert isinstance(frame, pd.DataFrame)  # A path has been refused.
    if not len(frame):
        return frame.assign(x=0.0, y=0.0, z=0.0)
    is_lent = isinstance(space, Simulation | Run)
    if is_lent and tables.looks_like_result(frame):
        keys = {}  # They are about the table that the run started from.
    if "type" in list(frame):
        keys.setdefault("input.column.type", "type")
    if "diameter" not in wanted:
        keys |= dict.fromkeys(_reading.SIZE_KEYS, "none")
    try:
        reading = _reading.read(frame, keys)
    except Error as error:
        advice = ". A measure takes `input` keys in `space`" if "input." in str(error) else ""
        raise Error(f"{error}{advice}") from None
    for notice in reading.notices:
        if "type" in wanted or "input.column.type" not in notice:
            notify(notice)
    x = reading.source("x")
    is_plain = x is not None and x.heading == "x" and not frame.attrs["remarks"]
    if is_lent and is_plain and keys.keys() & _reading.MOVING_KEYS:
        notify(
            "input.scale and input.offset of `space` apply to these cells as in cells.add(); if "
            "their positions are those of the run already, give the space as a dict"
        )
    table = frame[reading.receipt.is_taken]
    read = {name: values.to_numpy() for name, values in reading.cells.items()}
    if (types := reading.source("type")) and types.heading in list(table):
        read["type"] = _column(table, types.heading).array  # These keep their order and their gaps.
    if table.columns.nlevels > 1:
        table = table.set_axis(table.columns.get_level_values(-1), axis=1)
    others = [name not in ("x", "y", "z", "dead", *read) for name in table.columns]
    return table.loc[:, others].assign(**read)


def _space(table: pd.DataFrame, noted: str | None, given: SpaceLike) -> Space:
    if isinstance(given, Simulation | Run):
        return space_of(space_text(given.keys))
    if given is None and noted is not None:
        return space_of(str(noted))
    has_depth = "z" in list(table) and _column(table, "z").nunique() > 1
    keys = {"space.dimensions": "3" if has_depth else "2"}
    if given is None:
        notify(
            f"the table does not say what space its cells are in, so that is taken as "
            f"{keys['space.dimensions']}D, without walls or periodic faces; to say so, give "
            f"space={{'dimensions': {keys['space.dimensions']}}}, or the simulation as `space`"
        )
    for name, value in flatten(given or {}):
        if name in SPACE_WORDS:
            keys[f"space.{name}"] = as_text(value)
        elif name not in _reading.INPUT_KEYS:
            words = ", ".join([*SPACE_WORDS, *_reading.INPUT_KEYS])
            raise Error(f"space has no key {name!r}; it takes {words}")
    shape = keys.get("space.shape", "box")
    if shape != "box" and not (shape in ("ball", "cylinder") and "space.min" in keys):
        raise Error(f"the space's shape is {shape!r}; give ball or cylinder, with a min and a max")
    if noted is not None and (margin := space_of(str(noted)).margin):
        keys["mechanics.margin"] = margin
    return space_of(json.dumps(keys))


def _labels(table: pd.DataFrame, by: str | None) -> tuple[Reals, list[Any]]:
    if by is None:
        return np.zeros(len(table), np.intp), ["all"]
    labels, found = pd.factorize(_column(table, by), sort=True)
    names = found.tolist()
    if (labels < 0).any():
        names += [] if "none" in names else ["none"]
        labels = np.where(labels < 0, names.index("none"), labels)
    return labels, names


def read_cells(
    cells: Any, by: str | None, dead: Dead, space: SpaceLike, columns: Sequence[str] = ()
) -> Sample:
    """`columns` names those that the measure will ask for, beside the places and the labels."""
    if dead not in ("omit", "include", "apart"):
        raise Error(f"dead is {dead!r}; give 'omit', 'include' or 'apart'")
    cells = cells.cells if isinstance(cells, Simulation | Run) else cells
    wanted = [*columns, *([] if by is None else [by])]
    table, noted = _own_table(cells, wanted) or (_foreign_table(cells, wanted, space), None)
    if noted and not isinstance(space, Simulation | Run) and (keys := _input_keys(space)):
        notify(f"{next(iter(keys))} has no effect, as these cells are a run's own")
    if by == "type" and by not in list(table):
        table = table.assign(type="cell")
    types = cells.types if isinstance(cells, Population) and by == "type" else []
    sample = Sample(table, np.empty(0), _space(table, noted, space), *_labels(table, by), types)
    if sample.space.dimensions == 3 and "z" not in list(table):
        raise Error(
            "the cells' space is 3D, but they have no z; to measure a slice in its plane, give "
            "space={'dimensions': 2}"
        )
    sample.points = np.column_stack([sample.numbers(x) for x in "xyz"[: sample.space.dimensions]])
    is_lost = ~np.isfinite(sample.points).all(axis=1)
    if is_lost.any():
        raise Error(f"the cell in row {table.index[is_lost.argmax()]!r} has no finite position")
    # The column counts the steps for which a body has yet to stay.
    is_dead = sample.numbers("dead") > 0 if "dead" in list(table) else np.zeros(len(table), bool)
    if dead == "apart":
        bodies = ["dead" if by is None else f"dead {name}" for name in sample.names]
        sample.names = ["live"] if by is None else sample.names
        if set(bodies) & set(sample.names):
            raise Error(f"dead='apart' would give the dead a label that {by!r} has already")
        sample.known = [*types, *(f"dead {name}" for name in types)]
        sample.labels = sample.labels + len(bodies) * is_dead
        sample.names += bodies
    elif dead == "omit" and is_dead.any():
        sample.table, sample.points = table[~is_dead], sample.points[~is_dead]
        sample.labels = sample.labels[~is_dead]
    return sample


def expect_few_labels(sample: Sample, by: str | None, headings: Sequence[str]) -> None:
    """A result has rows or columns for each label, and a column `by` beside its own `headings`."""
    if len(sample.names) > MOST_LABELS:
        raise Error(
            f"the column {by!r} has {len(sample.names):,} labels, and the limit is {MOST_LABELS:,}"
        )
    if by in headings:
        raise Error(f"the result has a column {by!r} of its own; rename that of the cells")
