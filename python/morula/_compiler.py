"""Teaches numba the methods of `Cells`, so that a behaviour runs on the engine's threads.

Compiled code gets a batch of up to 1024 cells. Names of columns, types and fields are looked up
while compiling, so they must be written out. numba checks its own types here, and mypy cannot.
"""

# mypy: allow-untyped-defs, allow-untyped-calls, allow-untyped-decorators, allow-subclassing-any
import itertools
import operator
from typing import Any

import numpy as np

from morula._columns import Layout
from morula._library import ffi, lib
from morula.behaviours import TOO_MANY_DRAWS, Behaviour
from morula.errors import Error
from morula.fields import Field, place_of

try:
    import llvmlite.binding
    import numba
    from numba import extending, types
    from numba.core import imputils
    from numba.core.errors import NumbaError, TypingError
except ImportError:
    raise Error("jit=True needs numba: pip install 'morula[numba]'") from None


def _from_binding(name, signature):
    llvmlite.binding.add_symbol(name, int(ffi.cast("uintptr_t", getattr(lib, name))))
    return types.ExternalFunction(name, signature)


_ARGUMENTS = types.voidptr, types.intc, types.intc
_perceive = _from_binding("mor_py_perceive", types.uint8(*_ARGUMENTS, types.uintp))
_request = _from_binding("mor_py_request", types.uint8(*_ARGUMENTS, types.uintp))
_column = _from_binding("mor_py_column", types.voidptr(*_ARGUMENTS))
TYPE, INT = lib.MOR_TYPE, lib.MOR_INT


class CellsType(types.Opaque):
    """A pointer to a mor_py_call."""

    numbers = itertools.count()

    def __init__(self, layout, fields):
        self.layout, self.fields, self.touches = layout, fields, False
        super().__init__(f"Cells{next(self.numbers)}")


class FieldType(types.Opaque):
    def __init__(self, name):
        self.literal_value = name
        super().__init__(f"Field({name})")


extending.register_model(CellsType)(extending.models.OpaqueModel)
extending.register_model(FieldType)(extending.models.OpaqueModel)
extending.typeof_impl.register(Field)(lambda field, context: FieldType(field.name))
imputils.lower_constant(FieldType)(lambda context, *_: context.get_dummy_value())


def _cast_to(wanted):
    @extending.intrinsic
    def cast(context, value):
        return wanted(value), lambda context, builder, signature, arguments: arguments[0]

    return cast


_call_of = _cast_to(types.voidptr)


def _look_up(find, name):
    try:
        if not hasattr(name, "literal_value"):
            raise Error("compiled code needs names that are written out")
        return find(name.literal_value)
    except Error as error:
        raise TypingError(f"morula: {error}") from None


def _place(cells, field):
    return _look_up(lambda name: place_of(name, cells.fields), field)


def _method(name):
    return extending.overload_method(CellsType, name, prefer_literal=True)


@extending.overload(len)
def _len(cells):
    if isinstance(cells, CellsType):
        return lambda cells: numba.carray(_call_of(cells), 1, np.int64)[0]


@extending.overload_attribute(CellsType, "time")
def _time(cells):
    return lambda cells: numba.carray(_call_of(cells), 2, np.float64)[1]


@extending.overload(operator.getitem, prefer_literal=True)
def _get(cells, name):
    if not isinstance(cells, CellsType):
        return None
    column = _look_up(cells.layout.column, name)
    if column.index == TYPE or column.is_text or column.may_be_blank:
        advice = "use cells.is_type()" if column.index == TYPE else "leave out jit=True"
        raise TypingError(f"morula: compiled code cannot read {column.name!r}; {advice}")
    index, kind = column.index, column.kind
    dtype = np.int64 if kind == lib.MOR_U64 else column.dtype
    array = types.Array(numba.from_dtype(dtype), 1, "C", readonly=column.is_fixed)

    @numba.njit(array(cells))
    def view(cells):
        return numba.carray(_column(_call_of(cells), index, kind), len(cells), dtype)

    return lambda cells, name: view(cells)


@extending.overload(operator.setitem, prefer_literal=True)
def _set(cells, name, values):
    if not isinstance(cells, CellsType):
        return None
    column = _look_up(cells.layout.column, name)
    if column.is_fixed:
        raise TypingError(f"morula: {column.refusal()}")
    if column.kind == INT and isinstance(getattr(values, "dtype", values), types.Float):
        raise TypingError(f"morula: column {column.name!r} holds whole numbers")
    literal = column.name

    def fill(cells, name, values):
        cells[literal][:] = values

    def copy(cells, name, values):
        stored = cells[literal]
        if len(values) != len(stored):
            raise ValueError("a column needs a value for each cell")
        if values.ctypes.data != stored.ctypes.data:
            for i in range(len(stored)):
                stored[i] = values[i]

    return copy if isinstance(values, types.Array) else fill


@extending.register_jitable
def _sense(cells, sense, subject):
    values = np.empty(len(cells))
    if not _perceive(_call_of(cells), sense, subject, values.ctypes.data):
        raise ValueError(TOO_MANY_DRAWS)
    return values


@extending.register_jitable
def _ask(cells, kind, subject, values, dtype):
    each = np.empty(len(cells), dtype)
    each[:] = values
    if not _request(_call_of(cells), kind, subject, each.ctypes.data):
        raise ValueError("an amount or a rate is negative, or not finite")


def _expect_mask(where):
    if not isinstance(getattr(where, "dtype", where), types.Boolean):
        raise TypingError("morula: cells are chosen by an array of bools")


@_method("is_type")
def _is_type(cells, name):
    number = _look_up(cells.layout.type, name)
    return lambda cells, name: _types_of(cells) == number


@extending.register_jitable
def _types_of(cells):
    return numba.carray(_column(_call_of(cells), TYPE, INT), len(cells), np.int32)


@_method("set_type")
def _set_type(cells, where, name):
    _expect_mask(where)
    number = _look_up(cells.layout.type, name)

    def set_type(cells, where, name):
        stored = _types_of(cells)
        stored[:] = np.where(where, np.int32(number), stored)

    return set_type


@_method("sample")
def _sample(cells, field):
    sense, place = lib.MOR_PY_SAMPLE, _place(cells, field)
    return lambda cells, field: _sense(cells, sense, place)


@_method("gradient")
def _gradient(cells, field):
    x, at = lib.MOR_PY_GRADIENT_X, _place(cells, field)
    return lambda cells, field: (
        _sense(cells, x, at),
        _sense(cells, x + 1, at),
        _sense(cells, x + 2, at),
    )


@_method("random")
def _random(cells):
    sense = lib.MOR_PY_RANDOM
    return lambda cells: _sense(cells, sense, -1)


@_method("count_touching")
def _count_touching(cells):
    cells.touches, sense = True, lib.MOR_PY_TOUCH_SUM
    return lambda cells: _sense(cells, sense, -1)


def _add_sum(name, sense):
    @_method(name)
    def over_touching(cells, column):
        cells.touches, index = True, _look_up(cells.layout.summable, column)
        return lambda cells, column: _sense(cells, sense, index)


def _add_choice(name, kind):
    @_method(name)
    def choose(cells, where):
        _expect_mask(where)
        return lambda cells, where: _ask(cells, kind, 0, where, np.bool_)


_add_sum("sum_touching", lib.MOR_PY_TOUCH_SUM)
_add_sum("mean_touching", lib.MOR_PY_TOUCH_MEAN)
_add_choice("divide", lib.MOR_REQUEST_DIVIDE)
_add_choice("remove", lib.MOR_REQUEST_REMOVE)


@_method("secrete")
def _secrete(cells, field, amount):
    kind, place = lib.MOR_REQUEST_SECRETE, _place(cells, field)
    return lambda cells, field, amount: _ask(cells, kind, place, amount, np.float64)


@_method("take_up")
def _take_up(cells, field, rate):
    kind, place = lib.MOR_REQUEST_TAKE_UP, _place(cells, field)
    return lambda cells, field, rate: _ask(cells, kind, place, rate, np.float64)


@_method("move")
def _move(cells, x, y, z=0.0):
    kind = lib.MOR_REQUEST_MOVE

    def move(cells, x, y, z=0.0):
        _ask(cells, kind, 0, x, np.float64)
        _ask(cells, kind, 1, y, np.float64)
        _ask(cells, kind, 2, z, np.float64)

    return move


def compile_behaviour(behaviour: Behaviour, layout: Layout, fields: list[str]) -> tuple[Any, bool]:
    """Gives the function for C to call, and whether it asks about touching cells."""
    kind = CellsType(layout, fields)
    as_cells = _cast_to(kind)
    plain = getattr(behaviour.function, "py_func", behaviour.function)
    try:
        function = numba.njit((kind, types.float64), boundscheck=True, error_model="numpy")(plain)
    except NumbaError as error:
        ours = [line.split("morula: ")[1] for line in str(error).split("\n") if "morula: " in line]
        ours = [line for line in ours if "written out" not in line] or ours
        reason = ours[0] if ours else "numba cannot compile it, and says why above"
        raise Error(f"behaviour {behaviour.name!r}: {reason}") from error

    @numba.cfunc(types.intc(types.voidptr, types.float64))
    def entry(call, dt):
        try:
            function(as_cells(call), dt)
        except Exception:
            return 1
        return 0

    return entry, kind.touches
