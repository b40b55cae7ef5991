"""The cells that a numpy behaviour is given. Compiled and traced ones have the same calls."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morula._columns import Column, Layout, readable
from morula._engine import Engine
from morula._labels import in_row_order
from morula._library import address, ffi, lib
from morula.behaviours._biology import Biology, chance, column_named, sphere_volume
from morula.errors import Error
from morula.fields import Field, field_names, place_of
from morula.keys import is_masked

TOO_MANY_DRAWS = f"a behaviour can call cells.random() {lib.MOR_PY_MOST_DRAWS} times in a step"
READERS = {
    lib.MOR_REAL: lib.mor_column_real,
    lib.MOR_INT: lib.mor_column_int,
    lib.MOR_U64: lib.mor_column_u64,
}
# This is the layout of a mor_directed_division.
DIVISION = np.dtype([("axis", float, 3), ("type", np.int32), ("divides", bool)], align=True)
Numbers = NDArray[np.float64]
Vectors = tuple[Numbers, Numbers, Numbers]
Request = tuple[int, int, NDArray[Any]]  # its kind, its subject and its values


def _plain(values: ArrayLike) -> NDArray[Any]:
    """Values as an array, with durations in minutes. What is masked has no value."""
    if is_masked(values):
        raise Error(
            "a behaviour needs a value for each cell; give the masked ones theirs by filled()"
        )
    array = np.asarray(values)
    return array / np.timedelta64(1, "m") if array.dtype.kind == "m" else array


class Cells:
    """The cells that a behaviour is given in each step, as the last step left them.

    ``cells["name"]`` is a column, as an array with a value for each cell, and ``len(cells)`` is
    their number. A column can be assigned to or changed in place, but ids, positions and types
    can only be read. The cells come in no order of id, and under MPI each rank has only its
    own.

    What a numpy behaviour writes or asks for takes effect only if all numpy behaviours of the
    step succeed. `Simulation.behaviour` adds one.

    Examples
    --------
    >>> import morula
    >>> sim = morula.Simulation({"edition": 2, "time.step": 6})
    >>> sim.column("clock")
    >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
    >>> @sim.behaviour
    ... def act(cells, dt):
    ...     cells["clock"] += dt
    >>> sim.run(steps=5)
    >>> sim.cells["clock"].tolist()
    [30.0, 30.0]
    """

    def __init__(self, engine: Engine, layout: Layout, biology: Biology, dt: float) -> None:
        self._engine, self._layout, self._biology = engine, layout, biology
        self._handle = lib.mor_sim_cells(engine.handle)
        self._count: int = lib.mor_population_rows(self._handle)
        self._arrays: dict[Column, NDArray[Any]] = {}
        self._requests: list[Request] = []
        self._killed = np.zeros(self._count, bool)
        self._call = ffi.new("mor_py_call *", [self._count, lib.mor_sim_time(engine.handle), dt])
        self._call.step = lib.mor_sim_step(engine.handle) + 1
        self._is_open = True

    @property
    def time(self) -> float:
        """The time at which the step starts.

        Returns
        -------
        float
            In minutes.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2, "time.step": 6})
        >>> sim.column("seen")
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells["seen"] = cells.time
        >>> sim.run(steps=3)
        >>> sim.cells["seen"].tolist()
        [12.0, 12.0]
        """
        return float(self._call.time)

    def __len__(self) -> int:
        return self._count

    def _expect_open(self) -> None:
        if not self._is_open:
            raise Error("these cells are of an earlier step; outside a behaviour, use sim.cells")

    def _stored(self, column: Column) -> NDArray[Any]:
        self._expect_open()
        if column not in self._arrays:
            self._arrays[column] = self._as_last_step_left(column)
        return self._arrays[column]

    def _as_last_step_left(self, column: Column) -> NDArray[Any]:
        array = np.empty(self._count, column.dtype)
        if self._count:
            ffi.memmove(array, READERS[column.kind](self._handle, column.index), array.nbytes)
        return array

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A column. One with blanks, from a table, can be written only by assigning to it."""
        column = column_named(self._layout, name)
        stored = self._stored(column)
        values: NDArray[Any] = readable(self._handle, self._layout, column, stored)
        if column.is_fixed or values is not stored:
            values = values.view()
            values.flags.writeable = False
        return values

    def __setitem__(self, name: str, values: ArrayLike) -> None:
        column = self._layout.column(name)
        if column.is_fixed:
            raise column.refusal()
        values = in_row_order(values, self)
        stored = self._stored(column)
        if values is not stored:
            np.copyto(stored, column.numbered(_plain(values)))
        if column.may_be_blank:
            stored[np.isnan(stored)] = np.finfo(float).min

    def _mask(self, where: ArrayLike) -> NDArray[np.bool_]:
        where = in_row_order(where, self)
        self._expect_open()
        mask = _plain(where)
        if mask.dtype != bool:
            raise TypeError(f"cells are chosen by an array of bools, not of {mask.dtype}")
        return np.array(np.broadcast_to(mask, self._count))

    def _numbers(self, values: ArrayLike, what: str, least: float = -np.inf) -> Numbers:
        values = in_row_order(values, self)
        self._expect_open()
        numbers = np.array(np.broadcast_to(np.asarray(_plain(values), dtype=float), self._count))
        self._expect_sound(numbers, what, least)
        return numbers

    def _expect_sound(self, values: NDArray[Any], what: str, least: float) -> None:
        sound = np.isfinite(values) if least == -np.inf else np.isfinite(values) & (values >= least)
        if not sound.all():
            ids = self["id"]
            row = np.flatnonzero(~sound)[ids[~sound].argmin()]
            raise Error(
                f"step {self._call.step}: cell {ids[row]} would have {what} = {values[row]}; "
                "the step was not taken"
            )

    def _perceive(self, sense: int, subject: int = -1) -> Numbers:
        self._expect_open()
        values = np.empty(self._count)
        if sense >= lib.MOR_PY_TOUCH_SUM:
            self._engine.check(lib.mor_touching_wake(self._engine.touching, True))
        if not lib.mor_py_perceive(self._call, sense, subject, address(values, "double")):
            self._engine.check(self._call.draws <= lib.MOR_PY_MOST_DRAWS)
            raise Error(TOO_MANY_DRAWS)
        return values

    def _place(self, field: Field | str) -> int:
        self._expect_open()
        return place_of(field, field_names(self._engine))

    def _vectors(self, parts: Any, what: str, chosen: NDArray[np.bool_] | None = None) -> Numbers:
        """A row of x, y and z for each cell. Those of cells that are not chosen are 0."""
        is_plain = isinstance(parts, tuple | list) or np.ndim(parts) == 1
        if not is_plain or len(parts) not in (2, 3):
            raise Error(
                f"{what} is a tuple (x, y) or (x, y, z), in which each part is one number or has "
                "one for each cell"
            )
        vectors = np.zeros((self._count, 3))
        for axis, part in enumerate(parts):
            vectors[:, axis] = _plain(in_row_order(part, self))
            if chosen is not None:
                vectors[~chosen, axis] = 0
            self._expect_sound(vectors[:, axis], what, -np.inf)
        return vectors

    def _sum_within(
        self, radius: float, values: Any, among: Any, living: bool, is_mean: bool = False
    ) -> Any:
        """With None for values it counts."""
        self._expect_open()
        if not isinstance(radius, Real):
            raise TypeError(f"the radius comes first, and is one number, not {radius!r:.40}")
        kind = self._layout.type(among) if isinstance(among, str) else -1
        chosen = None if among is None or isinstance(among, str) else self._mask(among)
        summand, column, given = lib.MOR_SUM_COUNT, 0, None
        parts = len(values) if isinstance(values, tuple) else 0
        if isinstance(values, str):
            summand, column = self._biology.summand(self._layout, values)
            parts = 0 if summand == lib.MOR_SUM_COLUMN else 3
        elif values is not None:
            if not isinstance(values, tuple) and np.ndim(values) > 1:
                raise Error("a sum over neighbours takes one array, or a tuple (x, y, z) of them")
            vector = values if isinstance(values, tuple) else (values, 0)
            summand, given = lib.MOR_SUM_GIVEN, self._vectors(vector, "a value to sum", chosen)
        asked = float(radius), summand, column, kind, bool(living), is_mean
        sums = np.empty((self._count, 3))
        status = lib.mor_biology_sum_all(
            self._biology.handle,
            ffi.new("mor_neighbour_sum *", asked),
            ffi.NULL if given is None else address(given, "mor_vec3"),
            ffi.NULL if chosen is None else address(chosen, "bool"),
            address(sums, "mor_vec3"),
        )
        self._engine.check(status)
        return tuple(sums.T[:parts].copy()) if parts else sums[:, 0].copy()

    def is_type(self, name: str) -> NDArray[np.bool_]:
        """Say which cells have a type.

        Parameters
        ----------
        name : str
            The name of the type.

        Returns
        -------
        numpy.ndarray of bool
            True for each cell of that type, living or dead.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0, "type": ["A", "B"]})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.is_type("B").tolist())
        >>> sim.run(steps=1)
        [False, True]
        """
        return np.equal(self._stored(self._layout.column("type")), self._layout.type(name))

    def set_type(self, where: ArrayLike, name: str) -> None:
        """Give some cells another type.

        As in any change of type, they lose their own values of behaviours such as ``apoptosis``.
        A value that this step has changed stays, as does any that is written afterwards.

        Parameters
        ----------
        where : array of bool
            The cells that change.
        name : str
            Their new type, which the simulation must have.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.type("B")
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0, "type": "A"})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.set_type(cells["x"] > 10, "B")
        >>> sim.run(steps=1)
        >>> sim.cells["type"].tolist()
        ['A', 'B']
        """
        types, wanted = self._stored(self._layout.column("type")), self._layout.type(name)
        changes = self._mask(where) & (types != wanted)
        for column, start in self._biology.overrides(self._layout):
            values = self._stored(column)
            values[changes & (values == self._as_last_step_left(column))] = start
        types[changes] = wanted

    def is_dead(self) -> NDArray[np.bool_]:
        """Say which cells are dead.

        Returns
        -------
        numpy.ndarray of bool
            True for each body, and for each cell that `kill` has just been given.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2, "type.cell.dead_duration": 60})
        >>> sim.column("seen")
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells["seen"] = cells.is_dead()
        ...     cells.kill(cells["x"] > 10)
        >>> sim.run(steps=2)
        >>> sim.cells["seen"].tolist()
        [0.0, 1.0]
        """
        self._expect_open()
        bodies = self._perceive(lib.MOR_PY_IS_DEAD, self._biology.columns.dead)
        return np.logical_or(bodies, self._killed)

    def in_phase(self, name: str) -> NDArray[np.bool_]:
        """Say which living cells are in a phase of their cycle.

        Parameters
        ----------
        name : str
            A phase in the ``cycle`` of some type. In a PhysiCell project it has PhysiCell's name,
            such as ``"G0/G1"``, ``"S"`` or ``"Ki67-"``.

        Returns
        -------
        numpy.ndarray of bool
            True for each living cell in that phase.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> phases = {"G1": {"duration": "10 h"}, "S": {"duration": "8 h"}}
        >>> sim.type("cell", cycle="G1, S", phase=phases)
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0, "cycle_phase": ["G1", "S"]})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.in_phase("S").tolist())
        >>> sim.run(steps=1)
        [False, True]
        """
        types = self._stored(self._layout.column("type"))
        places = self._biology.phases(self._layout, name)
        phases = self._perceive(lib.MOR_PY_COLUMN, self._biology.columns.phase)
        numbers = np.full(len(self._layout.types), np.nan)
        for kind, number in places:
            numbers[kind] = number
        found: NDArray[np.bool_] = (phases == numbers[types]) & ~self.is_dead()
        return found

    def volume(self) -> Numbers:
        """Give the volume of each cell, as a rule senses it.

        Returns
        -------
        numpy.ndarray
            In cubic micrometres. To change it, write ``cells["diameter"]``.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0, "diameter": [10, 20]})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.volume().round(0).tolist())
        >>> sim.run(steps=1)
        [524.0, 4189.0]
        """
        self._expect_open()
        if column := self._biology.columns.volume:
            return self._perceive(lib.MOR_PY_COLUMN, column)
        volumes: Numbers = sphere_volume(self["diameter"])
        return volumes

    def pressure(self) -> Numbers:
        """Give the pressure on each cell, as a rule senses it.

        Returns
        -------
        numpy.ndarray
            The sum of ``(1 - distance / sum of radii) ** 2 / 0.02729`` over the cells that overlap
            it. It has no unit.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 9, 40], "y": 0, "z": 0, "diameter": 10})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.pressure().round(2).tolist())
        >>> sim.run(steps=1)
        [0.37, 0.37, 0.0]
        """
        self._expect_open()
        self._biology.wake(lib.MOR_USE_PRESSURE)
        return self._perceive(lib.MOR_PY_PRESSURE)

    def velocity(self) -> Vectors:
        """Give the velocity that each cell had in the last step.

        That is its whole move, from crawling, forces and behaviours, over the length of the step. A
        daughter's move counts from where her mother began the step. It is 0 before a cell's first
        step. Velocities are recorded only once a behaviour asks for them, so one that is added
        later in a run reads 0 in its first step, with a notice.

        Returns
        -------
        x, y, z : numpy.ndarray
            In micrometres per minute.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.column("seen")
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells["seen"] = cells.velocity()[0]
        ...     cells.move(0.5 * dt, 0)
        >>> sim.run(steps=2)
        >>> sim.cells["seen"].round(6).tolist()
        [0.5, 0.5]
        """
        self._expect_open()
        first = self._biology.velocity()
        x, y, z = (self._perceive(lib.MOR_PY_COLUMN, first + axis) for axis in range(3))
        return x, y, z

    def direction(self) -> Vectors:
        """Give the direction in which each cell crawls.

        In ``tissue`` some type needs a ``persistence``, since no cell keeps a direction otherwise.

        Returns
        -------
        x, y, z : numpy.ndarray
            A unit vector. It is 0 for a cell that is dead, does not crawl, has no persistence, or
            has yet to choose a direction.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.type("cell", speed=0.1, persistence=30)
        >>> sim.column("seen")
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     x, y, z = cells.direction()
        ...     cells["seen"] = x * x + y * y + z * z
        >>> sim.run(steps=2)
        >>> sim.cells["seen"].round(6).tolist()
        [1.0, 1.0]
        """
        self._expect_open()
        self._biology.direction()
        x, y, z = (self._perceive(lib.MOR_PY_DIRECTION, axis) for axis in range(3))
        return x, y, z

    def set_direction(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> None:
        """Set the direction in which each cell crawls, until it next turns.

        The cell keeps its own speed. In ``tissue`` this acts on the cells that have a speed and a
        ``persistence``.

        Parameters
        ----------
        x, y, z : float or array
            A vector of any length; ``z`` is 0 by default. A cell that is given 0 in all three keeps
            its direction.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2, "time.step": 1})
        >>> sim.type("cell", speed=0.5, persistence="100 d")
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.set_direction(0, 1)
        >>> sim.run(steps=1)
        >>> sim.cells["y"].round(6).tolist()
        [0.5, 0.5]
        """
        self._expect_open()
        self._biology.direction()
        directions = self._vectors((x, y, z), "a direction")
        self._requests.append((lib.MOR_REQUEST_DIRECTION, 0, directions))

    def sample(self, field: Field | str) -> Numbers:
        """Give the value of a field at each cell.

        Parameters
        ----------
        field : Field or str
            The field, or its name.

        Returns
        -------
        numpy.ndarray
            The mean over the cell's volume, or the value in its voxel, as the key
            ``field.NAME.exchange`` says.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2, "space": {"min": (-50,) * 3, "max": (50,) * 3}})
        >>> drug = sim.field("drug", diffusion=100, spacing=20, initial=2)
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.sample("drug").round(3).tolist())
        >>> sim.run(steps=1)
        [2.0, 2.0]
        """
        return self._perceive(lib.MOR_PY_SAMPLE, self._place(field))

    def gradient(self, field: Field | str) -> Vectors:
        """Give the gradient of a field at each cell.

        Parameters
        ----------
        field : Field or str
            The field, or its name.

        Returns
        -------
        x, y, z : numpy.ndarray
            The slopes of the field, per micrometre.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2, "space": {"min": (-50,) * 3, "max": (50,) * 3}})
        >>> drug = sim.field("drug", diffusion=0, spacing=20, initial=[0, 2, 4, 6, 8])
        >>> sim.cells.add({"x": [0], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.gradient("drug")[0].round(3).tolist())
        >>> sim.run(steps=1)
        [0.1]
        """
        x, y, z = (self._perceive(lib.MOR_PY_GRADIENT_X + k, self._place(field)) for k in range(3))
        return x, y, z

    def random(self) -> Numbers:
        """Draw a new random number for each cell.

        It follows from the seed, the step and the cell's id, so a run repeats on any threads and
        ranks. A behaviour can call this 256 times in a step.

        Returns
        -------
        numpy.ndarray
            Uniform from 0 up to 1.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.column("seen")
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells["seen"] = cells.random()
        >>> sim.run(steps=1)
        >>> all(0 <= draw < 1 for draw in sim.cells["seen"])
        True
        """
        return self._perceive(lib.MOR_PY_RANDOM)

    def happens(self, rate: ArrayLike) -> NDArray[np.bool_]:
        """Choose the cells to which an event with a given rate happens in this step.

        Each is chosen with the chance ``1 - exp(-rate * dt)``, so the time until a cell is first
        chosen does not depend on the step. This counts as one call of `random`.

        Parameters
        ----------
        rate : float or array
            Per minute, and at least 0.

        Returns
        -------
        numpy.ndarray of bool
            True for the chosen cells, which may include dead ones.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.kill(cells.happens(10 * cells["x"]))
        >>> sim.run("1 h")
        >>> sim.cells["x"].tolist()
        [0.0]
        """
        chances: Numbers = chance(self._numbers(rate, "a rate", 0), self._call.dt)
        return self.random() < chances

    def count_touching(self) -> Numbers:
        """Count the cells that touch each cell.

        Returns
        -------
        numpy.ndarray
            The number of cells, living or dead, within the range of its force.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 9, 18], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.count_touching().tolist())
        >>> sim.run(steps=1)
        [1.0, 2.0, 1.0]
        """
        return self._perceive(lib.MOR_PY_TOUCH_SUM)

    def sum_touching(self, column: str) -> Numbers:
        """Sum a column over the cells that touch each cell.

        Parameters
        ----------
        column : str
            Its name. It is read as the last step left it.

        Returns
        -------
        numpy.ndarray
            The sum for each cell.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.column("mass")
        >>> sim.cells.add({"x": [0, 9, 18], "y": 0, "z": 0, "mass": [1, 2, 4]})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.sum_touching("mass").tolist())
        >>> sim.run(steps=1)
        [2.0, 5.0, 2.0]
        """
        return self._perceive(lib.MOR_PY_TOUCH_SUM, self._layout.summable(column))

    def mean_touching(self, column: str) -> Numbers:
        """Average a column over the cells that touch each cell.

        Parameters
        ----------
        column : str
            Its name. It is read as the last step left it.

        Returns
        -------
        numpy.ndarray
            The mean for each cell, which is 0 for one that touches none.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.column("mass")
        >>> sim.cells.add({"x": [0, 9, 18], "y": 0, "z": 0, "mass": [1, 2, 4]})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.mean_touching("mass").tolist())
        >>> sim.run(steps=1)
        [2.0, 2.5, 2.0]
        """
        return self._perceive(lib.MOR_PY_TOUCH_MEAN, self._layout.summable(column))

    def count_within(
        self, radius: float, among: str | ArrayLike | None = None, living: bool = False
    ) -> Numbers:
        """Count the neighbours of each cell within a radius.

        Parameters
        ----------
        radius : float
            In micrometres. The other cells whose centres are nearer than this are neighbours,
            across periodic faces too. It can be up to half of a periodic width.
        among : str or array of bool, optional
            Only cells of this type, or only those that are true here, count as neighbours. With
            ``jit=True`` it must be a type.
        living : bool, default False
            Whether dead cells are left out.

        Returns
        -------
        numpy.ndarray
            The number for each cell, which does not count itself.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 20, 50], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.count_within(40).tolist())
        >>> sim.run(steps=1)
        [1.0, 2.0, 1.0]
        """
        counts: Numbers = self._sum_within(radius, None, among, living)
        return counts

    def sum_within(
        self,
        radius: float,
        values: str | ArrayLike | tuple[ArrayLike, ...],
        among: str | ArrayLike | None = None,
        living: bool = False,
    ) -> Any:
        """Sum a number or a vector over the neighbours of each cell within a radius.

        Parameters
        ----------
        radius, among, living
            Which cells are neighbours, as for `count_within`.
        values : str, array or tuple of arrays
            The name of a column, as the last step left it; an array with a number for each cell; or
            a tuple of two or three such arrays. These words stand for vectors, unless a column has
            that name: ``"offset"`` from the cell to each neighbour, ``"unit offset"`` for that with
            a length of 1, and the neighbours' ``"velocity"`` or ``"direction"``. With ``jit=True``
            it must be a name or one of these words.

        Returns
        -------
        numpy.ndarray or tuple of them
            The sum for each cell, which leaves out the cell itself. That of a vector is a tuple.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 20, 50], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     x, y, z = cells.sum_within(40, "offset")
        ...     print(x.tolist())
        >>> sim.run(steps=1)
        [20.0, 10.0, -30.0]
        """
        return self._sum_within(radius, values, among, living)

    def mean_within(
        self,
        radius: float,
        values: str | ArrayLike | tuple[ArrayLike, ...],
        among: str | ArrayLike | None = None,
        living: bool = False,
    ) -> Any:
        """Average a number or a vector over the neighbours of each cell within a radius.

        Parameters
        ----------
        radius, among, living
            Which cells are neighbours, as for `count_within`.
        values : str, array or tuple of arrays
            What is averaged, as for `sum_within`.

        Returns
        -------
        numpy.ndarray or tuple of them
            The mean for each cell, which is 0 for one without neighbours. That of a vector is a
            tuple.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 20, 50], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     print(cells.mean_within(40, 2 * cells["x"]).tolist())
        >>> sim.run(steps=1)
        [40.0, 50.0, 40.0]
        """
        return self._sum_within(radius, values, among, living, is_mean=True)

    def secrete(self, field: Field | str, amount: ArrayLike) -> None:
        """Give a field an amount from each cell in this step.

        Parameters
        ----------
        field : Field or str
            The field, or its name.
        amount : float or array
            At least 0, such as a rate times ``dt``. A field's value is an amount per cubic
            micrometre.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2, "space": {"min": (-50,) * 3, "max": (50,) * 3}})
        >>> drug = sim.field("drug", diffusion=100, spacing=20)
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.secrete("drug", 500)
        >>> sim.run(steps=1)
        >>> round(float(sim.fields["drug"].mean()) * 100**3)
        1000
        """
        amounts = self._numbers(amount, "a secretion", 0)
        self._requests.append((lib.MOR_REQUEST_SECRETE, self._place(field), amounts))

    def take_up(self, field: Field | str, rate: ArrayLike) -> None:
        """Let each cell take a field up throughout this step.

        Parameters
        ----------
        field : Field or str
            The field, or its name.
        rate : float or array
            Per minute, and at least 0. In a minute a cell takes this rate times its volume times
            the field's value.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2, "space": {"min": (-50,) * 3, "max": (50,) * 3}})
        >>> drug = sim.field("drug", diffusion=100, spacing=20, initial=1)
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.take_up("drug", 0.1)
        >>> sim.run(steps=1)
        >>> bool(sim.fields["drug"].mean() < 1)
        True
        """
        rates = self._numbers(rate, "an uptake", 0)
        self._requests.append((lib.MOR_REQUEST_TAKE_UP, self._place(field), rates))

    def move(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> None:
        """Move each cell.

        Parameters
        ----------
        x, y, z : float or array
            The move in micrometres, such as a velocity times ``dt``; ``z`` is 0 by default. Walls
            hold the cells back, and fixed cells stay.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.move(0, 2)
        >>> sim.run(steps=1)
        >>> sim.cells["y"].tolist()
        [2.0, 2.0]
        """
        for axis, lengths in enumerate((x, y, z)):
            self._requests.append((lib.MOR_REQUEST_MOVE, axis, self._numbers(lengths, "a move")))

    def divide(self, where: ArrayLike, axis: Any = None, type: str | None = None) -> None:
        """Divide some living cells.

        The daughter copies her mother's columns. In ``tissue`` both start their cycle anew, and in
        edition 2 they follow the keys for division of the mother's type. There, and in a PhysiCell
        project, they grow back to their size.

        Parameters
        ----------
        where : array of bool
            The cells that divide. The dead among them do not.
        axis : tuple, optional
            ``(x, y)`` or ``(x, y, z)``, in which each part is one number or an array with one for
            each cell. The daughter goes the way that it points, and the mother the other way. Where
            it is 0, or without it, the model chooses.
        type : str, optional
            The type of the daughter. Without it the model chooses.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.type("B")
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0, "type": "A"})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.divide(cells["x"] > 10, axis=(0, 1), type="B")
        >>> sim.run(steps=1)
        >>> sim.cells["type"].tolist(), (sim.cells["y"] > 0).tolist()
        (['A', 'A', 'B'], [False, False, True])
        """
        chosen = self._mask(where)
        if axis is None and type is None:
            self._requests.append((lib.MOR_REQUEST_DIVIDE, 0, chosen))
            return
        divisions = np.zeros(self._count, DIVISION)
        divisions["divides"] = chosen
        divisions["type"] = -1 if type is None else self._layout.type(type)
        if axis is not None:
            divisions["axis"] = self._vectors(axis, "an axis of division", chosen)
        self._requests.append((lib.MOR_REQUEST_DIRECTED_DIVISION, 0, divisions))

    def kill(self, where: ArrayLike, death: str = "apoptosis") -> None:
        """Let some cells die, as they would by the model's own death.

        In ``tissue`` each leaves a body for the ``dead_duration`` of its type, and in a PhysiCell
        project it goes through that death model. Other models refuse this.

        Parameters
        ----------
        where : array of bool
            The cells that die. Those that are dead already stay as they are.
        death : {"apoptosis", "necrosis"}, default "apoptosis"
            The kind of death, which rules can sense and the lineage records.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2, "type.cell.dead_duration": 60})
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.kill(cells["x"] > 10, "necrosis")
        >>> sim.run(steps=1)
        >>> sim.cells["necrotic"].tolist()
        [0, 1]
        """
        chosen = self._mask(where)
        request = lib.MOR_REQUEST_KILL, self._biology.death(death), chosen
        self._killed |= chosen
        # Columns are written first, but a cell dies as one of the type that it has now.
        types = self._stored(self._layout.column("type"))
        write = lib.MOR_REQUEST_WRITE, lib.MOR_TYPE
        self._requests += [(*write, types.copy()), request, (*write, types)]

    def remove(self, where: ArrayLike) -> None:
        """Take some cells out at once, so that they leave no body.

        Parameters
        ----------
        where : array of bool
            The cells that go, living or dead.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"edition": 2})
        >>> sim.cells.add({"x": [0, 30], "y": 0, "z": 0})
        >>> @sim.behaviour
        ... def act(cells, dt):
        ...     cells.remove(cells["x"] > 10)
        >>> sim.run(steps=1)
        >>> len(sim.cells)
        1
        """
        self._requests.append((lib.MOR_REQUEST_REMOVE, 0, self._mask(where)))

    def _all_requests(self) -> list[Request]:
        written = []
        for column, values in list(self._arrays.items()):
            if column.is_fixed and column.name != "type":
                continue
            if column.kind == lib.MOR_REAL:
                self._expect_sound(values, column.name, 0 if column.name == "diameter" else -np.inf)
            if column.name not in self._engine.written_columns and values.any():
                self._engine.written_columns.add(column.name)
            written.append((lib.MOR_REQUEST_WRITE, column.index, values))
        return written + self._requests
