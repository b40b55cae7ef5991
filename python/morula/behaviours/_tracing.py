"""Traces a behaviour that has device=True into formulas, and gives those to the engine.

It is traced again before each step, so whatever it reads of Python is never stale. The engine
compiles it anew only if more than its numbers have changed.
"""

import traceback
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import numpy as np

from morula._columns import Column, Layout
from morula._engine import Engine
from morula._library import encode, ffi, lib
from morula.behaviours._biology import Biology, chance, column_named, sphere_volume
from morula.behaviours._symbols import (
    BOOL,
    INT,
    REAL,
    Node,
    Symbol,
    Trace,
    UntraceableError,
    apply,
    refusing,
)
from morula.errors import Error
from morula.fields import Field, field_names, place_of

BLANK = float(np.finfo(float).min)
Request = tuple[int, int, int]  # its kind, its subject and its node


class TracedCells:
    """Has the calls of morula.Cells, on symbols."""

    def __init__(self, engine: Engine, layout: Layout, biology: Biology, first_draw: int) -> None:
        self._biology = biology
        self._engine, self._layout, self._first_draw = engine, layout, first_draw
        self._trace = Trace()
        self._columns: dict[str, tuple[Column, Symbol, int]] = {}  # each with its first node
        self._requests: list[Request] = []
        self._draws = 0
        self._kills: list[Symbol] = []  # These are the masks of the cells that it has killed.
        self._types_at_kills: dict[int, int] = {}  # It has a node for each kill's place.
        self.time = self._read(lib.MOR_TRACE_TIME, is_scalar=True)

    def __len__(self) -> int:
        raise UntraceableError("it counts the cells; use cells.random() or np.zeros_like()")

    def _read(self, kind: int, subject: int = 0, is_scalar: bool = False) -> Symbol:
        if not self._trace.is_open:
            raise Error("these cells are of an earlier step; outside a behaviour, use sim.cells")
        return Symbol(self._trace, self._trace.add(kind, "", subject), REAL, is_scalar=is_scalar)

    def _stored(self, name: str) -> Symbol:
        if name not in self._columns:
            column = column_named(self._layout, name)
            if column.is_text:
                raise UntraceableError(f"column {name!r} holds text")
            values = self._read(lib.MOR_TRACE_COLUMN, column.index)
            values.kind = REAL if column.kind == lib.MOR_REAL else INT
            if column.may_be_blank:
                is_blank = apply("==", values, self._trace.constant(BLANK))
                values = apply("if", is_blank, self._trace.constant(np.nan), values)
            values.labels = self._layout.types if name == "type" else column.labels
            if column.is_fixed:
                values.refusal = column.refusal()
            elif column.labels:
                values.refusal = UntraceableError(f"it writes the names in column {name!r}")
            self._columns[name] = column, values, values.node
        return self._columns[name][1]

    def __getitem__(self, name: str) -> Symbol:
        values = self._stored(name)
        if self._columns[name][0].may_be_blank:
            values = values.copy()
            values.refusal = ValueError(f"{name!r} may have blanks, so assign to cells[{name!r}]")
        return values

    def __setitem__(self, name: str, values: Any) -> None:
        stored = self._stored(name)
        if stored.refusal:
            raise stored.refusal
        stored.assign(values)

    def _for_all(self, values: Any, is_mask: bool = False) -> int:
        symbol = self._trace.symbol(values)
        if symbol.mask is not None:
            raise UntraceableError("it gives values for only the cells of a mask; use np.where()")
        if is_mask and symbol.kind != BOOL:
            raise TypeError("cells are chosen by an array of bools, not of numbers")
        return symbol.node

    def _place(self, field: Field | str) -> int:
        return place_of(field, field_names(self._engine))

    def is_type(self, name: str) -> Any:
        self._layout.type(name)
        return self["type"] == name

    def set_type(self, where: Any, name: str) -> None:
        types, wanted = self["type"], self._trace.constant(self._layout.type(name))
        chosen = self._for_all(where, is_mask=True)
        for column, start in self._biology.overrides(self._layout):
            values = self._stored(column.name)
            is_unchanged = self._as_stored(column, values) == self._read(
                lib.MOR_TRACE_OLD_REAL, column.index
            )
            drops = Symbol(self._trace, chosen, BOOL) & ~self.is_type(name) & is_unchanged
            values[drops] = self._trace.constant(np.nan if start == BLANK else start)
        # An array of the types that the behaviour already holds stays as it was.
        changed = Symbol(
            self._trace,
            self._trace.add(lib.MOR_TRACE_OPERATION, "if", chosen, wanted.node, types.node),
            INT,
        )
        changed.labels, changed.refusal = types.labels, types.refusal
        column, _, first = self._columns["type"]
        self._columns["type"] = column, changed, first

    def _column(self, index: int) -> Symbol:
        """A column that may be hidden, without what this behaviour has written to it."""
        return self._read(lib.MOR_TRACE_COLUMN, index)

    def is_dead(self) -> Any:
        return reduce(np.logical_or, self._kills, self._is_body())

    def _is_body(self) -> Any:
        if dead := self._biology.columns.dead:
            return self._column(dead) != self._trace.constant(0)
        return np.zeros_like(self["x"], dtype=bool)

    def in_phase(self, name: str) -> Any:
        places = self._biology.phases(self._layout, name)
        phases, constant = self._column(self._biology.columns.phase), self._trace.constant
        found = (
            self.is_type(self._layout.types[kind]) & (phases == constant(number))
            for kind, number in places
        )
        return reduce(np.logical_or, found) & ~self.is_dead()

    def volume(self) -> Any:
        column = self._biology.columns.volume
        return self._column(column) if column else sphere_volume(self["diameter"])

    def pressure(self) -> Symbol:
        if column := self._biology.columns.pressure:
            return self._column(column)
        raise UntraceableError("it reads cells.pressure(), which only a rule senses on a device")

    def velocity(self) -> tuple[Symbol, ...]:
        first = self._biology.velocity()
        return tuple(self._column(first + axis) for axis in range(3))

    def direction(self) -> tuple[Any, ...]:
        first = self._biology.direction()
        x, y, z = (self._column(first + axis) for axis in range(3))
        length, zero = np.sqrt(x * x + y * y + z * z), self._trace.constant(0)
        crawls = (length > zero) & ~self._is_body()
        return tuple(np.where(crawls, part / length, zero) for part in (x, y, z))

    set_direction = refusing("it calls cells.set_direction(); use cells.move()")
    count_within = refusing("it calls cells.count_within(); use cells.count_touching()")
    sum_within = refusing("it calls cells.sum_within(); use cells.sum_touching()")
    mean_within = refusing("it calls cells.mean_within(); use cells.mean_touching()")

    def sample(self, field: Field | str) -> Symbol:
        return self._read(lib.MOR_TRACE_SAMPLE, self._place(field))

    def gradient(self, field: Field | str) -> tuple[Symbol, ...]:
        return tuple(self._read(lib.MOR_TRACE_GRADIENT_X + k, self._place(field)) for k in range(3))

    def random(self) -> Symbol:
        if self._draws == lib.MOR_PY_MOST_DRAWS:
            raise UntraceableError(f"it calls cells.random() more than {self._draws} times")
        self._draws += 1
        return self._read(lib.MOR_TRACE_RANDOM, self._first_draw + self._draws - 1)

    def happens(self, rate: Any) -> Any:
        self._requests.append((lib.MOR_REQUEST_CHECK_RATE, 0, self._for_all(rate)))
        dt = self._read(lib.MOR_TRACE_DT, is_scalar=True)
        return self.random() < chance(self._trace.symbol(rate) * self._trace.constant(1), dt)

    def count_touching(self) -> Symbol:
        return self._read(lib.MOR_TRACE_TOUCHING_SUM, -1)

    def sum_touching(self, column: str) -> Symbol:
        return self._read(lib.MOR_TRACE_TOUCHING_SUM, self._layout.summable(column))

    def mean_touching(self, column: str) -> Symbol:
        return self._read(lib.MOR_TRACE_TOUCHING_MEAN, self._layout.summable(column))

    def secrete(self, field: Field | str, amount: Any) -> None:
        self._requests.append((lib.MOR_REQUEST_SECRETE, self._place(field), self._for_all(amount)))

    def take_up(self, field: Field | str, rate: Any) -> None:
        self._requests.append((lib.MOR_REQUEST_TAKE_UP, self._place(field), self._for_all(rate)))

    def move(self, x: Any, y: Any, z: Any = 0.0) -> None:
        for axis, lengths in enumerate((x, y, z)):
            self._requests.append((lib.MOR_REQUEST_MOVE, axis, self._for_all(lengths)))

    def kill(self, where: Any, death: str = "apoptosis") -> None:
        number = self._biology.death(death)
        self._biology.wake(number)
        chosen = self._for_all(where, is_mask=True)
        self._kills.append(Symbol(self._trace, chosen, BOOL))
        self._types_at_kills[len(self._requests)] = self["type"].node
        self._requests.append((lib.MOR_REQUEST_KILL, number, chosen))

    def divide(self, where: Any, axis: Any = None, type: str | None = None) -> None:
        if axis is not None or type is not None:
            raise UntraceableError("it gives cells.divide() an `axis` or a `type`")
        self._requests.append((lib.MOR_REQUEST_DIVIDE, 0, self._for_all(where, is_mask=True)))

    def remove(self, where: Any) -> None:
        self._requests.append((lib.MOR_REQUEST_REMOVE, 0, self._for_all(where, is_mask=True)))

    def _as_stored(self, column: Column, values: Symbol) -> Symbol:
        if not column.may_be_blank:
            return values
        return apply("if", apply("==", values, values), values, self._trace.constant(BLANK))

    def _all_requests(self) -> list[Request]:
        requests = []
        for column, values, first in self._columns.values():
            if values.node != first:
                self._engine.written_columns.add(column.name)
                stored = self._as_stored(column, values)
                requests.append((lib.MOR_REQUEST_WRITE, column.index, stored.node))
        # Columns are written first, but a cell dies as one of the type that it had at the kill.
        write = lib.MOR_REQUEST_WRITE, lib.MOR_TYPE
        for place, request in enumerate(self._requests):
            earlier = self._types_at_kills.get(place)
            if earlier is None or earlier == self["type"].node:
                requests.append(request)
            else:
                requests += [(*write, earlier), request, (*write, self["type"].node)]
        return requests


def _place_of(error: BaseException) -> str:
    """The last line of the user's own that led to an error."""
    libraries = Path(__file__).parents[1], Path(np.__file__).parent
    frames = traceback.extract_tb(error.__traceback__)
    for frame in reversed(frames):
        # The compiled parts of numpy give no whole path.
        is_compiled = "__array_function__" in frame.filename or frame.filename.endswith(".pyx")
        if not is_compiled and not any(map(Path(frame.filename).is_relative_to, libraries)):
            return f" at {frame.filename}, line {frame.lineno}"
    return ""


class Tracer:
    """Keeps the trace in one place of an engine up to date."""

    def __init__(self, engine: Engine, biology: Biology, handle: Any, first_draw: int) -> None:
        self._biology, self._handle, self._first_draw = biology, handle, first_draw
        self._numbers = ffi.new("double[]", lib.MOR_TRACE_NUMBERS)
        self._form: tuple[list[Node], list[Request]] | None = None
        self._next: tuple[list[Node], list[Request]] = [], []
        engine.kept.append(self._numbers)

    def clear(self, engine: Engine) -> None:
        if self._form:
            engine.check(lib.mor_traced_set(self._handle, ffi.NULL))
        self._form = None

    def trace(
        self, engine: Engine, layout: Layout, function: Callable[..., None], name: str
    ) -> None:
        cells = TracedCells(engine, layout, self._biology, self._first_draw)
        trace = cells._trace
        try:
            function(cells, cells._read(lib.MOR_TRACE_DT, is_scalar=True))
            self._next = trace.nodes, cells._all_requests()
        except UntraceableError as error:
            raise Error(
                f"behaviour {name!r} cannot be traced{_place_of(error)}, as {error}. "
                "Without device=True it runs on the host."
            ) from None
        finally:
            trace.is_open = False
        self._numbers[0 : len(trace.numbers)] = trace.numbers

    def install(self, engine: Engine, name: str) -> None:
        """Gives the engine the last trace, if its form is new. All ranks call this."""
        if not engine.on_any_rank(self._next != self._form):
            return
        nodes, requests = self._next
        if engine.on_any_rank(any(kind >= lib.MOR_TRACE_TOUCHING_SUM for kind, _, _ in nodes)):
            engine.check(lib.mor_touching_wake(engine.touching, True))
        texts = {text: ffi.new("char[]", encode(text)) for text in {name, *(n[1] for n in nodes)}}
        listed = ffi.new(
            "mor_trace_node[]",
            [
                (
                    texts[text],
                    float.fromhex(text) if kind == lib.MOR_TRACE_CONSTANT else 0,
                    kind,
                    of,
                )
                for kind, text, of in nodes
            ],
        )
        asked = ffi.new("mor_trace_request[]", requests)
        whole = (
            texts[name],
            listed,
            len(nodes),
            asked,
            len(requests),
            self._numbers,
            engine.touching,
        )
        self._form = [], []  # A failure leaves the engine with no trace.
        engine.check(lib.mor_traced_set(self._handle, ffi.new("mor_trace_def *", whole)))
        self._form = self._next
