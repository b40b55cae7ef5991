"""Notices of what has had no effect, for which only the end of a run from Python can tell."""

from collections.abc import Iterable
from types import CodeType
from typing import Any

from morula._calendar import code_of
from morula._engine import Engine, notify
from morula._library import decode, ffi, lib


def _names_damage(code: CodeType | None) -> bool:
    return code is not None and any(
        _names_damage(one) if isinstance(one, CodeType) else one == "damage"
        for one in code.co_consts
    )


class Review:
    """Looks at one engine after each of its runs."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._late_row = 0.0  # A notice has named a row at this time.

    def notice_late_row(self, last_step: int) -> None:
        """Names the schedule's last row if it comes after the step that the program will reach."""
        engine, row = self._engine, ffi.new("mor_schedule_def *")
        if not lib.mor_sim_last_waiting_row(engine.handle, row) or row.time <= self._late_row:
            return
        if lib.mor_sim_step_at(engine.handle, row.time) > last_step and engine.is_first:
            self._late_row, now = row.time, lib.mor_sim_time(engine.handle)
            notify(
                f"the schedule's row for {decode(row.name)} at minute {row.time:g} has had no "
                f"effect, as the run ends before it, at minute {now:g}; "
                "if more runs are to follow, give their end as the key run.until"
            )

    def notice_damage(self, functions: Iterable[Any]) -> None:
        """What rests on damage is idle only if Python has given none, and no function may yet."""
        engine = self._engine
        notices, engine.notices_of_damage = engine.notices_of_damage, []
        if not notices or "damage" in engine.written_columns:
            return
        if not any(_names_damage(code_of(function)) for function in functions):
            for notice in notices:
                notify(notice)
