"""Brings any table of cells into a PhysiCell project as the cells that it starts with.

A project's own reader knows behaviours and distributions. It knows no units, no samples, and no
state of a cell, such as its damage or its death. So the usual reader goes over the table first, and
the state is assigned once the cells are there.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from morula import _reading
from morula._columns import Layout
from morula._engine import Engine
from morula._library import lib
from morula._projects import column_name
from morula._round_trip.origins import Original, last_receipt, note_arrival
from morula.errors import Error
from morula.populations import assign_columns
from morula.tables import TABLE, looks_like_result

TYPE_HEADINGS = ("type", "cell type", "cell_type", "celltype", "type name")


def _keys_of_project(frame: pd.DataFrame, keys: Mapping[str, str]) -> dict[str, str]:
    """Unless the keys say otherwise, the type and the size are found as a project finds them."""
    found = dict(keys)
    headings = list(map(str, frame.columns))
    types = [name for name in headings if name.lower() in TYPE_HEADINGS]
    if [name.lower() for name in headings[2:3]] == ["z"]:
        types += headings[3:4]
    if types:
        found.setdefault("input.column.type", types[0])
    if not any(key in keys for key in _reading.SIZE_KEYS):
        found |= {key: "none" for key in _reading.SIZE_KEYS if not key.endswith("volume")}
    return found


class ProjectTable:
    """`frame` is a table of `as_table`, and `table` is the one for the project's reader."""

    def __init__(self, frame: pd.DataFrame, keys: Mapping[str, str]) -> None:
        self._is_result = looks_like_result(frame)
        if self._is_result:
            keys = {name: keys[name] for name in keys.keys() - _reading.MOVING_KEYS}
        # A project's volumes may be empty, so only their unit is asked for.
        volumes = [name for name in frame.columns if str(name).lower() == "volume"]
        reading = self._reading = _reading.read(
            frame.assign(**dict.fromkeys(volumes, 1)), _keys_of_project(frame, keys)
        )
        if not reading.source("type"):
            raise Error(
                f"{TABLE} has no column of types, which a project needs; name one with "
                "input.column.type"
            )
        cells = reading.cells.reset_index(drop=True)
        rest = frame[reading.receipt.is_taken].reset_index(drop=True)
        table = cells.drop(columns=["diameter", "dead"], errors="ignore")
        size = reading.source(*_reading.SIZES)
        if size and size.heading not in volumes:
            table["volume"] = np.pi / 6 * cells["diameter"] ** 3
        elif size and size.scale != 1:
            table["volume"] = pd.to_numeric(rest[size.heading], errors="coerce") * size.scale
        elif size:
            table["volume"] = rest[size.heading]
        # Any other column may name a behaviour. None of CellProfiler's, in two rows, does.
        read = {"x", "y", "z", *volumes, *(one.heading for one in reading.receipt.sources)}
        if frame.columns.nlevels == 1:
            table = pd.concat(
                [table, rest.loc[:, [str(name) not in read for name in rest]]], axis=1
            )
        table.attrs = {}
        self.table = table

    def _state(self, layout: Layout) -> dict[str, Any]:
        """The columns of a run's own table that the project's cells have too."""
        table = self.table
        # A heading that the project has read, such as custom:NAME, wins over the run's custom_NAME.
        settled = {column_name(str(name)) for name in table if column_name(str(name)) != name}
        settled |= {"type", "volume", "nuclear_volume"}
        state = {
            one.name: table[one.name].to_numpy()
            for one in layout.columns
            if one.name in list(table) and not one.is_fixed and one.name not in settled
        }
        if "volume" in list(table) and "diameter" in state:
            volumes = pd.to_numeric(table["volume"], errors="coerce").to_numpy(float)
            if not np.allclose(np.pi / 6 * state["diameter"] ** 3, volumes, rtol=1e-6, atol=0):
                del state["diameter"]  # One has been changed, and the project has taken the volume.
        return state

    def finish(self, engine: Engine, original: Original | None) -> None:
        """It is called once the project has read the table."""
        note_arrival(engine, original, self._reading.receipt)
        is_taken = last_receipt(engine, len(self.table)).is_taken
        layout = Layout.of(lib.mor_sim_cells(engine.handle))
        state = self._state(layout) if self._is_result else {}
        idle = [f"the column '{name}' has no effect" for name in (state and ["id", *state])]
        if "diameter" in state:  # The cells get their sizes back, whatever a distribution drew.
            idle.append("the column 'volume' of ")
        engine.notices[:] = [
            *self._reading.notices,
            *(one for one in engine.notices if not any(text in one for text in idle)),
        ]
        cells = self._reading.cells
        if "dead" in cells and (count := cells["dead"][is_taken].sum()):
            state["dead"] = cells["dead"].to_numpy(int)
            engine.notices.append(
                f"{TABLE} does not say how its {count} dead cells died, so each begins an apoptosis"
            )
        if state and is_taken.any():
            assign_columns(engine, {name: values[is_taken] for name, values in state.items()})
