"""Reads what the spatial measures need from any table of cells."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from morula._columns import unknown
from morula._engine import notify
from morula._space_keys import SPACE, space_text
from morula.errors import Error
from morula.keys import as_text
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


def _as_table(cells: Any, wanted: Sequence[str]) -> tuple[pd.DataFrame, str | None]:
    """The cells with x, y and any z as columns, and the keys of their space if they have those."""
    if isinstance(cells, Simulation | Run):
        cells = cells.cells
    if isinstance(cells, Population):
        usual = [name for name in ("id", "x", "y", "z", "dead") if name in cells.columns]
        columns = cells._copy(list(dict.fromkeys([*usual, *wanted])))
        return pd.DataFrame(columns), space_text(cells._sim.keys)
    if hasattr(cells, "obsm"):
        if "spatial" not in cells.obsm or np.shape(cells.obsm["spatial"])[1:] not in ((2,), (3,)):
            raise Error("the AnnData needs the cells' places in obsm['spatial'], in 2 or 3 columns")
        places = dict(zip("xyz", np.asarray(cells.obsm["spatial"]).T, strict=False))
        table = cells.obs.drop(columns=["x", "y", "z"], errors="ignore").assign(**places)
        return table, cells.uns.get(SPACE)
    if not isinstance(cells, pd.DataFrame | Mapping):
        raise Error(
            "the cells must be sim.cells, a DataFrame, a dict of arrays or an AnnData, "
            f"not a {type(cells).__name__}"
        )
    try:
        return pd.DataFrame(cells), getattr(cells, "attrs", {}).get(SPACE)
    except ValueError as error:
        raise Error(f"the cells are no table: {error}") from None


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
    elif not isinstance(given, Mapping):
        raise Error(f"space is {given!r}; give a simulation, a run, or a dict of the space's keys")
    for name, value in (given or {}).items():
        if name not in SPACE_WORDS:
            raise Error(f"space has no key {name!r}; it takes {', '.join(SPACE_WORDS)}")
        keys[f"space.{name}"] = as_text(value)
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
    table, noted = _as_table(cells, [*columns, *([] if by is None else [by])])
    if by == "type" and by not in list(table):
        table = table.assign(type="cell")
    own = cells.cells if isinstance(cells, Simulation) else cells
    types = own.types if isinstance(own, Population) and by == "type" else []
    sample = Sample(table, np.empty(0), _space(table, noted, space), *_labels(table, by), types)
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
