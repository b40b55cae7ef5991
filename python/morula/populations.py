"""The agents of a simulation between steps, in order of id."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from morula import _labels, tables
from morula._columns import Column, Layout, readable
from morula._copies import warn_if_written
from morula._engine import Engine
from morula._library import address, encode, ffi, lib
from morula._round_trip.origins import Descent, Original, clones_of, is_anndata
from morula._space_keys import SPACE, space_text
from morula.errors import Error
from morula.keys import minutes

if TYPE_CHECKING:
    from morula.simulation import Simulation


def _stored(engine: Engine, population: Any, column: Column, given: Any, count: int) -> Any:
    """Values as a column stores them, or an error if that would change them."""
    what = f"column {column.name!r}"
    given = column.numbered(_labels.in_unit(given, column.unit, what))
    if not column.may_be_blank:
        _labels.refuse_gaps(given, what)
    try:
        values = np.broadcast_to(given, count)
        if column.index == lib.MOR_TYPE:
            codes, names = pd.factorize(values)
            numbers = [lib.mor_type_add(population, encode(str(name))) for name in names]
            engine.check(min(numbers, default=0) < 0)
            return np.array(numbers, dtype=np.int32)[codes]
        with np.errstate(invalid="ignore"):
            stored = values.astype(column.dtype)
        if column.kind != lib.MOR_REAL and (stored != values).any():
            raise ValueError("it holds whole numbers")
    except (ValueError, TypeError) as error:
        raise Error(f"{what} of {count} cells cannot take that: {error}") from None
    if column.may_be_blank:
        stored[np.isnan(stored)] = np.finfo(float).min
    return stored


def _assign(engine: Engine, population: Any, count: int, arrays: Mapping[Column, Any]) -> None:
    indices = [column.index for column in arrays]
    pointers = [address(array) for array in arrays.values()]
    engine.check(lib.mor_columns_assign(population, count, len(arrays), indices, pointers))


def _copy(engine: Engine, population: Any, names: list[str] | None) -> dict[str, NDArray[Any]]:
    layout = Layout.of(population)
    columns = [layout.column(name) for name in names or layout.names]
    arrays = [np.empty(lib.mor_population_count(population), c.dtype) for c in columns]
    indices, pointers = [column.index for column in columns], list(map(address, arrays))
    engine.check(lib.mor_columns_copy(population, len(columns), indices, pointers))
    return {
        column.name: readable(population, layout, column, array)
        for column, array in zip(columns, arrays, strict=True)
    }


def assign_columns(engine: Engine, values: Mapping[str, Any]) -> None:
    """Writes columns of the cells, whose values are in order of id."""
    cells = lib.mor_sim_cells(engine.handle)
    count, layout = lib.mor_population_count(cells), Layout.of(cells)
    columns = {layout.column(name): one for name, one in values.items()}
    _assign(
        engine, cells, count, {c: _stored(engine, cells, c, columns[c], count) for c in columns}
    )


def add_spheres(engine: Engine, spheres: pd.DataFrame) -> None:
    """Adds cells with the places and diameters that a run wrote, which need no reader."""
    cells, count = lib.mor_sim_cells(engine.handle), len(spheres)
    engine.check(lib.mor_agents_add(cells, lib.mor_type_add(cells, b"cell"), count))
    columns = map(Layout.of(cells).column, ["x", "y", "z", "diameter"])
    _assign(engine, cells, count, {c: np.array(spheres[c.name], dtype=float) for c in columns})


def touching_pairs(engine: Engine) -> NDArray[Any]:
    """The ids and the distance of each pair of cells that touch."""
    pairs, count = ffi.new("const mor_touch_pair **"), ffi.new("size_t *")
    engine.check(lib.mor_touching_pairs(engine.touching, pairs, count))
    listed = ffi.buffer(pairs[0], count[0] * tables.PAIR.itemsize) if count[0] else b""
    return np.frombuffer(listed, tables.PAIR).copy()


class Population:
    """The cells, or other agents such as neurites, in order of id. `Simulation.cells` gives them.

    ``population[name]`` is a copy of a column, as a numpy array. Assigning to it writes the column.
    A Series is then matched with the cells by its index, and is refused if that leaves a doubt.
    ``len(population)`` counts the agents, dead ones included.

    Examples
    --------
    >>> import morula
    >>> sim = morula.Simulation({"edition": 2})
    >>> sim.cells.add({"x": [0, 9, 50], "y": 0, "z": 0, "diameter": 10})
    >>> sim.cells["x"] = sim.cells["x"] + 5
    >>> sim.cells["x"].tolist()
    [5.0, 14.0, 55.0]
    """

    def __init__(self, sim: "Simulation", place: int = 0) -> None:
        self._sim, self._place = sim, place

    def _handle(self, engine: Engine) -> Any:
        return lib.mor_population_at(engine.handle, self._place)

    def _copy(self, names: list[str] | None) -> dict[str, NDArray[Any]]:
        with self._sim._started() as engine:
            return _copy(engine, self._handle(engine), names)

    @property
    def columns(self) -> list[str]:
        """The names of the columns.

        Returns
        -------
        list of str

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.cells.columns[:6]
        ['id', 'type', 'x', 'y', 'z', 'diameter']
        """
        with self._sim._started() as engine:
            return Layout.of(self._handle(engine)).names

    @property
    def types(self) -> list[str]:
        """The names of the types, whether or not they have any cells now.

        Returns
        -------
        list of str

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.cells.types
        ['cell', 'tumour']
        """
        with self._sim._started() as engine:
            return list(Layout.of(self._handle(engine)).types)

    def __len__(self) -> int:
        with self._sim._started() as engine:
            return int(lib.mor_population_count(self._handle(engine)))

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        values = self._copy([name])[name]
        warn_if_written(f"sim.{'populations[...]' if self._place else 'cells'}[{name!r}]")
        return values

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        """Writes a column. A Series goes by its index, and is refused if that leaves a doubt."""
        what = f"column {name!r}"
        # What comes from `to_pandas` has the labels of that table, not of the one that was added.
        description = self._sim._description
        is_own = tables.is_result(values) and not description.last_was_result
        added = None if self._place or is_own else description.last_index
        given = _labels.unlabelled(values, what)
        index, place = _labels.index_of(values), self._place
        is_project = self._sim._is_project
        is_named = bool(getattr(values, "attrs", {}).get(tables.NAMED))
        # A result without names has the ids as its labels.
        may_be_named = not place and (is_named or not is_own)
        originals = description.originals

        def assign(engine: Engine) -> None:
            handle = lib.mor_population_at(engine.handle, place)
            column, count = Layout.of(handle).column(name), lib.mor_population_count(handle)
            ordered = given
            if index is not None:
                cells = _copy(engine, handle, ["id", "type"])
                if may_be_named and engine.arrivals and index.inferred_type == "string":
                    descent = Descent(*clones_of(engine), engine.arrivals, originals.values())
                    cells["name"] = descent.names()
                order = _labels.order_of_cells(index, cells, added, what, is_named)
                ordered = given[order]
            stored = _stored(engine, handle, column, ordered, count)
            if is_project and name == "volume":  # A project takes a new size from the diameter.
                column, stored = Layout.of(handle).column("diameter"), np.cbrt(stored * 6 / np.pi)
            _assign(engine, handle, count, {column: stored})
            engine.written_columns.add(name)

        target = f"{what} of population {place}" if place else what
        self._sim._edit(target, [given, index], assign)

    def add(self, table: Any) -> None:
        """Adds cells from a table. The first table replaces the model's default cells.

        The table is read as ``--agents`` reads a file, with the simulation's ``input`` keys.

        Parameters
        ----------
        table : DataFrame, AnnData, dict of arrays, or path
            A row for each cell, with its position, and if you wish its type, its diameter and other
            columns. An AnnData is copied, and `to_anndata` gives its rows back.

        Examples
        --------
        >>> import morula
        >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
        >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
        >>> sim.cells.add({"x": [0, 20], "y": [0, 0], "z": 0, "type": ["tumour", "immune"]})
        >>> sim.cells["type"].tolist()
        ['tumour', 'immune']
        """
        self._expect_cells()
        description, source = self._sim._description, table
        if is_anndata(source) and not description.keeps_lineage:
            raise Error("an AnnData's rows are traced by the lineage, so leave out lineage=False")
        table = tables.as_table(source, description.text() if is_anndata(source) else "")
        original = Original(source) if is_anndata(source) and len(source) else None
        if original:
            description.hold(original)
        self._sim._add_cells(table, original)
        if isinstance(table, pd.DataFrame):
            description.last_index = table.index
            description.last_was_result = tables.is_result(table)

    def _expect_cells(self) -> None:
        if self._place:
            raise Error("only the cells can be added to, or have contacts")

    def _pairs(self) -> NDArray[Any]:
        self._expect_cells()
        with self._sim._started() as engine:
            return touching_pairs(engine)

    def contacts(self) -> NDArray[np.int64]:
        """The pairs of cells that touch, which are those within the range of each other's force.

        Returns
        -------
        numpy.ndarray
            A row of two ids for each pair, with the lower id first.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 9, 50], "y": 0, "z": 0, "diameter": 10})
        >>> sim.cells.contacts().tolist()
        [[0, 1]]
        """
        return np.ascontiguousarray(self._pairs()["ids"])

    def to_pandas(self) -> pd.DataFrame:
        """All columns as a table, as in ``agents.csv``.

        Returns
        -------
        pandas.DataFrame
            A copy, with a row for each agent.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 9, 50], "y": 0, "z": 0, "diameter": 10})
        >>> sim.cells.to_pandas()[["id", "x", "diameter"]]
           id     x  diameter
        0   0   0.0      10.0
        1   1   9.0      10.0
        2   2  50.0      10.0
        """
        table = pd.DataFrame(self._copy(None))
        table.attrs[SPACE] = space_text(self._sim.keys)
        return tables.as_result(table, minutes(self._sim.keys["time.step"]))

    def to_anndata(self, *originals: Any) -> Any:
        """The cells as an AnnData, for scanpy and squidpy.

        A cell that came from an AnnData has its name and its rows of ``X``, ``obs`` and the rest.
        Its descendants have the same rows, and its name in ``obs["founder_name"]``.

        Parameters
        ----------
        *originals : anndata.AnnData
            The AnnDatas that `add` was given. They are needed only after resuming without them, or
            to use what has been computed in them since.

        Returns
        -------
        anndata.AnnData
            The columns are in ``obs``, the positions in ``obsm["spatial"]``, and the contacts in
            ``obsp``.

        Examples
        --------
        >>> import anndata, morula, numpy as np
        >>> section = anndata.AnnData(np.array([[5, 0], [1, 7]]), obs={"obs_names": ["a", "b"]})
        >>> section.obsm["spatial"] = np.array([[0.0, 0.0], [30.0, 0.0]])
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add(section)
        >>> sim.cells.to_anndata()["b"].X.tolist()
        [[1, 7]]
        """
        dimensions = int(self._sim.keys["space.dimensions"])
        pairs, description = self._pairs(), self._sim._description
        given = list(map(Original, originals))
        with self._sim._started() as engine:
            descent = Descent(
                *clones_of(engine), engine.arrivals, description.originals.values(), given
            )
        for original in given:  # An assignment can then go by the names of its cells.
            if all(original.cells != one.cells for one in description.originals.values()):
                description.hold(original)
        return tables.as_anndata(self.to_pandas(), pairs, dimensions, descent)

    def __repr__(self) -> str:
        return f"<Population of {len(self):,} with {', '.join(self.columns)}>"
