"""Draws a finished run, from the tables and arrays that it has written."""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula._figures import films, plots
from morula._figures.options import NOTEBOOK_SIZE, Options, as_options
from morula._figures.stills import AGENT, Still, draw_picture, playing, take_still
from morula.display import Movie, Picture
from morula.errors import Error
from morula.keys import PathLike, as_path, minutes

if TYPE_CHECKING:
    from morula.runs import Run
    from morula.snapshots import Snapshot

START_COLUMNS = ["start_x", "start_y", "start_z"]


def _with_clones(run: "Run", cells: pd.DataFrame) -> pd.DataFrame:
    """A run keeps the clones in its lineage, and not beside its cells."""
    return cells.assign(clone=cells["id"].map(run.lineage.set_index("id")["clone"]))


def _agents_of(table: pd.DataFrame, place: int, types: list[str], column: str) -> NDArray[Any]:
    agents = np.zeros(len(table), AGENT)
    agents["at"] = table[["x", "y", "z"]]
    agents["start"] = table[START_COLUMNS] if _has_segments(table, place) else agents["at"]
    agents["diameter"], agents["population"] = table["diameter"], place
    agents["type"] = pd.Index(types).get_indexer(table["type"])
    agents["is_dead"] = table["dead"] != 0 if place == 0 and "dead" in table else 0
    agents["value"] = table[column] if _has_numbers(table, column) else np.nan
    return agents


def _has_segments(table: pd.DataFrame, place: int) -> bool:
    return place > 0 and all(name in table for name in START_COLUMNS)


def _has_numbers(table: pd.DataFrame, column: str) -> bool:
    return column in table and (table.empty or pd.api.types.is_numeric_dtype(table[column]))


def _still_of(run: "Run", snapshot: "Snapshot | None", options: Options) -> Still:
    """Gives a snapshot, or else the end of the run, with only the column and the field to draw."""
    column = options.get("colour") or run.keys.get("view.colour") or "type"
    layer = options.get("field") or run.keys.get("view.field") or "auto"
    # A copy of a snapshot keeps what it reads only for now, so a film needs the memory of one.
    state: Run | Snapshot = replace(snapshot) if snapshot else run
    tables = dict(state.populations)
    if column == "clone" and column not in tables["cells"]:
        tables["cells"] = _with_clones(run, tables["cells"])
    recorded = {one["name"]: one for one in run.record.get("populations", [])}
    labels = recorded.get("cells", {}).get("labels", {}).get(column, [])
    if labels and not _has_numbers(tables["cells"], column):  # agents.csv has the labels as text.
        numbers = pd.Index(labels).get_indexer(tables["cells"][column])
        tables["cells"] = tables["cells"].assign(**{column: numbers})
    populations, agents = [], []
    for place, (name, table) in enumerate(tables.items()):
        types = list(
            dict.fromkeys([*recorded.get(name, {}).get("types", []), *table["type"].unique()])
        )
        populations.append(
            {"name": name, "types": types, "has_segments": _has_segments(table, place)}
        )
        agents.append(_agents_of(table, place, types, column))
    has_column = any(_has_numbers(table, column) for table in tables.values())
    layout: dict[str, Any] = {
        "settings": run.keys,
        "inputs": run.record.get("inputs"),
        "populations": populations,
        "column": column if has_column else None,
        "labels": labels,
    }
    # The playback decides whether `auto` shows the first field.
    layer = next(iter(run.record["fields"]), "none") if layer == "auto" else layer
    fields = {} if layer == "none" else state.fields
    voxels = np.ascontiguousarray(fields.get(layer, []), dtype=float)
    if layer in fields:
        layout["layer"] = {"name": layer, "width": voxels.shape[2]}
    step = (
        round(snapshot.time / minutes(str(run.keys["time.step"])))
        if snapshot
        else run.record["steps"]
    )
    return Still(json.dumps(layout), step, np.concatenate(agents), voxels)


def show(run: "Run", snapshot: "Snapshot | None", view: Mapping[str, Any]) -> Picture:
    options = as_options(view)
    with playing(_still_of(run, snapshot, options)) as playback:
        return draw_picture(playback, options)


def plot(
    run: "Run", snapshot: "Snapshot | None", ax: Any, section: bool, view: Mapping[str, Any]
) -> Any:
    options = plots.as_plot_options(view)
    with playing(_still_of(run, snapshot, options)) as playback:
        still = take_still(playback, options)
    return plots.draw(still, ax, section)


def movie(run: "Run", path: PathLike, fps: float, refit: bool, view: Mapping[str, Any]) -> Movie:
    if not run.snapshots:
        raise Error(f"{str(run.folder)!r} holds no snapshots; the key snapshot.every writes them")
    options = NOTEBOOK_SIZE | as_options(view)
    film = films.Film(as_path(path), fps, refit, options)
    read = partial(_still_of, run, options=options)
    with playing(read(run.snapshots[0])) as playback:
        film.write(playback, lambda: map(read, run.snapshots))
    return Movie(film.path)
