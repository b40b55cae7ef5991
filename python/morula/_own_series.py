"""The series of `Simulation.measure`: calls the user's functions as the engine writes each row."""

import math
import weakref
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from morula._calendar import code_of
from morula._engine import Engine, notify
from morula._library import decode, encode, ffi, lib
from morula.errors import Error


@dataclass
class Measure:
    function: Callable[[Any], object]
    every: float  # It is 0 for every row.
    has_been_infinite: bool = False


def _as_number(name: str, result: object) -> float:
    """The value of a row, which is NaN for a blank."""
    if result is None or result is pd.NA or result is np.ma.masked:
        return math.nan
    if isinstance(result, np.ndarray) and result.ndim == 0:
        return _as_number(name, result[()])
    if isinstance(result, Real | np.bool_) and not isinstance(result, np.timedelta64):
        return float(result)
    raise Error(
        f"the measure {name!r} must give one number, and gave a value of the type "
        f"{type(result).__name__}; add a measure for each number, or gather tables with sim.at()"
    )


def headings(engine: Engine) -> list[str]:
    names: list[str] = []
    while heading := lib.mor_series_heading(engine.handle, len(names)):
        names.append(decode(heading))
    return names


def _late_notice(engine: Engine, name: str) -> str:
    step = lib.mor_sim_step(engine.handle)
    return f"the measure {name!r} is added after step {step}, so its rows up to there are blank"


class OwnSeries:
    """The measures of one simulation. It refers to that only weakly, and so closes no cycle."""

    def __init__(self, sim: object) -> None:
        self._sim = weakref.ref(sim)
        self.measures: dict[str, Measure] = {}
        self.under_way: str | None = None  # The name of the measure that is being taken.
        self._failures: list[BaseException] = []

    def refuse_change(self) -> None:
        if self.under_way is not None:
            raise Error(
                f"the measure {self.under_way!r} may only read the simulation; "
                "use sim.at() for changes"
            )

    def install(self, engine: Engine, name: str) -> None:
        """Gives the engine a series that calls whichever measure has this name at the time."""
        weak_engine = weakref.ref(engine)

        def measure(handle: Any, context: Any) -> float:
            return self._take(weak_engine(), name)

        def keep(kind: Any, error: BaseException, trace: Any) -> None:
            self._failures.append(error)

        callback = ffi.callback("mor_measure", measure, error=math.nan, onerror=keep)
        status = lib.mor_session_add_series(engine.handle, encode(name), callback, ffi.NULL)
        if status:
            engine.check(status)
        engine.kept.append(callback)

    def install_all(self, engine: Engine) -> list[str]:
        """Gives the notices that are due if the engine has been resumed.

        A measure that is refused is forgotten, so that the simulation can start without it.
        """
        known = headings(engine) if self.measures else []
        for name in list(self.measures):
            try:
                self.install(engine, name)
            except Error:
                del self.measures[name]
                raise
        return [_late_notice(engine, name) for name in self.measures if name not in known]

    def add_late(self, engine: Engine, name: str, new: Measure) -> None:
        """Adds or replaces a measure once the series has rows."""
        old, is_new = self.measures.get(name), name not in headings(engine)
        if not old:
            self.install(engine, name)
        self.measures[name] = new
        if is_new and engine.is_first:
            notify(_late_notice(engine, name))
        elif old and code_of(old.function) != code_of(new.function) and engine.is_first:
            notify(
                f"the measure {name!r} is defined anew, and its rows up to step "
                f"{lib.mor_sim_step(engine.handle)} keep the values of the old function"
            )

    def _take(self, engine: Any, name: str) -> float:
        measure = self.measures.get(name)
        if not measure or (measure.every and not _is_due(engine, measure.every)):
            return math.nan
        # The step's own notices must wait. As warnings they could be raised within the measure.
        waiting, engine.notices[:] = engine.notices[:], []
        self.under_way = name
        try:
            value = _as_number(name, measure.function(self._sim()))
        except BaseException as error:
            if hasattr(error, "add_note"):  # Python has notes from 3.11 on.
                step = lib.mor_sim_step(engine.handle)
                error.add_note(f"It was raised by the measure {name!r}, in the row of step {step}.")
            raise
        finally:
            self.under_way = None
            engine.notices[:0] = waiting
        if not math.isinf(value):
            return value
        if not measure.has_been_infinite and engine.is_first:
            engine.notices.append(
                f"the measure {name!r} is infinite at step {lib.mor_sim_step(engine.handle)}; "
                "such values are left blank"
            )
        measure.has_been_infinite = True
        return math.nan

    def raise_failure(self, engine: Engine) -> None:
        """Raises, on all ranks, the first exception of the measures since the last call."""
        if not self.measures or not engine.on_any_rank(bool(self._failures)):
            return
        del self._failures[1:]
        raise self._failures.pop() if self._failures else Error("a measure raised on another rank")


def _is_due(engine: Engine, every: float) -> bool:
    """Whether the row that is being written is the first to reach a multiple of `every` minutes."""
    count = ffi.new("size_t *")
    values = lib.mor_session_series(engine.handle, count)
    is_due = True
    if count[0]:
        last_row = values + (count[0] - 1) * len(headings(engine))
        last_step, last_time = last_row[0], last_row[1]
        # The engine's own rounding says which step reaches a time, so the search starts early.
        turn = math.floor(last_time / every)
        for _ in range(2):
            turn += lib.mor_sim_step_at(engine.handle, turn * every) <= last_step
        is_due = lib.mor_sim_step_at(engine.handle, turn * every) <= lib.mor_sim_step(engine.handle)
    return engine.on_any_rank(
        engine.is_first and is_due
    )  # Only the first is sure to have the rows.
