"""Draws a finished run, from the tables and arrays that it has written."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula._engine import notify
from morula._figures import films, plots
from morula._figures.options import NOTEBOOK_SIZE, Options, as_options
from morula._figures.stills import AGENT, Still, draw_picture, playing
from morula.display import Movie, Picture
from morula.errors import Error
from morula.keys import PathLike, as_path, minutes

if TYPE_CHECKING:
    from morula.runs import Run
    from morula.snapshots import Snapshot

START_COLUMNS = ["start_x", "start_y", "start_z"]


def has_own_clone_column(run: "Run") -> bool:
    """Whether the name `clone` means a column of the user's, and so not the lineage's clones."""
    recorded: Mapping[str, Any] = next(iter(run.record.get("populations", [])), {})
    if "has_own_clone_column" in recorded:
        return bool(recorded["has_own_clone_column"])
    # An older run's record does not say, but its results never hold the lineage's clones.
    return "agents.csv" in run._files and "clone" in run.cells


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


class _Reader:
    """Reads states of a run as stills, with only the column and the field that are to be drawn."""

    def __init__(self, run: "Run", options: Options) -> None:
        self._run = run
        self._recorded = {one["name"]: one for one in run.record.get("populations", [])}
        # A type has the same number in all stills, even if the record does not list it.
        self._types = {name: list(one["types"]) for name, one in self._recorded.items()}
        self.column: str = options.get("colour") or run.keys.get("view.colour") or "type"
        layer = options.get("field") or run.keys.get("view.field") or "auto"
        # The playback decides whether `auto` shows the first field.
        self._layer = next(iter(run.record["fields"]), "none") if layer == "auto" else layer
        self._labels = self._recorded.get("cells", {}).get("labels", {}).get(self.column, [])

    def _with_numbers(self, cells: pd.DataFrame) -> pd.DataFrame:
        """Gives the cells with the numbers of the column, where the run has those elsewhere."""
        run, column = self._run, self.column
        lacks_clones = column == "clone" and column not in cells and "lineage.csv" in run._files
        if lacks_clones and not has_own_clone_column(run):
            return cells.assign(clone=cells["id"].map(run.lineage.set_index("id")["clone"]))
        if self._labels and column in cells and not _has_numbers(cells, column):
            # agents.csv has the labels as text.
            return cells.assign(**{column: pd.Index(self._labels).get_indexer(cells[column])})
        return cells

    def read(self, snapshot: "Snapshot | None") -> Still:
        """Gives a snapshot, or else the end of the run."""
        run = self._run
        # A copy of a snapshot keeps what it reads only for now, so a film needs the memory of one.
        state: Run | Snapshot = replace(snapshot) if snapshot else run
        tables = dict(state.populations)
        tables["cells"] = self._with_numbers(tables["cells"])
        populations, agents = [], []
        for place, (name, table) in enumerate(tables.items()):
            types = list(dict.fromkeys([*self._types.get(name, []), *table["type"].unique()]))
            self._types[name] = types
            populations.append(
                {"name": name, "types": types, "has_segments": _has_segments(table, place)}
            )
            agents.append(_agents_of(table, place, types, self.column))
        populations[0]["has_own_clone_column"] = self.column == "clone" and has_own_clone_column(
            run
        )
        has_column = any(_has_numbers(table, self.column) for table in tables.values())
        layout: dict[str, Any] = {
            "settings": run.keys,
            "inputs": run.record.get("inputs"),
            "populations": populations,
            "column": self.column if has_column else None,
            "labels": self._labels,
        }
        fields = {} if self._layer == "none" else state.fields
        voxels = np.ascontiguousarray(fields.get(self._layer, []), dtype=float)
        if self._layer in fields:
            layout["layer"] = {"name": self._layer, "width": voxels.shape[2]}
        step = (
            round(snapshot.time / minutes(str(run.keys["time.step"])))
            if snapshot
            else run.record["steps"]
        )
        return Still(json.dumps(layout), step, np.concatenate(agents), voxels)


def show(run: "Run", snapshot: "Snapshot | None", view: Mapping[str, Any]) -> Picture:
    options = as_options(view)
    with playing(_Reader(run, options).read(snapshot)) as playback:
        return draw_picture(playback, options)


def plot(run: "Run", snapshot: "Snapshot | None", request: plots.Request) -> Any:
    with playing(_Reader(run, request.options).read(snapshot)) as playback:
        still = request.take_still(playback, run.keys)
    return request.draw(still)


def _has_column(still: Still) -> bool:
    return json.loads(still.layout)["column"] is not None


def movie(run: "Run", path: PathLike, fps: float, refit: bool, view: Mapping[str, Any]) -> Movie:
    if not run.snapshots:
        raise Error(f"{str(run.folder)!r} holds no snapshots; the key snapshot.every writes them")
    options = NOTEBOOK_SIZE | as_options(view)
    film, reader = films.Film(as_path(path), fps, refit, options), _Reader(run, options)
    # The playback takes its column from the still that starts it. A run may gain or lose columns.
    opening = reader.read(run.snapshots[0])
    if not _has_column(opening):
        opening = reader.read(run.snapshots[-1])
    is_complete = True

    def stills() -> Iterator[Still]:
        nonlocal is_complete
        for still in map(reader.read, run.snapshots):
            is_complete &= _has_column(still)
            yield still

    with playing(opening) as playback:
        film.write(playback, stills)
    if _has_column(opening) and not is_complete:
        notify(f"some snapshots have no column {reader.column!r}, so their cells are pale grey")
    return Movie(film.path)
