"""How the tables that `cells.add` was given reach an engine."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from morula._engine import Engine
from morula._library import lib
from morula.errors import Error
from morula.populations import append
from morula.tables import Table

if TYPE_CHECKING:
    from morula._description import Description

TABLE = "the table of cells"


def is_empty(table: Table) -> bool:
    return isinstance(table, pd.DataFrame) and table.empty


def can_be_first(description: "Description") -> bool:
    """Whether the key input.agents is free for a table, which the engine reads as it starts."""
    is_free = description.table is None and "input.agents" not in description.keys
    return is_free and not description.config


def offer(table: Table | None, later: "list[LaterTable]", engine: Engine) -> dict[str, str]:
    """Gives an engine the tables of a description before it starts, and returns keys to set."""
    if table is None:
        return {}
    if isinstance(table, pd.DataFrame):
        path = str(engine.scratch / "cells.csv")
        table.to_csv(path, index=False)
        engine.names[path] = TABLE
    else:
        path = str(table)
        engine.names[path] = table.name
    return {"input.agents": path}


def is_at_fault(table: Table | None, error: Error) -> bool:
    """Whether an engine's failure to start is about its first table."""
    return (table.name if isinstance(table, Path) else TABLE) in str(error)


class LaterTable:
    """Cells that join an engine which has started. `types` has the names of their types."""

    def __init__(self, table: Table, description: "Description") -> None:
        self._frame = frame = _read(table, description)
        self.types = list(map(str, frame["type"].unique())) if "type" in frame else ["cell"]

    def add_to(self, engine: Engine) -> None:
        append(engine, lib.mor_sim_cells(engine.handle), self._frame)


def _read(table: Table, description: "Description") -> pd.DataFrame:
    """A table with the engine's own headings. Any other goes through the engine's reader."""
    from morula.simulation import Simulation

    keys = description.keys
    inputs = {k: v for k, v in keys.items() if k.startswith("input.") and k != "input.agents"}
    if isinstance(table, pd.DataFrame) and not inputs:
        own = {"id", "x", "y", "z", "type", "diameter", *description.columns}
        if {"x", "y"} <= set(table) <= own:
            return table
    sizes = {k: v for k, v in keys.items() if k.startswith("type.") and k.endswith(".diameter")}
    with Simulation._aside(inputs | sizes) as reader:
        reader._description.columns = description.columns
        reader._description.types, reader._adds_later = description.types, True
        reader.cells.add(table)
        return reader.cells.to_pandas()
