"""Behaviours in Python. Those with numpy run before each step, and the others within it."""

from collections.abc import Callable, Container
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morula._columns import Column, Layout, readable
from morula._engine import Engine
from morula._labels import in_row_order
from morula._library import NOBODY, address, ffi, lib
from morula._tracing import Tracer
from morula.errors import Error
from morula.fields import Field, field_names, place_of
from morula.keys import is_masked

MOST_BEHAVIOURS = 32
TOO_MANY_DRAWS = f"a behaviour can call cells.random() {lib.MOR_PY_MOST_DRAWS} times in a step"
WHY_ON_HOST = (
    "the behaviour {!r:.40} has jit=True, and numba compiles it for the CPU; say the same with "
    "keys and rules, or leave out jit=True, or make that device=True"
)
NO_REASON = ffi.new("char[]", b"")
READERS = {
    lib.MOR_REAL: lib.mor_column_real,
    lib.MOR_INT: lib.mor_column_int,
    lib.MOR_U64: lib.mor_column_u64,
}
Numbers = NDArray[np.float64]


@dataclass
class Behaviour:
    function: Callable[["Cells", float], None]
    jit: bool
    device: bool = False
    compiled: Any = None  # It holds the machine code.

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", repr(self.function))

    def is_replaced_by(self, function: Any) -> bool:
        """Running a notebook's cell again makes new code under the old name. A loop does not."""
        codes = [getattr(f, "__code__", None) for f in (self.function, function)]
        return function is self.function or (
            self.name == getattr(function, "__name__", None) != "<lambda>"
            and codes[0] is not codes[1]
        )


def _plain(values: ArrayLike) -> NDArray[Any]:
    """Values as an array, with durations in minutes. What is masked has no value."""
    if is_masked(values):
        raise Error(
            "a behaviour needs a value for each cell; give the masked ones theirs by filled()"
        )
    array = np.asarray(values)
    return array / np.timedelta64(1, "m") if array.dtype.kind == "m" else array


class Cells:
    """What a behaviour is given: the cells as the last step left them, in no order of id.

    Whatever it writes or asks for takes effect only if all numpy behaviours of the step succeed.
    """

    def __init__(self, engine: Engine, layout: Layout) -> None:
        self._engine, self._layout = engine, layout
        self._handle = lib.mor_sim_cells(engine.handle)
        self._count: int = lib.mor_population_rows(self._handle)
        self._arrays: dict[Column, NDArray[Any]] = {}
        self._requests: list[tuple[int, int, NDArray[Any]]] = []
        self.time: float = lib.mor_sim_time(engine.handle)  # At the start of the step, in minutes.
        self._call = ffi.new("mor_py_call *", [self._count, self.time])
        self._call.step = lib.mor_sim_step(engine.handle) + 1
        self._is_open = True

    def __len__(self) -> int:
        return self._count

    def _expect_open(self) -> None:
        if not self._is_open:
            raise Error("these cells are of an earlier step; outside a behaviour, use sim.cells")

    def _stored(self, column: Column) -> NDArray[Any]:
        self._expect_open()
        if column not in self._arrays:
            array = self._arrays[column] = np.empty(self._count, column.dtype)
            if self._count:
                values = READERS[column.kind](self._handle, column.index)
                ffi.memmove(array, values, array.nbytes)
        return self._arrays[column]

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A column. One with blanks, from a table, can be written only by assigning to it."""
        column = self._layout.column(name)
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

    def is_type(self, name: str) -> NDArray[np.bool_]:
        return np.equal(self._stored(self._layout.column("type")), self._layout.type(name))

    def set_type(self, where: ArrayLike, name: str) -> None:
        self._stored(self._layout.column("type"))[self._mask(where)] = self._layout.type(name)

    def sample(self, field: Field | str) -> Numbers:
        """The field's value in each cell's voxel, or its mean over the cell, by its `exchange`."""
        return self._perceive(lib.MOR_PY_SAMPLE, self._place(field))

    def gradient(self, field: Field | str) -> tuple[Numbers, Numbers, Numbers]:
        """The field's gradient there along x, y and z, per micrometre."""
        x, y, z = (self._perceive(lib.MOR_PY_GRADIENT_X + k, self._place(field)) for k in range(3))
        return x, y, z

    def random(self) -> Numbers:
        """A new number from 0 up to 1 for each cell. It follows from the seed, step and cell id."""
        return self._perceive(lib.MOR_PY_RANDOM)

    def count_touching(self) -> Numbers:
        return self._perceive(lib.MOR_PY_TOUCH_SUM)

    def sum_touching(self, column: str) -> Numbers:
        """The sum of a column, as the last step left it, over the cells that touch each cell."""
        return self._perceive(lib.MOR_PY_TOUCH_SUM, self._layout.summable(column))

    def mean_touching(self, column: str) -> Numbers:
        """Their mean likewise, which is 0 for a cell that touches none."""
        return self._perceive(lib.MOR_PY_TOUCH_MEAN, self._layout.summable(column))

    def secrete(self, field: Field | str, amount: ArrayLike) -> None:
        """Gives the field an amount in this step, such as a rate times `dt`."""
        amounts = self._numbers(amount, "a secretion", 0)
        self._requests.append((lib.MOR_REQUEST_SECRETE, self._place(field), amounts))

    def take_up(self, field: Field | str, rate: ArrayLike) -> None:
        """Takes the field up throughout this step, at a rate per minute over the cell's volume."""
        rates = self._numbers(rate, "an uptake", 0)
        self._requests.append((lib.MOR_REQUEST_TAKE_UP, self._place(field), rates))

    def move(self, x: ArrayLike, y: ArrayLike, z: ArrayLike = 0.0) -> None:
        """Moves each cell by so many micrometres."""
        for axis, lengths in enumerate((x, y, z)):
            self._requests.append((lib.MOR_REQUEST_MOVE, axis, self._numbers(lengths, "a move")))

    def divide(self, where: ArrayLike) -> None:
        """Divides the chosen living cells. Daughters copy their columns, but restart any cycle."""
        self._requests.append((lib.MOR_REQUEST_DIVIDE, 0, self._mask(where)))

    def remove(self, where: ArrayLike) -> None:
        self._requests.append((lib.MOR_REQUEST_REMOVE, 0, self._mask(where)))

    def _all_requests(self) -> list[tuple[int, int, NDArray[Any]]]:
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


class Behaviours:
    """Runs a simulation's behaviours in one engine. It must be made in the model's `define`."""

    def __init__(
        self, engine: Engine, listed: list[Behaviour | None], own_columns: Container[str]
    ) -> None:
        self._own_columns = own_columns
        self._listed = listed  # A behaviour's place decides its random numbers.
        self._agenda = ffi.new("mor_py_agenda *")
        self._slots = ffi.new("mor_py_behaviour[]", MOST_BEHAVIOURS)
        self._reasons: dict[int, Any] = {}  # The slots point at these texts.
        self._tracers: list[Tracer] = []
        self._installed: list[Behaviour | None] = []
        self._layout = Layout((), ())
        self._pending: Any = None
        engine.kept += [self._agenda, self._slots, self._reasons]
        # It comes before the model's operations, which may rest on what it changes.
        lib.mor_operation_add(
            engine.handle, lib.MOR_BEFORE_STEP, 1, lib.mor_py_follow, self._agenda
        )

    def follow_model(self, engine: Engine) -> None:
        """Puts the compiled ones after the model's own, whose random numbers so stay the same."""
        for place, slot in enumerate(self._slots):
            slot.sim, slot.touching = engine.handle, engine.touching
            slot.first_draw = place * lib.MOR_PY_MOST_DRAWS
            handle = lib.mor_traced_add(
                engine.handle,
                lib.mor_py_behave,
                self._slots + place,
                ffi.addressof(slot, "why_on_host"),
            )
            self._tracers.append(Tracer(engine, handle, slot.first_draw))

    @property
    def are_any(self) -> bool:
        return any(self._listed)

    def _active(self, jit: bool = False, device: bool = False) -> list[tuple[int, Behaviour]]:
        listed = enumerate(self._listed)
        return [(i, one) for i, one in listed if one and (one.jit, one.device) == (jit, device)]

    def install(self, engine: Engine) -> None:
        """Takes up any change of the behaviours or the types, compiling what needs it."""
        layout = Layout.of(lib.mor_sim_cells(engine.handle))
        # A column of sim.column() starts with a number in each cell, even if it is an override.
        columns = (
            replace(column, may_be_blank=False) if column.name in self._own_columns else column
            for column in layout.columns
        )
        self._layout = replace(layout, columns=tuple(columns))
        for place, one in enumerate(self._listed):
            if place < len(self._installed) and self._installed[place] is one:
                continue
            self._slots[place].why_on_host = ffi.NULL
            self._tracers[place].clear(engine)
            if one and one.jit:
                from morula._compiler import compile_behaviour

                one.compiled, touches = compile_behaviour(one, self._layout, field_names(engine))
                if touches:
                    engine.check(lib.mor_touching_wake(engine.touching, True))
                self._slots[place].compiled = ffi.cast(
                    "int (*)(mor_py_call *, double)", one.compiled.address
                )
                self._reasons[place] = ffi.new("char[]", WHY_ON_HOST.format(one.name).encode())
                self._slots[place].why_on_host = self._reasons[place]
            self._installed[place : place + 1] = [one]

    def _try(self, engine: Engine, chosen: list[tuple[int, Behaviour]], dt: float) -> Any:
        engine.check(lib.mor_rows_synchronise(lib.mor_sim_cells(engine.handle)))
        cells = Cells(engine, self._layout)
        try:
            for place, one in chosen:
                cells._call.behaviour, cells._call.draws = self._slots + place, 0
                one.function(cells, dt)
            return cells._all_requests()
        finally:
            cells._is_open = False

    def before_step(self, engine: Engine, dt: float) -> None:
        for place, _ in self._active(jit=True):
            self._slots[place].has_raised, self._slots[place].culprit = 0, NOBODY
        chosen, traced = self._active(), self._active(device=True)
        if not chosen and not traced:
            return
        try:
            requests = self._try(engine, chosen, dt) if chosen else []
            for place, one in traced:
                self._tracers[place].trace(engine, self._layout, one.function, one.name)
        except BaseException:
            engine.on_any_rank(True)
            raise
        if engine.on_any_rank(False):
            raise Error("a behaviour has failed on another rank; the step was not taken")
        for place, one in traced:
            self._tracers[place].install(engine, one.name)
            self._slots[place].why_on_host = NO_REASON
        if not chosen:
            return
        listed = ffi.new("mor_bulk_request[]", [(*one[:2], address(one[2])) for one in requests])
        self._pending = requests, listed
        self._agenda[0] = True, listed, len(requests)

    def forget_step(self) -> None:
        self._agenda.is_due, self._pending = False, None

    def after_step(self, engine: Engine, dt: float) -> None:
        """Raises what went wrong in compiled code."""
        step = lib.mor_sim_step(engine.handle)
        for place, one in self._active(jit=True):
            slot = self._slots[place]
            if engine.on_any_rank(bool(slot.has_raised)):
                # Machine code keeps no traceback, so Python runs the function again to get one.
                self._try(engine, [(place, one)], dt)
                raise Error(f"step {step}: behaviour {one.name!r} has raised in compiled code")
            if not engine.on_any_rank(slot.culprit != NOBODY):
                continue
            if slot.culprit == NOBODY:
                raise Error(f"step {step}: behaviour {one.name!r} has failed on another rank")
            column = next(c.name for c in self._layout.columns if c.index == slot.column)
            raise Error(
                f"step {step}: behaviour {one.name!r} gave cell {slot.culprit} a value of "
                f"{column!r} that no cell can have, such as NaN; such cells keep their old ones"
            )
