"""The lineage as a table: who descends from whom, and the clone and generation of each cell."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula._columns import Layout, notice_late_start
from morula._engine import Engine
from morula._library import decode, ffi, lib
from morula.errors import Error

HEADINGS = ["id", "mother", "type", "born", "ended", "fate"]
_ROW = np.dtype(
    [
        ("id", np.int64),
        ("mother", np.int64),
        ("born", float),
        ("ended", float),
        ("type", np.int32),
        ("fate", np.int32),
    ]
)


def rows_of_mothers(table: pd.DataFrame) -> NDArray[np.intp]:
    """The row of each cell's mother, which comes before its own, or -1 for a founder."""
    ids, mothers = table["id"].to_numpy(), table["mother"].to_numpy()
    if (np.diff(ids) <= 0).any():
        raise Error("the lineage is damaged: its ids do not rise from row to row")
    rows = np.searchsorted(ids, mothers).clip(max=len(ids) - 1)
    is_lost = (mothers != -1) & ((ids[rows] != mothers) | (mothers >= ids))
    if is_lost.any():
        raise Error(
            f"the lineage is damaged: the mother of cell {ids[is_lost][0]} is "
            f"{mothers[is_lost][0]}, and no earlier cell has that id"
        )
    return np.where(mothers == -1, -1, rows)


def completed(table: pd.DataFrame, start: float, time: float) -> pd.DataFrame:
    """Adds `clone` and `generation` to the columns of lineage.csv, and the times that it spans."""
    mothers = rows_of_mothers(table)
    has_mother = mothers >= 0
    # A mother's third daughter is born three divisions after the mother was.
    turns = pd.Series(mothers).groupby(mothers).cumcount().to_numpy() + 1
    divisions = np.where(has_mother, turns, 0)
    # Each round doubles the number of mothers that a cell has gone back through.
    ancestors = np.where(has_mother, mothers, np.arange(len(table)))
    while (ancestors[ancestors] != ancestors).any():
        divisions, ancestors = divisions + divisions[ancestors], ancestors[ancestors]
    table["clone"] = table["id"].to_numpy()[ancestors]
    table["generation"] = divisions + np.bincount(mothers[has_mother], minlength=len(table))
    table.attrs |= {"start": start, "time": time}
    return table


def of_engine(engine: Engine) -> pd.DataFrame:
    """The lineage of a started simulation. Under MPI every rank calls this, and gets all of it."""
    listed, count = ffi.new("mor_lineage_row **"), ffi.new("size_t *")
    try:
        engine.check(lib.mor_lineage_copy(engine.handle, listed, count))
        rows = np.frombuffer(ffi.buffer(listed[0], count[0] * _ROW.itemsize), _ROW)
        columns: dict[str, Any] = {name: rows[name].copy() for name in HEADINGS}
    finally:
        lib.mor_py_free(listed[0])
    cells = lib.mor_sim_cells(engine.handle)
    fates = [decode(lib.mor_fate_name(fate)) for fate in range(columns["fate"].max(initial=0) + 1)]
    columns["ended"][columns["fate"] == 0] = np.nan
    columns["fate"] = np.array(fates, dtype=object)[columns["fate"]]
    columns["type"] = np.array(Layout.of(cells).types, dtype=object)[columns["type"]]
    start = lib.mor_lineage_start(cells)
    notice_late_start(start)
    return completed(pd.DataFrame(columns), start, lib.mor_sim_time(engine.handle))


def of_file(table: pd.DataFrame, time: float) -> pd.DataFrame:
    """The lineage of a run that ended at `time`, from what its lineage.csv holds."""
    if missing := [name for name in HEADINGS if name not in table]:
        raise Error(f"the lineage is damaged: it has no column {missing[0]!r}")
    born, ended = table["born"], table["ended"].fillna(time)
    # The file's times are rounded to their shortest decimals.
    is_sound = (born >= 0) & (born <= ended) & (ended <= time * (1 + 1e-9))
    if not is_sound.all():
        raise Error(
            f"the lineage is damaged: the times of cell {table['id'][~is_sound].iloc[0]} do not "
            f"lie in order between minute 0 and the run's end at minute {time:g}"
        )
    return completed(table, 0.0, time)
