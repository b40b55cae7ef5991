"""Asks the engine's reader of tables what a table means, without a run for its cells to join.

The spatial measures and a PhysiCell project thus heed the same units, axes and samples as
`cells.add` does in any other model.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from morula._columns import Layout
from morula._engine import Engine
from morula._library import address, encode, ffi, lib
from morula._round_trip.origins import Receipt, Source, last_receipt
from morula.tables import TABLE, as_csv

SIZES = ("diameter", "radius", "volume", "area")
SIZE_KEYS = [f"input.column.{size}" for size in SIZES]
INPUT_KEYS = [f"input.{name}" for name in ("scale", "offset", "frame", "object")]
INPUT_KEYS += [f"input.column.{name}" for name in ("x", "y", "z", "type", "frame", "dead")]
INPUT_KEYS += SIZE_KEYS
MOVING_KEYS = {"input.scale", "input.offset"}
_MODEL_NAME = ffi.new("char[]", b"bare")


@contextmanager
def bare_engine(keys: Mapping[str, str], prepare: Callable[[Engine], None]) -> Iterator[Engine]:
    """An engine without a model, which no other rank has a part in. It is never stepped."""
    model = ffi.new("mor_model *", {"name": _MODEL_NAME})
    engine = Engine(model, lambda engine, _: prepare(engine), joins=False)
    try:
        check_quietly(engine, lib.mor_table_expect(engine.handle, ffi.NULL))
        for name, value in {**keys, "run.backend": "cpu", "mechanics.enabled": "false"}.items():
            check_quietly(engine, lib.mor_sim_set(engine.handle, encode(name), encode(value)))
        check_quietly(engine, lib.mor_sim_start(engine.handle))
        yield engine
    finally:
        engine.close()


def check_quietly(engine: Engine, status: int) -> None:
    engine.notices.clear()  # They are about a run, and there is none.
    engine.check(status)


class Reading(NamedTuple):
    """`cells` has the rows that were taken, and those of the columns x, y, z, type, diameter and
    dead that the table gave. Its lengths are in um."""

    cells: pd.DataFrame
    receipt: Receipt
    notices: list[str]

    def source(self, *targets: str) -> Source | None:
        return next((one for one in self.receipt.sources if one.target in targets), None)


def _is_about_table(notice: str) -> bool:
    """Whether a notice says that the table may have been misread, and not what a run would lack."""
    if " is read as " in notice:
        return "positions are taken as um" in notice
    return "nothing reads it" not in notice and "dead_duration" not in notice


def _read_once(frame: pd.DataFrame, keys: Mapping[str, str]) -> Reading:
    with bare_engine(keys, lambda engine: None) as engine:
        path = engine.scratch / "table.csv"
        path.write_bytes(as_csv(frame))
        engine.names[str(path)] = TABLE
        status = lib.mor_table_add(engine.handle, encode(str(path)), encode(TABLE), False)
        notices = list(filter(_is_about_table, engine.notices))
        check_quietly(engine, status)
        receipt, cells = last_receipt(engine, len(frame)), lib.mor_sim_cells(engine.handle)
        layout = Layout.of(cells)
        columns = [layout.column(name) for name in ("x", "y", "z", "type", "diameter")]
        arrays = [np.empty(lib.mor_population_count(cells), one.dtype) for one in columns]
        indices = [one.index for one in columns]
        engine.check(lib.mor_columns_copy(cells, len(arrays), indices, list(map(address, arrays))))
    values: dict[str, Any] = {one.name: array for one, array in zip(columns, arrays, strict=True)}
    values["type"] = np.array(layout.types, dtype=object)[values["type"]]
    given = {"diameter" if one.target in SIZES else one.target for one in receipt.sources}
    values = {name: column for name, column in values.items() if name in given}
    return Reading(pd.DataFrame(values, frame.index[receipt.is_taken]), receipt, notices)


def read(frame: pd.DataFrame, keys: Mapping[str, str]) -> Reading:
    """Reads a table of `as_table` with some of the `INPUT_KEYS`."""
    # The reader would want a column of the cells for this mark.
    frame = frame.loc[:, [str(name).strip().lower() != "fixed" for name in frame.columns]]
    living = _read_once(frame, keys)
    if not living.source("dead"):
        return living
    # Without a model the reader leaves out the dead, so they are the rows that this reading adds.
    every = _read_once(frame, {**keys, "input.column.dead": "none"})
    is_taken = every.receipt.is_taken
    cells = every.cells.assign(dead=~living.receipt.is_taken[is_taken])
    return Reading(cells, Receipt(is_taken, living.receipt.sources), living.notices)
