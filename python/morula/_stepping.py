"""Takes a started simulation through its steps, with its behaviours and its timed calls."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Protocol

from morula._calendar import Appointment, Calendar
from morula._engine import Engine, notify
from morula._library import decode, ffi, lib
from morula._memo import Memo
from morula._own_series import OwnSeries
from morula._progress import Progress
from morula.behaviours import Behaviours
from morula.keys import minutes

# C comes back this often, so that Ctrl-C, warnings and the progress bar get their turn.
SECONDS_A_CALL = 0.1
MakeCall = Callable[[Appointment], None]


class Watcher(Protocol):
    """Something that records the run, as a film does. It gets a look whenever the run pauses."""

    @property
    def next_step(self) -> int:
        """The run pauses after this step at the latest."""

    def look(self, engine: Engine) -> None: ...


@contextmanager
def holding_ctrl_c() -> Iterator[None]:
    """Keeps the first Ctrl-C until the block has ended. A second one interrupts it."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    held = False

    def hold(number: int, frame: FrameType | None) -> None:
        nonlocal held
        if held:
            usual(number, frame)
        held = True

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        if signal.getsignal(signal.SIGINT) is hold:
            signal.signal(signal.SIGINT, usual)
    if held:
        usual(signal.SIGINT, None)


class Stepper:
    def __init__(self, engine: Engine, behaviours: Behaviours, own_series: OwnSeries) -> None:
        self._own_series = own_series
        self._engine, self._behaviours = engine, behaviours
        self._state = ffi.new("mor_session_state *")
        self.is_in_behaviour = False

    @property
    def step(self) -> int:
        return int(lib.mor_sim_step(self._engine.handle))

    @property
    def dt(self) -> float:
        return minutes(self._key("time.step"))

    def _key(self, name: str) -> str:
        return decode(lib.mor_key_value(self._engine.handle, name.encode()))

    @contextmanager
    def measuring(self) -> Iterator[None]:
        """Surrounds a call that may write a row of the series, and raises what a measure did.

        Python would take Ctrl-C as it enters a measure, and the row would lose that value.
        """
        if not self._own_series.measures:
            yield
            return
        with holding_ctrl_c():
            yield
            self._own_series.raise_failure(self._engine)

    def _next_row(self) -> float:
        """The next step after which a measure may have raised, and the run must then end."""
        if not self._own_series.measures:
            return math.inf
        every = int(float(self._key("output.series_every")))
        return (self.step // every + 1) * every

    def catch_up(self) -> None:
        self._continue(0)

    def _continue(self, steps: int) -> None:
        engine = self._engine
        status = lib.mor_session_continue(engine.handle, steps, SECONDS_A_CALL, self._state)
        self._behaviours.forget_step()
        if status or engine._raised:
            engine.check(status)

    def _make_due_calls(self, calendar: Calendar, memo: Memo, make_call: MakeCall) -> None:
        engine = self._engine
        if calendar.next_step(engine) > self.step:
            return
        notices = []
        with holding_ctrl_c():
            while appointment := calendar.pop_due(engine, self.step):
                notices.append(calendar.altered_interval(appointment, self.step * self.dt))
                make_call(appointment)
            self._record_calls(memo)
        for notice in filter(None, notices if engine.is_first else []):
            notify(notice)

    def _record_calls(self, memo: Memo) -> None:
        engine = self._engine
        self._behaviours.install(engine)
        memo.write(engine)
        # The step's own checkpoint came before its calls. After this one none is made again.
        every = int(self._key("checkpoint.every") or 0)
        if every and self.step % every == 0:
            engine.check(lib.mor_session_checkpoint(engine.handle))

    def _show(self, watchers: list[Watcher]) -> None:
        for watcher in watchers:
            watcher.look(self._engine)

    def _take_step(self, dt: float) -> None:
        self.is_in_behaviour = True
        try:
            self._behaviours.before_step(self._engine, dt)
            self._continue(1)
            self._behaviours.after_step(self._engine, dt)
        finally:
            self.is_in_behaviour = False
            self._behaviours.forget_step()

    def run(
        self,
        end: int,
        progress: Progress,
        calendar: Calendar,
        memo: Memo,
        make_call: MakeCall,
        watchers: list[Watcher],
    ) -> None:
        engine, dt = self._engine, self.dt
        cells = lib.mor_sim_cells(engine.handle)
        self._behaviours.install(engine)
        self._show(watchers)
        self._make_due_calls(calendar, memo, make_call)
        self.catch_up()
        try:
            while self.step < end and self._state[0] != lib.MOR_SESSION_STOPPED:
                if self._state[0] == lib.MOR_SESSION_PAUSED:
                    self.catch_up()
                elif self._behaviours.are_any:
                    with self.measuring():
                        self._take_step(dt)
                else:
                    stop = min(end, calendar.next_step(engine), self._next_row())
                    stop = min([stop, *(watcher.next_step for watcher in watchers)])
                    with self.measuring():
                        self._continue(int(stop) - self.step)
                self._show(watchers)
                self._make_due_calls(calendar, memo, make_call)
                engine.note_device()
                engine.check()
                progress.update(self.step, lib.mor_population_count(cells))
        finally:
            progress.update(self.step, lib.mor_population_count(cells), is_last=True)
