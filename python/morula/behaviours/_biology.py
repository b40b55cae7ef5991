"""What the three kinds of behaviour share about deaths, phases, motion and sums over neighbours."""

import dis
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType
from typing import Any

import numpy as np

from morula._columns import Column, Layout, UnknownName, unknown
from morula._engine import Engine, notify
from morula._library import decode, ffi, lib
from morula.errors import Error

DEATHS = {"apoptosis": lib.MOR_USE_APOPTOSIS, "necrosis": lib.MOR_USE_NECROSIS}
# A sum over neighbours takes these words beside the names of columns.
VECTORS = {
    "offset": lib.MOR_SUM_OFFSET,
    "unit offset": lib.MOR_SUM_UNIT_OFFSET,
    "velocity": lib.MOR_SUM_VELOCITY,
    "direction": lib.MOR_SUM_DIRECTION,
}
# Users look for these among the columns.
CALLS = {name: f"{name}()" for name in ("pressure", "volume", "velocity", "direction")} | {
    "dead": "is_dead()",
    "phase": "in_phase(name)",
}


def column_named(layout: Layout, name: str) -> Column:
    try:
        return layout.column(name)
    except UnknownName:
        if not isinstance(name, str) or name not in CALLS:
            raise
        raise UnknownName(f"there is no column {name!r}; write cells.{CALLS[name]}") from None


def sphere_volume(diameter: Any) -> Any:
    """It multiplies in the engine's order, and so gives the bits that a rule senses."""
    return np.pi / 6 * diameter * diameter * diameter


def chance(rate: Any, dt: Any) -> Any:
    """The chance that an event with this rate happens within a step."""
    return -np.expm1(-rate * dt)


def _words_in(function: Any, seen: set[int]) -> Iterator[str]:
    """The texts of a function and of those that it names, and their attributes after a dot."""
    function = getattr(function, "py_func", function)
    if not isinstance(function, FunctionType) or id(function) in seen:
        return
    seen.add(id(function))
    codes, named = [function.__code__], []
    for code in codes:
        codes += [one for one in code.co_consts if isinstance(one, CodeType)]
        yield from (one for one in code.co_consts if isinstance(one, str))
        for instruction in dis.get_instructions(code):
            if instruction.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                yield f".{instruction.argval}"
            elif instruction.opname == "LOAD_GLOBAL":
                named.append(function.__globals__.get(instruction.argval))
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # The variable has no value yet.
            named.append(cell.cell_contents)
    for other in named:
        if getattr(other, "__module__", None) == function.__module__:
            yield from _words_in(other, seen)


class Biology:
    """Wakes what an engine's behaviours use of its cells. It must be made in `define`."""

    def __init__(self, engine: Engine, has_behaviours: bool) -> None:
        self.handle = lib.mor_biology_add(engine.handle)
        if has_behaviours:  # Any of them may kill, perhaps in a function that it calls.
            lib.mor_biology_expect_kills(self.handle)
        self.awake: set[int] = set()
        self._engine = engine
        self._has_noticed_velocity = False

    @property
    def columns(self) -> Any:
        return lib.mor_biology_columns_of(self.handle)

    def wake(self, use: int) -> None:
        self._engine.check(lib.mor_biology_wake(self.handle, use))
        self.awake.add(use)

    def foresee(self, function: Any) -> None:
        """Starts the columns that a function seems to need, since it may come to them only late.

        This is a guess, and misses calls in other modules. The first call then starts the column.
        That changes no number but those of the first velocities, of which a notice tells.
        """
        words = set(_words_in(function, set()))
        sums_velocity = "velocity" in words and words & {".sum_within", ".mean_within"}
        if ".velocity" in words or sums_velocity:
            self.wake(lib.MOR_USE_VELOCITY)
        if {".kill", "necrosis"} <= words:
            with suppress(Error):  # If the function does kill, that call is refused.
                self.wake(lib.MOR_USE_NECROSIS)

    def overrides(self, layout: Layout) -> list[tuple[Column, float]]:
        """The columns that a change of type resets, each with the value that it then stores."""
        by_index, start = {column.index: column for column in layout.columns}, ffi.new("double *")
        found: list[tuple[Column, float]] = []
        while index := lib.mor_biology_override(self.handle, len(found), start):
            found.append((by_index[index], start[0]))
        return found

    def death(self, name: str) -> int:
        """The number of a death. Necrosis adds a column, so all ranks must then wake it."""
        if not isinstance(name, str) or name not in DEATHS:
            raise unknown("death", name, DEATHS)
        try:
            self.wake(lib.MOR_USE_APOPTOSIS)
        except Error as error:
            raise Error(f"cells.kill(): {error}. cells.remove() works in any model") from None
        return int(DEATHS[name])

    def velocity(self) -> int:
        """The first of its three columns."""
        self.wake(lib.MOR_USE_VELOCITY)
        if not lib.mor_biology_knows_velocity(self.handle) and not self._has_noticed_velocity:
            self._has_noticed_velocity = True
            if self._engine.is_first:
                notify(
                    "the cells' velocity reads as 0 in the step from minute "
                    f"{lib.mor_sim_time(self._engine.handle):g}, since it is recorded only once a "
                    "behaviour asks for it; add that behaviour a step earlier"
                )
        return int(self.columns.velocity)

    def direction(self) -> int:
        """The first of its three columns."""
        self.wake(lib.MOR_USE_DIRECTION)
        return int(self.columns.direction)

    def phases(self, layout: Layout, name: str) -> list[tuple[int, int]]:
        """Each type that has a phase of this name, with the number that it has for it."""
        known: dict[str, list[tuple[int, int]]] = {}
        number = ffi.new("int32_t *")
        for kind in range(len(layout.types)):
            place = 0
            while text := lib.mor_biology_phase_name(self.handle, kind, place, number):
                known.setdefault(decode(text), []).append((kind, number[0]))
                place += 1
        if not known:
            raise Error(f"there is no phase {name!r}, since no type has a cycle with phases")
        if name not in known:
            raise unknown("phase", name, known)
        return known[name]

    def summand(self, layout: Layout, name: str) -> tuple[int, int]:
        """The mor_summand that a name stands for, and its column. A column's name comes first."""
        if name in layout.names:
            return lib.MOR_SUM_COLUMN, layout.summable(name)
        if name in ("pressure", "volume"):
            raise Error(f"there is no column {name!r}; sum the array of cells.{name}()")
        if name not in VECTORS:
            raise unknown("column", name, [*layout.names, *VECTORS])
        if name == "velocity":
            self.velocity()
        elif name == "direction":
            self.direction()
        return VECTORS[name], 0
