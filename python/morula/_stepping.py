"""Takes a started simulation through its steps, with its behaviours and its timed calls."""

from collections.abc import Callable
from dataclasses import dataclass

from morula._engine import Engine
from morula._library import decode, ffi, lib
from morula.behaviours import Behaviours
from morula.display import Progress
from morula.keys import minutes

# C comes back this often, so that Ctrl-C, warnings and the progress bar get their turn.
SECONDS_A_CALL = 0.1


@dataclass
class Appointment:
    time: float
    function: Callable[[], object]
    every: float
    calls: int = 0

    def next_step(self, engine: Engine) -> float:
        if self.calls and not self.every:
            return float("inf")
        return float(lib.mor_sim_step_at(engine.handle, self.time + self.calls * self.every))

    def pass_over(self, engine: Engine, step: int) -> None:
        """Counts the calls up to this step as made."""
        while self.next_step(engine) <= step:
            self.calls += 1


class Stepper:
    def __init__(self, engine: Engine, behaviours: Behaviours, dates: list[Appointment]) -> None:
        self._engine, self._behaviours, self._dates = engine, behaviours, dates
        self._state = ffi.new("mor_session_state *")
        self.is_in_behaviour = False

    @property
    def _step(self) -> int:
        return int(lib.mor_sim_step(self._engine.handle))

    def _key(self, name: str) -> str:
        return decode(lib.mor_key_value(self._engine.handle, name.encode()))

    def catch_up(self) -> None:
        self._continue(0)

    def _continue(self, steps: int) -> None:
        engine = self._engine
        status = lib.mor_session_continue(engine.handle, steps, SECONDS_A_CALL, self._state)
        self._behaviours.forget_step()
        if status or engine._raised:
            engine.check(status)

    def _keep_dates(self) -> None:
        engine, called = self._engine, False
        while due := [date for date in self._dates if date.next_step(engine) <= self._step]:
            date = min(due, key=lambda date: date.time + date.calls * date.every)
            date.calls += 1
            date.function()
            called = True
        if not called:
            return
        self._behaviours.install(engine)
        # A resumed run takes the calls of its first step as made, so its checkpoint must hold them.
        every = int(self._key("checkpoint.every") or 0)
        if every and self._step % every == 0:
            engine.check(lib.mor_session_checkpoint(engine.handle))

    def _take_step(self, dt: float) -> None:
        self.is_in_behaviour = True
        try:
            self._behaviours.before_step(self._engine, dt)
            self._continue(1)
            self._behaviours.after_step(self._engine, dt)
        finally:
            self.is_in_behaviour = False
            self._behaviours.forget_step()

    def run(self, end: int, progress: Progress) -> None:
        engine, dt = self._engine, minutes(self._key("time.step"))
        cells = lib.mor_sim_cells(engine.handle)
        self._behaviours.install(engine)
        self._keep_dates()
        self.catch_up()
        try:
            while self._step < end and self._state[0] != lib.MOR_SESSION_STOPPED:
                if self._state[0] == lib.MOR_SESSION_PAUSED:
                    self.catch_up()
                elif self._behaviours.are_any:
                    self._take_step(dt)
                else:
                    goal = min([end, *(date.next_step(engine) for date in self._dates)])
                    self._continue(int(goal) - self._step)
                self._keep_dates()
                engine.note_device()
                engine.check()
                progress.update(self._step, lib.mor_population_count(cells))
        finally:
            progress.update(self._step, lib.mor_population_count(cells), is_last=True)
