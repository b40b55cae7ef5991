"""The timed calls of `Simulation.at`: which is next, and which a checkpoint's run has made."""

import heapq
import inspect
import math
from collections import defaultdict
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

from morula._engine import Engine, notify
from morula._library import lib
from morula._memo import Entry, Memo


def _nothing() -> None:
    """Stands for a call that only a checkpoint knows of."""


@dataclass
class Appointment:
    time: float
    every: float  # It is 0 for a single call.
    function: Callable[[], object]
    name: str
    calls: int = 0
    number: int = -1  # This is the place of its entry in the memo.

    @property
    def timing(self) -> str:
        return f"{self.time!r} {self.every!r}"

    @property
    def next_time(self) -> float:
        return math.inf if self.calls and not self.every else self.time + self.calls * self.every

    def next_step(self, engine: Engine) -> float:
        time = self.next_time
        return time if time == math.inf else float(lib.mor_sim_step_at(engine.handle, time))

    def pass_over(self, engine: Engine, step: int) -> None:
        """Counts the calls before this step as made."""
        while self.next_step(engine) < step:
            self.calls += 1

    def __str__(self) -> str:
        period = f" and every {self.every:g} min" if self.every else ""
        return f"the call of {self.name} at minute {self.time:g}{period}"


def code_of(function: Any) -> Any:
    return getattr(getattr(function, "func", function), "__code__", None)


def _name_of(function: Any) -> str:
    function = getattr(function, "func", function)
    return str(getattr(function, "__qualname__", type(function).__name__))


def _identity(function: Any) -> Hashable:
    """Equal for two callables that run the same code on the same objects."""
    if isinstance(function, partial):
        arguments = *function.args, *function.keywords.values()
        return _identity(function.func), *map(id, arguments)
    if hasattr(function, "__self__"):
        return id(function.__self__), getattr(function, "__name__", "")
    if not hasattr(function, "__code__"):
        return id(function)
    defaults = *(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()
    # A cell's repr holds the address of its contents, and an empty cell has one too.
    cells = (repr(cell).partition(":")[2] for cell in function.__closure__ or ())
    return id(function.__code__), *map(id, defaults), *cells


def _redefines(new: Any, old: Any) -> bool:
    """Running a notebook's cell again makes new code under the old name. A loop does not."""
    if new is None or old is None or new is old:
        return False
    if new.co_name != "<lambda>" and not new.co_flags & inspect.CO_NESTED:
        return True
    return bool(new == old)


def _may_be_edit_of(new: Any, old: Any) -> bool:
    """Each run of a notebook's cell is a file of its own. A script has such code in two lines."""
    if new is None or old is None or new is old:
        return False
    return bool(new.co_filename != old.co_filename or new.co_firstlineno == old.co_firstlineno)


class Calendar:
    def __init__(self) -> None:
        self.appointments: list[Appointment] = []
        self._alike: dict[Hashable, list[Appointment]] = defaultdict(list)
        self._identities: set[Hashable] = set()
        self._definitions: dict[Hashable, Any] = {}  # The latest code of each module and name.
        self._redefined: dict[Hashable, Any] = {}  # Those of them that are new since the last run.
        self._heap: list[tuple[float, int, Appointment]] = []
        self._memo = Memo()
        self._unclaimed: dict[str, list[Appointment]] = {}  # The memo's calls, by their timing.
        # For each period: the latest call, its time and its delay. It is None after a notice.
        self._latest: dict[float, tuple[Appointment, float, float]] | None = {}

    def add(self, time: float, every: float, function: Callable[[], object]) -> Appointment | None:
        """Gives the new appointment, or None if the function has replaced its older self."""
        new = Appointment(time, every, function, _name_of(function))
        module = getattr(function, "__module__", None)
        alike = self._alike[new.timing, module, new.name]
        identity = new.timing, _identity(function)
        is_twice = identity in self._identities
        if is_twice:
            notify(f"{new} is planned already, so it will be made twice")
        self._identities.add(identity)
        code = code_of(function)
        if _redefines(code, self._definitions.get((module, new.name))):
            self._redefined[module, new.name] = code
        self._definitions[module, new.name] = code
        for old in [] if is_twice else alike:
            if _redefines(code, code_of(old.function)):
                self._identities.discard((old.timing, _identity(old.function)))
                old.function = function
                return None
        is_beside_another = alike and alike[-1].next_time < math.inf and not is_twice
        if is_beside_another and _may_be_edit_of(code, code_of(alike[-1].function)):
            notify(
                f"{new} does not replace the one that is planned already, so both are made; "
                "only a function with a name of its own replaces its older self"
            )
        alike.append(new)
        self.appointments.append(new)
        return new

    def outdated(self) -> list[Appointment]:
        """Gives, once, the calls to come whose function was defined again for other times."""
        redefined, self._redefined = self._redefined, {}
        return [
            one
            for one in (self.appointments if redefined else [])
            if one.next_time < math.inf
            and _redefines(
                redefined.get((getattr(one.function, "__module__", None), one.name)),
                code_of(one.function),
            )
        ]

    def open(self, engine: Engine, memo: Memo, step: int | None) -> list[str]:
        """Takes up a new engine, which was resumed at `step` unless that is None. Gives notices."""
        self._memo, self._heap, self._unclaimed = memo, [], defaultdict(list)
        self._latest = {}
        for number, entry in enumerate(memo.entries):
            if entry.kind == "call":
                time, every = map(float, entry.target.split())
                known = Appointment(time, every, _nothing, entry.value, number=number)
                known.pass_over(engine, step or 0)
                if memo.position.step == step:
                    known.calls = memo.position.made.get(str(number), known.calls)
                self._unclaimed[entry.target].append(known)
        for one in self.appointments:
            one.calls, one.number = 0, -1
        # A function that was renamed is still known by its timing.
        for by_name in (True, False):
            for one in self.appointments:
                if one.number < 0:
                    self._claim(one, by_name)
        notices = []
        made = {
            known.name: known
            for candidates in self._unclaimed.values()
            for known in candidates
            if known.calls and memo.entries[known.number].step is None
        }
        for place, one in enumerate(self.appointments):
            if one.number < 0:
                one.pass_over(engine, step or 0)
                if one.next_time == math.inf:
                    notices.append(f"{one} lies before the checkpoint, so it is not made")
                elif moved := made.pop(one.name, None):
                    notices.append(f"the run has had {moved}, and {one} is made as well")
                self._enter(one, step)
            self._queue(one, place)
        return notices

    def _claim(self, one: Appointment, by_name: bool) -> None:
        candidates = self._unclaimed.get(one.timing, [])
        for place, known in enumerate(candidates):
            if known.name == one.name or not by_name:
                one.calls, one.number = known.calls, known.number
                del candidates[place]
                return

    def _enter(self, one: Appointment, step: int | None) -> None:
        one.number = len(self._memo.entries)
        self._memo.entries.append(Entry("call", one.timing, one.name, step))

    def _queue(self, one: Appointment, place: int) -> None:
        if one.next_time < math.inf:
            heapq.heappush(self._heap, (one.next_time, place, one))

    def take_up(self, one: Appointment, step: int) -> None:
        """Queues the appointment that was added last, in a simulation that has run."""
        self._claim(one, by_name=True)
        if one.number < 0:
            self._enter(one, step)
        self._queue(one, len(self.appointments) - 1)

    def count_as_made(self, engine: Engine, step: int) -> None:
        """Counts all calls up to this step as made, for a checkpoint that has no memo."""
        while self.pop_due(engine, step):
            pass

    def missing(self, engine: Engine, end: int) -> list[Appointment]:
        """Gives, once, the checkpoint's calls that are due by `end` and were not planned again."""
        found = []
        for candidates in self._unclaimed.values():
            found += [one for one in candidates if one.next_step(engine) <= end]
            candidates[:] = [one for one in candidates if one.next_step(engine) > end]
        self._unclaimed = {timing: left for timing, left in self._unclaimed.items() if left}
        return found

    def next_step(self, engine: Engine) -> float:
        return self._heap[0][2].next_step(engine) if self._heap else math.inf

    def altered_interval(self, one: Appointment, now: float) -> str | None:
        """Notes a call that is made now. Gives, once, a notice if its wait for the end of a step
        alters by over a tenth the time since another call of the same period, as in a pulse."""
        if self._latest is None:
            return None
        time = one.time + (one.calls - 1) * one.every
        other, earlier, delay = self._latest.get(one.every, (one, time, 0.0))
        self._latest[one.every] = one, time, now - time
        if other is one or abs(now - time - delay) <= 0.1 * (time - earlier) + 1e-9 * now:
            return None
        self._latest = None
        return (
            f"timed calls wait for the end of a step, so those for minutes {earlier:g} and "
            f"{time:g} are made {now - earlier - delay:g} min apart; let time.step divide their "
            "times, or use sim.schedule()"
        )

    def pop_due(self, engine: Engine, step: int) -> Appointment | None:
        """Gives the earliest call that is due, and counts it as made."""
        if self.next_step(engine) > step:
            return None
        _, place, one = heapq.heappop(self._heap)
        one.calls += 1
        self._queue(one, place)
        position = self._memo.position
        if position.step != step:
            position.step, position.made = step, {}
        position.made[str(one.number)] = one.calls
        return one
