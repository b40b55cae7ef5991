"""Teaches numba the methods of `Cells`, so that a behaviour runs on the engine's threads.

Compiled code gets a batch of up to 1024 cells. Names of columns, types and fields are looked up
while compiling, so they must be written out. numba checks its own types here, and mypy cannot.
"""

# mypy: allow-untyped-defs, allow-untyped-calls, allow-untyped-decorators, allow-subclassing-any
import itertools
import operator
import weakref
from typing import Any

import numpy as np

from morula._columns import Layout
from morula._library import ffi, lib
from morula.behaviours._biology import Biology, chance, column_named, sphere_volume
from morula.behaviours.cells import TOO_MANY_DRAWS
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
_divide = _from_binding(
    "mor_py_divide", types.uint8(types.voidptr, types.uintp, types.uintp, types.intc)
)
_sum = _from_binding(
    "mor_py_sum",
    types.uint8(types.voidptr, types.float64, *[types.intc] * 3, *[types.uint8] * 2, types.uintp),
)
TYPE, INT = lib.MOR_TYPE, lib.MOR_INT


class CellsType(types.Opaque):
    """A pointer to a mor_py_call."""

    numbers = itertools.count()

    def __init__(self, layout, fields, biology):
        self.layout, self.fields, self.touches, self.sums = layout, fields, False, False
        # numba keeps its types for good, and they must not keep a simulation.
        self.biology = weakref.proxy(biology)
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


def _checked(call, *arguments):
    try:
        return call(*arguments)
    except Error as error:
        raise TypingError(f"morula: {error}") from None


def _look_up(find, name):
    """numba gives a default as it is, or as an Omitted."""
    name = name.value if isinstance(name, types.Omitted) else getattr(name, "literal_value", name)
    if isinstance(name, types.Type):
        raise TypingError("morula: compiled code needs names that are written out")
    return _checked(find, name)


def _is_none(value):
    return value is None or isinstance(value, types.NoneType | types.Omitted)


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
    column = _look_up(lambda name: column_named(cells.layout, name), name)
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


@extending.intrinsic
def _keep(context, array):
    """numba frees an array after its last use, and to give C its address does not count as one."""
    return types.none(array), lambda context, *_: context.get_dummy_value()


@extending.register_jitable
def _ask(cells, kind, subject, values, dtype):
    each = np.empty(len(cells), dtype)
    each[:] = values
    if not _request(_call_of(cells), kind, subject, each.ctypes.data):
        raise ValueError("an amount or a rate is negative, or not finite")
    _keep(each)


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
    kind, number = lib.MOR_REQUEST_SET_TYPE, _look_up(cells.layout.type, name)
    return lambda cells, where, name: _ask(cells, kind, number, where, np.bool_)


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


_chance = numba.njit(chance)


@_method("happens")
def _happens(cells, rate):
    def happens(cells, rate):
        rates = np.empty(len(cells))
        rates[:] = rate
        if not (np.isfinite(rates) & (rates >= 0)).all():
            raise ValueError("a rate is negative, or not finite")
        return cells.random() < _chance(rates, numba.carray(_call_of(cells), 3, np.float64)[2])

    return happens


@_method("count_touching")
def _count_touching(cells):
    cells.touches, sense = True, lib.MOR_PY_TOUCH_SUM
    return lambda cells: _sense(cells, sense, -1)


def _add_sum(name, sense):
    @_method(name)
    def over_touching(cells, column):
        cells.touches, index = True, _look_up(cells.layout.summable, column)
        return lambda cells, column: _sense(cells, sense, index)


_add_sum("sum_touching", lib.MOR_PY_TOUCH_SUM)
_add_sum("mean_touching", lib.MOR_PY_TOUCH_MEAN)


@extending.register_jitable
def _sums(cells, radius, summand, column, kind, living, is_mean):
    sums = np.empty((len(cells), 3))
    call = _call_of(cells)
    if not _sum(call, radius, summand, column, kind, bool(living), is_mean, sums.ctypes.data):
        raise ValueError("this sum over neighbours was not expected")
    return sums


def _type_among(cells, radius, among):
    cells.sums = True
    if not isinstance(radius, types.Integer | types.Float):
        raise TypingError("morula: the radius comes first, and is one number")
    if isinstance(among, types.Array):
        raise TypingError("morula: in compiled code `among` is a type's name; leave out jit=True")
    return -1 if _is_none(among) else _look_up(cells.layout.type, among)


@_method("count_within")
def _count_within(cells, radius, among=None, living=False):
    kind, summand = _type_among(cells, radius, among), lib.MOR_SUM_COUNT

    def count(cells, radius, among=None, living=False):
        return _sums(cells, radius, summand, 0, kind, living, False)[:, 0].copy()

    return count


def _add_sum_within(name, is_mean):
    @_method(name)
    def within(cells, radius, values, among=None, living=False):
        kind = _type_among(cells, radius, among)
        if isinstance(values, types.Array | types.BaseTuple):
            raise TypingError(
                "morula: compiled code sees only a batch of cells, so it cannot sum an array over "
                "neighbours; keep the values in a column, or leave out jit=True"
            )
        summand, column = _look_up(lambda name: cells.biology.summand(cells.layout, name), values)

        def of_numbers(cells, radius, values, among=None, living=False):
            return _sums(cells, radius, summand, column, kind, living, is_mean)[:, 0].copy()

        def of_vectors(cells, radius, values, among=None, living=False):
            sums = _sums(cells, radius, summand, column, kind, living, is_mean)
            return sums[:, 0].copy(), sums[:, 1].copy(), sums[:, 2].copy()

        return of_numbers if summand == lib.MOR_SUM_COLUMN else of_vectors


_add_sum_within("sum_within", False)
_add_sum_within("mean_within", True)


@_method("is_dead")
def _is_dead(cells):
    sense, dead = lib.MOR_PY_IS_DEAD, cells.biology.columns.dead
    return lambda cells: _sense(cells, sense, dead) != 0


@_method("in_phase")
def _in_phase(cells, name):
    places = tuple(_look_up(lambda name: cells.biology.phases(cells.layout, name), name))
    sense, column = lib.MOR_PY_COLUMN, cells.biology.columns.phase

    def in_phase(cells, name):
        kinds, phases, dead = _types_of(cells), _sense(cells, sense, column), cells.is_dead()
        found = np.zeros(len(cells), np.bool_)
        for kind, number in places:
            for i in range(len(found)):
                found[i] |= kinds[i] == kind and phases[i] == number and not dead[i]
        return found

    return in_phase


_sphere_volume = numba.njit(sphere_volume)


@_method("volume")
def _volume(cells):
    sense, column = lib.MOR_PY_COLUMN, cells.biology.columns.volume
    diameter = lib.MOR_DIAMETER
    if column:
        return lambda cells: _sense(cells, sense, column)
    return lambda cells: _sphere_volume(_sense(cells, sense, diameter))


@_method("pressure")
def _pressure(cells):
    _checked(cells.biology.wake, lib.MOR_USE_PRESSURE)
    sense = lib.MOR_PY_PRESSURE
    return lambda cells: _sense(cells, sense, -1)


def _sensing_vectors(sense, first):
    return lambda cells: (
        _sense(cells, sense, first),
        _sense(cells, sense, first + 1),
        _sense(cells, sense, first + 2),
    )


@_method("velocity")
def _velocity(cells):
    return _sensing_vectors(lib.MOR_PY_COLUMN, _checked(cells.biology.velocity))


@_method("direction")
def _direction(cells):
    _checked(cells.biology.direction)
    return _sensing_vectors(lib.MOR_PY_DIRECTION, 0)


@extending.register_jitable
def _vectors(cells, x, y, z):
    vectors = np.empty((len(cells), 3))
    vectors[:, 0] = x
    vectors[:, 1] = y
    vectors[:, 2] = z
    return vectors


@_method("set_direction")
def _set_direction(cells, x, y, z=0.0):
    _checked(cells.biology.direction)
    kind = lib.MOR_REQUEST_DIRECTION

    def set_direction(cells, x, y, z=0.0):
        vectors = _vectors(cells, x, y, z)
        if not _request(_call_of(cells), kind, 0, vectors.ctypes.data):
            raise ValueError("a direction is not finite")
        _keep(vectors)

    return set_direction


@extending.register_jitable
def _divide_along(cells, where, x, y, z, daughter):
    chosen, axes = np.empty(len(cells), np.bool_), _vectors(cells, x, y, z)
    chosen[:] = where
    if not _divide(_call_of(cells), chosen.ctypes.data, axes.ctypes.data, daughter):
        raise ValueError("an axis of division is not finite")
    _keep(chosen)
    _keep(axes)


@_method("divide")
def _divide_cells(cells, where, axis=None, type=None):
    _expect_mask(where)
    kind = lib.MOR_REQUEST_DIVIDE
    daughter = -1 if _is_none(type) else _look_up(cells.layout.type, type)
    if _is_none(axis) and daughter < 0:
        return lambda cells, where, axis=None, type=None: _ask(cells, kind, 0, where, np.bool_)
    if _is_none(axis):
        return lambda cells, where, axis=None, type=None: _divide_along(
            cells, where, 0, 0, 0, daughter
        )
    if not isinstance(axis, types.BaseTuple) or len(axis) not in (2, 3):
        raise TypingError("morula: an axis of division is a tuple (x, y) or (x, y, z)")
    if len(axis) == 2:
        return lambda cells, where, axis=None, type=None: _divide_along(
            cells, where, axis[0], axis[1], 0, daughter
        )
    return lambda cells, where, axis=None, type=None: _divide_along(
        cells, where, axis[0], axis[1], axis[2], daughter
    )


@_method("kill")
def _kill(cells, where, death="apoptosis"):
    _expect_mask(where)
    kind, number = lib.MOR_REQUEST_KILL, _look_up(cells.biology.death, death)
    _checked(cells.biology.wake, number)
    return lambda cells, where, death="apoptosis": _ask(cells, kind, number, where, np.bool_)


@_method("remove")
def _remove(cells, where):
    _expect_mask(where)
    kind = lib.MOR_REQUEST_REMOVE
    return lambda cells, where: _ask(cells, kind, 0, where, np.bool_)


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


def compile_behaviour(
    written: Any, name: str, layout: Layout, fields: list[str], biology: Biology
) -> tuple[Any, bool, bool]:
    """Gives the function for C to call, whether it asks about touching cells, and whether it sums
    over a radius."""
    kind = CellsType(layout, fields, biology)
    as_cells = _cast_to(kind)
    plain = getattr(written, "py_func", written)
    try:
        function = numba.njit((kind, types.float64), boundscheck=True, error_model="numpy")(plain)
    except NumbaError as error:
        ours = [line.split("morula: ")[1] for line in str(error).split("\n") if "morula: " in line]
        ours = [line for line in ours if "written out" not in line] or ours
        reason = ours[0] if ours else "numba cannot compile it, and says why above"
        raise Error(f"behaviour {name!r}: {reason}") from error

    @numba.cfunc(types.intc(types.voidptr, types.float64))
    def entry(call, dt):
        try:
            function(as_cells(call), dt)
        except Exception:
            return 1
        return 0

    return entry, kind.touches, kind.sums
