"""Keeps a simulation's behaviours, and runs them with each step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from morula._columns import Layout
from morula._engine import Engine
from morula._library import NOBODY, address, encode, ffi, lib
from morula.behaviours._biology import Biology
from morula.behaviours._tracing import Tracer
from morula.behaviours.cells import Cells, Request
from morula.errors import Error
from morula.fields import field_names

MOST_BEHAVIOURS = 32
WHY_ON_HOST = (
    "the behaviour {!r:.40} has jit=True, and numba compiles it for the CPU; say the same with "
    "keys and rules, or leave out jit=True, or make that device=True"
)
NO_REASON = ffi.new("char[]", b"")


def add_types(engine: Engine, names: list[str]) -> None:
    """An engine that started without behaviours lacks the types that have no keys and no cells."""
    for name in dict.fromkeys(names):
        if lib.mor_type_add(lib.mor_sim_cells(engine.handle), encode(name)) < 0:
            names[:] = [other for other in names if other != name]  # The run can go on without it.
            engine.check(True)


@dataclass
class Behaviour:
    function: Callable[[Cells, float], None]
    jit: bool
    device: bool = False
    compiled: Any = None  # It holds the machine code.
    sums: bool = False  # The machine code sums over the neighbours within a radius.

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


class Behaviours:
    """Runs a simulation's behaviours in one engine. It must be made in the model's `define`."""

    def __init__(self, engine: Engine, listed: list[Behaviour | None]) -> None:
        self._listed = listed  # A behaviour's place decides its random numbers.
        self._agenda = ffi.new("mor_py_agenda *")
        self._slots = ffi.new("mor_py_behaviour[]", MOST_BEHAVIOURS)
        self._reasons: dict[int, Any] = {}  # The slots point at these texts.
        self._tracers: list[Tracer] = []
        self._installed: list[Behaviour | None] = []
        self._layout = Layout((), ())
        self._has_necrosis = False  # The layout was read after necrosis had been woken.
        self._pending: Any = None
        self._sums = ffi.new("mor_py_sums *")  # The compiled behaviours are expected to ask these.
        engine.kept += [self._agenda, self._slots, self._reasons]
        # It comes before the model's operations, which may rest on what it changes.
        lib.mor_operation_add(
            engine.handle, lib.MOR_BEFORE_STEP, 1, lib.mor_py_follow, self._agenda
        )

    def follow_model(self, engine: Engine) -> None:
        """Puts the compiled ones after the model's own, whose random numbers so stay the same."""
        self._biology = Biology(engine, self.are_any)
        for place, slot in enumerate(self._slots):
            slot.sim, slot.touching = engine.handle, engine.touching
            slot.biology = self._biology.handle
            slot.first_draw = place * lib.MOR_PY_MOST_DRAWS
            handle = lib.mor_traced_add(
                engine.handle,
                lib.mor_py_behave,
                self._slots + place,
                ffi.addressof(slot, "why_on_host"),
            )
            self._tracers.append(Tracer(engine, self._biology, handle, slot.first_draw))

    @property
    def are_any(self) -> bool:
        return any(self._listed)

    def _active(self, jit: bool = False, device: bool = False) -> list[tuple[int, Behaviour]]:
        listed = enumerate(self._listed)
        return [(i, one) for i, one in listed if one and (one.jit, one.device) == (jit, device)]

    def _read_layout(self, engine: Engine) -> None:
        self._layout = Layout.of(lib.mor_sim_cells(engine.handle))
        self._has_necrosis = lib.MOR_USE_NECROSIS in self._biology.awake

    def install(self, engine: Engine) -> None:
        """Takes up any change of the behaviours or the types, compiling what needs it."""
        known = self._installed
        changed = [
            (place, one)
            for place, one in enumerate(self._listed)
            if place >= len(known) or known[place] is not one
        ]
        for _, one in changed:
            if one:
                self._biology.foresee(one.function)
        self._read_layout(engine)
        for place, one in changed:
            self._slots[place].why_on_host = ffi.NULL
            self._tracers[place].clear(engine)
            if one and one.jit:
                from morula.behaviours._compiler import compile_behaviour

                one.compiled, touches, one.sums = compile_behaviour(
                    one.function, one.name, self._layout, field_names(engine), self._biology
                )
                if touches:
                    engine.check(lib.mor_touching_wake(engine.touching, True))
                self._slots[place].compiled = ffi.cast(
                    "int (*)(mor_py_call *, double)", one.compiled.address
                )
                self._reasons[place] = ffi.new("char[]", WHY_ON_HOST.format(one.name).encode())
                self._slots[place].why_on_host = self._reasons[place]
            self._installed[place : place + 1] = [one]
        if changed:
            self._expect_sums(engine, 0, [])

    def _expect_sums(self, engine: Engine, dt: float, places: list[int]) -> None:
        """Other ranks must send their cells before the step, so the radii are needed by then."""
        self._sums.count = 0
        for place in places:
            lib.mor_py_list_sums(self._slots + place, dt, self._sums)
        sums = self._sums
        engine.check(lib.mor_biology_expect_sums(self._biology.handle, sums.at, sums.count))

    def _try(self, engine: Engine, chosen: list[tuple[int, Behaviour]], dt: float) -> Any:
        engine.check(lib.mor_rows_synchronise(lib.mor_sim_cells(engine.handle)))
        cells = Cells(engine, self._layout, self._biology, dt)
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
            self._slots[place].unexpected_radius = 0
        if summing := [place for place, one in self._active(jit=True) if one.sums]:
            self._expect_sums(engine, dt, summing)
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
        if not self._has_necrosis:
            self._follow_necrosis(engine, requests)
        for place, one in traced:
            self._tracers[place].install(engine, one.name)
            self._slots[place].why_on_host = NO_REASON
        if not chosen:
            return
        listed = ffi.new("mor_bulk_request[]", [(*one[:2], address(one[2])) for one in requests])
        self._pending = requests, listed
        self._agenda[0] = True, listed, len(requests)

    def _follow_necrosis(self, engine: Engine, requests: list[Request]) -> None:
        """The first necrosis may add a column, which all ranks must do in the same step."""
        necrosis = lib.MOR_REQUEST_KILL, lib.MOR_USE_NECROSIS
        is_asked = any(one[:2] == necrosis for one in requests)
        if engine.on_any_rank(is_asked or lib.MOR_USE_NECROSIS in self._biology.awake):
            self._biology.wake(lib.MOR_USE_NECROSIS)
            self._read_layout(engine)

    def forget_step(self) -> None:
        self._agenda.is_due, self._pending = False, None

    def after_step(self, engine: Engine, dt: float) -> None:
        """Raises what went wrong in compiled code."""
        step = lib.mor_sim_step(engine.handle)
        for place, one in self._active(jit=True):
            slot = self._slots[place]
            if one.sums and engine.on_any_rank(slot.unexpected_radius != 0):
                raise Error(
                    f"step {step}: behaviour {one.name!r} has asked for a sum over neighbours that "
                    "it does not ask for when it is given no cells; with jit=True, make each such "
                    "call at the top of the function, with a radius that does not depend on them"
                )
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
