"""What `converge` measures beside a model's series, since a behaviour's mistake may show in nothing
else: the values in the cells' columns, and how far the cells have moved."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula._calendar import code_of
from morula._columns import Layout
from morula._library import lib
from morula._many import values
from morula._many.fingerprints import codes_in
from morula._space_keys import space_text
from morula.simulation import Simulation
from morula.spatial._space import space_of

# A spread below this share of the mean may be nothing but rounding, which does depend on the step.
ROUNDING = 1e-5
# A drift may lie near 0. The tolerance is a share of at least this many micrometres.
LEAST_DISTANCE = 100.0


class Watch:
    """Looks at a simulation every so many steps of its coming run.

    It measures all columns, since it is known only afterwards which ones the behaviours have used.
    """

    def __init__(self, sim: Simulation, every: int) -> None:
        self._sim = sim
        self._columns: dict[int, dict[str, float]] = {}  # These two have a row for each step.
        self._moves: dict[int, dict[str, float]] = {}
        self._space = space_of(space_text(sim.keys))
        self._axes = list("xyz"[: self._space.dimensions])
        # Each cell's place at the last look, and its displacement since the first, by its id.
        self._places = self._displacements = pd.DataFrame(columns=self._axes, dtype=float)
        with sim._started():
            period = every * sim._life.stepper.dt
        sim.at(0, self._look, every=period)

    def _look(self) -> None:
        sim = self._sim
        with sim._started() as engine:
            columns = Layout.of(lib.mor_sim_cells(engine.handle)).columns
        names = [one.name for one in columns if not (one.is_fixed or one.is_text or one.labels)]
        cells = sim.cells._copy(["id", "type", *self._axes, *names])
        row = self._columns[sim.step] = {}
        for name in names:
            column = cells[name].astype(float)
            if len(column := column[np.isfinite(column)]):
                mean, spread = column.mean(), column.std()
                row[f"mean({name})"] = mean
                row[f"sd({name})"] = 0.0 if spread < ROUNDING * abs(mean) else spread
        self._moves[sim.step] = self._follow(cells)

    def _follow(self, cells: dict[str, NDArray[Any]]) -> dict[str, float]:
        """A cell that has crossed a periodic face is taken to have gone the shorter way."""
        places = pd.DataFrame({axis: cells[axis] for axis in self._axes}, index=cells["id"])
        moves = np.nan_to_num(places.to_numpy() - self._places.reindex(places.index).to_numpy())
        for axis in np.flatnonzero(self._space.periodic):
            period = self._space.periods[axis]
            moves[:, axis] -= period * np.round(moves[:, axis] / period)
        self._places = places
        self._displacements = self._displacements.reindex(places.index, fill_value=0.0) + moves
        row: dict[str, float] = {}
        for name in pd.unique(cells["type"]):
            own = self._displacements.to_numpy()[cells["type"] == name]
            drifts = zip(self._axes, own.mean(axis=0), strict=True)
            row |= {f"drift_{axis}({name})": drift for axis, drift in drifts}
            row[f"travel({name})"] = np.sqrt((own**2).sum(axis=1).mean())
        return row

    def outcomes(self) -> dict[str, Any]:
        """What `join` takes. Compiled code leaves no trace of its columns but their names."""
        description = self._sim._description
        functions = [
            getattr(one.function, "py_func", one.function) for one in description.behaviours if one
        ]
        outer = [code_of(function) for function in functions]
        codes = [inner for code in outer if code for inner in codes_in(code)]
        texts = {one for code in codes for one in code.co_consts if isinstance(one, str)}
        with self._sim._started() as engine:
            used = texts | engine.written_columns | description.columns.keys()
        columns = _table(self._columns)
        wanted = {f"{kind}({name})" for name in used for kind in ("mean", "sd")}
        return {
            "columns": values.encode(columns),
            "used": [name for name in columns if name in wanted],
            "moves": values.encode(_table(self._moves if functions else {})),
        }


def _table(rows: dict[int, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), index=list(rows), dtype=float)


def join(results: list[dict[str, Any]]) -> tuple[list[pd.DataFrame], dict[str, float]]:
    """Each run's series with what was watched, and the least size of those that have one.

    A column counts in all runs if any has used it. A type without cells has not moved.
    """
    used = list(dict.fromkeys(name for result in results for name in result["used"]))
    moves = [values.decode(result["moves"]) for result in results]
    sizes = {name: LEAST_DISTANCE for own in moves for name in own}
    joined = []
    for result, own in zip(results, moves, strict=True):
        series = values.decode(result["series"])
        columns = values.decode(result["columns"]).reindex(columns=used)
        for watched in (columns, own.reindex(columns=list(sizes)).fillna(0.0)):
            # A measure that has the same name stays the user's.
            watched = watched.drop(columns=series.columns, errors="ignore")
            series = series.join(watched, on="step") if watched.size else series
        joined.append(series)
    return joined, sizes
