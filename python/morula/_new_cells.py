"""How the tables that `cells.add` was given reach an engine."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from morula._engine import Engine
from morula._library import decode, encode, ffi, lib
from morula._many.job import current_files
from morula._project_table import ProjectTable
from morula._reading import INPUT_KEYS, MOVING_KEYS
from morula._round_trip.origins import Original, note_arrival
from morula.errors import Error
from morula.keys import minutes
from morula.tables import TABLE, Table, as_csv, is_result, with_step

if TYPE_CHECKING:
    from morula._description import Description


def is_empty(table: Table) -> bool:
    return isinstance(table, pd.DataFrame) and table.empty


def can_be_first(description: "Description") -> bool:
    """Whether the key input.agents is free for a table, which the engine reads as it starts."""
    if description.table is not None or "input.agents" in description.keys:
        return False
    if not description.config:
        return True
    engine = Engine(description.model, lambda engine, define: None, joins=False)
    try:
        engine.check(lib.mor_sim_read_config(engine.handle, encode(str(description.config))))
        return not lib.mor_table_is_named(engine.handle)
    finally:
        engine.close()


def offer(description: "Description", engine: Engine) -> dict[str, str]:
    """Gives an engine the tables of a description before it starts, and returns keys to set."""
    engine.check(lib.mor_table_expect(engine.handle, ffi.NULL))
    for number, cells in enumerate(description.later_tables):
        if not cells.was_refused:
            path = cells.write(engine.scratch / f"expected-{number}")
            engine.check(lib.mor_table_expect(engine.handle, encode(str(path))))
    table, original = description.table, description.first_original
    if table is None:
        return {}
    name, keys = _name_of(table), _input_keys(description, engine)
    engine.finish_first_table = partial(note_arrival, original=original)
    if decode(description.model.name) == "physicell":
        table = _for_project(description, table, keys, engine)
    elif is_result(table) and not original and keys.keys() & MOVING_KEYS:
        engine.notices.append(
            f"{TABLE} is the result of a run, whose positions are in um already, but input.scale "
            "and input.offset apply to it again; unless you mean that, unset them"
        )
    if isinstance(table, pd.DataFrame):
        path = engine.scratch / "cells.csv"
        path.write_bytes(as_csv(table))
    else:
        path = table
    engine.names[str(path)] = name
    return {"input.agents": str(path)}


def _input_keys(description: "Description", engine: Engine) -> dict[str, str]:
    """Those that have a value, for an engine that has read the config but is yet to start."""
    configured = {key: decode(lib.mor_given_key(engine.handle, encode(key))) for key in INPUT_KEYS}
    return {key: text for key in INPUT_KEYS if (text := description.keys.get(key, configured[key]))}


def _for_project(
    description: "Description", table: Table, keys: dict[str, str], engine: Engine
) -> Table:
    """The table for a project's own reader, which knows none of the `input` keys."""
    original = description.first_original
    if isinstance(table, pd.DataFrame):
        translation = ProjectTable(table, keys)
        engine.finish_first_table = partial(translation.finish, original=original)
        return translation.table
    if not keys:
        return table
    # The project starts without cells, and those of the file then join it as a later table's would.
    cells = LaterTable(table, original, description)

    def add(engine: Engine) -> None:
        engine.notices[:] = [one for one in engine.notices if "starts with none" not in one]
        cells.add_to(engine)

    engine.finish_first_table = add
    return pd.DataFrame(columns=["x", "y", "z", "type"])


def for_step_of(engine: Engine, table: Table | None) -> Table | None:
    """Gives another table if the bodies in this one count steps of another length."""
    if not isinstance(table, pd.DataFrame):
        return table
    return with_step(table, minutes(decode(lib.mor_key_value(engine.handle, b"time.step"))))


def _name_of(table: Table | None) -> str:
    return table.name if isinstance(table, Path) else TABLE


def is_at_fault(table: Table | None, error: Error) -> bool:
    """Whether an engine's failure to start is about its first table."""
    return _name_of(table) in str(error)


class LaterTable:
    """Cells that join an engine which has started, whose reader and keys say what the table means.

    `types` has the names of those of their types that are plain without the reader. `original` is
    the AnnData that the table stands for, if any.
    """

    def __init__(self, table: Table, original: Original | None, description: "Description") -> None:
        self._original = original
        self._name, self.was_refused = _name_of(table), False
        self.types: list[str] = []
        self._is_result = is_result(table)
        self._with_bodies: pd.DataFrame | None = None
        if isinstance(table, pd.DataFrame):
            if self._is_result and "id" in list(table):
                table = table.assign(id=range(len(table)))  # A cell may be copied several times.
            self._contents, self._suffix = as_csv(table), ".csv"
            self._with_bodies = table if "dead" in list(table) else None
            if "type" in list(table) and "input.column.type" not in description.keys:
                self.types = [str(name) for name in table["type"].dropna().unique() if name != ""]
            return
        try:
            current_files().note_reading(table)
            # The file may have changed by the time that an engine starts.
            self._contents, self._suffix = table.read_bytes(), "".join(table.suffixes[-2:])
        except OSError as error:
            raise Error(f"cannot read {str(table)!r}: {error.strerror}") from None

    def write(self, stem: Path) -> Path:
        path = stem.with_name(stem.name + self._suffix)
        path.write_bytes(self._contents)
        return path

    def add_to(self, engine: Engine) -> None:
        written = self.write(engine.scratch / "added")
        table = for_step_of(engine, self._with_bodies)
        if isinstance(table, pd.DataFrame) and table is not self._with_bodies:
            written.write_bytes(as_csv(table))
        path = str(written)
        engine.names[path] = self._name
        status = lib.mor_table_add(engine.handle, encode(path), encode(self._name), self._is_result)
        self.was_refused = status != 0
        if not status:  # A notice that is raised as an error must not come between the two.
            note_arrival(engine, self._original)
        engine.check(status)
