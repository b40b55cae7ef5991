"""The agents of a simulation between steps, in order of id."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from morula import tables
from morula._columns import Column, Layout, readable
from morula._engine import Engine
from morula._library import address, encode, ffi, lib
from morula.errors import Error

if TYPE_CHECKING:
    from morula.simulation import Simulation


def _stored(engine: Engine, population: Any, column: Column, given: Any, count: int) -> Any:
    """Values as a column stores them, or an error if that would change them."""
    try:
        values = np.broadcast_to(np.asarray(given), count)
        if column.index == lib.MOR_TYPE:
            codes, names = pd.factorize(values)
            if (codes < 0).any():
                raise ValueError("a type is missing")
            numbers = [lib.mor_type_add(population, encode(str(name))) for name in names]
            engine.check(min(numbers, default=0) < 0)
            return np.array(numbers, dtype=np.int32)[codes]
        with np.errstate(invalid="ignore"):
            stored = values.astype(column.dtype)
        if column.kind != lib.MOR_REAL and (stored != values).any():
            raise ValueError("it holds whole numbers")
    except (ValueError, TypeError) as error:
        raise Error(f"column {column.name!r} of {count} cells cannot take that: {error}") from None
    return stored


def _assign(engine: Engine, population: Any, count: int, arrays: Mapping[Column, Any]) -> None:
    indices = [column.index for column in arrays]
    pointers = [address(array) for array in arrays.values()]
    engine.check(lib.mor_columns_assign(population, count, len(arrays), indices, pointers))


def append(engine: Engine, population: Any, frame: pd.DataFrame) -> None:
    """Adds the rows of a table that has x and y, with whichever of the other columns it has."""
    count, layout = len(frame), Layout.of(population)
    if count == 0:
        return
    frame = frame if "type" in frame else frame.assign(type="cell")
    arrays = {
        column: _stored(engine, population, column, frame[column.name], count)
        for column in layout.columns
        if column.name in frame and column.kind != lib.MOR_U64
    }
    types = arrays[layout.column("type")]
    sizes = [lib.mor_type_diameter(population, number) for number in range(types.max() + 1)]
    arrays.setdefault(layout.column("diameter"), np.array(sizes)[types])
    for column, values in arrays.items():
        if column.may_be_blank:
            values[np.isnan(values)] = np.finfo(float).min
        if not np.isfinite(values).all() or (column.name == "diameter" and values.min() < 0):
            raise Error(f"the new cells' column {column.name!r} has a value that no cell can have")
    engine.check(lib.mor_agents_add(population, int(types[0]), count))
    _assign(engine, population, count, arrays)


class Population:
    """The cells, or other agents such as neurites. Every array that it gives is a copy."""

    def __init__(self, sim: "Simulation", place: int = 0) -> None:
        self._sim, self._place = sim, place

    def _handle(self, engine: Engine) -> Any:
        return lib.mor_population_at(engine.handle, self._place)

    def _copy(self, names: list[str] | None) -> dict[str, NDArray[Any]]:
        with self._sim._started() as engine:
            handle = self._handle(engine)
            layout = Layout.of(handle)
            columns = [layout.column(name) for name in names or layout.names]
            arrays = [np.empty(lib.mor_population_count(handle), c.dtype) for c in columns]
            indices, pointers = [column.index for column in columns], list(map(address, arrays))
            engine.check(lib.mor_columns_copy(handle, len(columns), indices, pointers))
            return {
                column.name: readable(handle, layout, column, array)
                for column, array in zip(columns, arrays, strict=True)
            }

    @property
    def columns(self) -> list[str]:
        with self._sim._started() as engine:
            return Layout.of(self._handle(engine)).names

    @property
    def types(self) -> list[str]:
        with self._sim._started() as engine:
            return list(Layout.of(self._handle(engine)).types)

    def __len__(self) -> int:
        with self._sim._started() as engine:
            return int(lib.mor_population_count(self._handle(engine)))

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self._copy([name])[name]

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        given = np.array(values)

        def assign(engine: Engine) -> None:
            handle = self._handle(engine)
            column, count = Layout.of(handle).column(name), lib.mor_population_count(handle)
            _assign(engine, handle, count, {column: _stored(engine, handle, column, given, count)})

        self._sim._edit(assign)

    def add(self, table: Any) -> None:
        """Adds cells from a DataFrame, an AnnData, a dict of arrays or a file.

        The first table before the run is read as `--agents` reads a file.
        """
        self._expect_cells()
        self._sim._add_cells(tables.as_table(table))

    def _expect_cells(self) -> None:
        if self._place:
            raise Error("only the cells can be added to, or have contacts")

    def _pairs(self) -> NDArray[Any]:
        self._expect_cells()
        pairs, count = ffi.new("const mor_touch_pair **"), ffi.new("size_t *")
        with self._sim._started() as engine:
            engine.check(lib.mor_touching_pairs(engine.touching, pairs, count))
            listed = ffi.buffer(pairs[0], count[0] * tables.PAIR.itemsize) if count[0] else b""
            return np.frombuffer(listed, tables.PAIR).copy()

    def contacts(self) -> NDArray[np.int64]:
        """The ids of each pair of cells that touch, as rows of two with the lower id first."""
        return np.ascontiguousarray(self._pairs()["ids"])

    def to_pandas(self) -> pd.DataFrame:
        """The columns of agents.csv."""
        return pd.DataFrame(self._copy(None))

    def to_anndata(self) -> Any:
        """The columns in `obs`, the places in `obsm["spatial"]`, and the contacts in `obsp`."""
        dimensions = int(self._sim.keys["space.dimensions"])
        return tables.as_anndata(self.to_pandas(), self._pairs(), dimensions)

    def __repr__(self) -> str:
        return f"<Population of {len(self):,} with {', '.join(self.columns)}>"
