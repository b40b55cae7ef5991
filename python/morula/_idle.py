"""Notices of what has had no effect, for which only a run from Python can tell."""

import re
from collections.abc import Iterable
from types import CodeType
from typing import Any

from morula._calendar import code_of
from morula._description import Description
from morula._engine import Engine, notify
from morula._library import decode, encode, ffi, lib

# These keys do nothing but write files into a run's folder. output.lineage also keeps the lineage.
INTERVALS_OF_FILES = ("checkpoint.every", "snapshot.every", "render.every")
SWITCHES_OF_FILES = ("output.agents", "output.fields", "output.report")
_ZERO = re.compile(r"[-+]?[0.]+([eE].*)?")


def _names_damage(code: CodeType | None) -> bool:
    return code is not None and any(
        _names_damage(one) if isinstance(one, CodeType) else one == "damage"
        for one in code.co_consts
    )


def _keys_that_write(engine: Engine, description: Description) -> list[str]:
    """An interval counts wherever it came from. A switch is on by default, and a project's settings
    always ask for saves, so those count only if the user has set the key."""

    def is_on(key: str) -> bool:
        value = decode(lib.mor_key_value(engine.handle, encode(key)))
        return value.lower() not in ("", "false", "no", "off") and not _ZERO.fullmatch(value)

    switches = [
        key
        for key in description.keys
        if key in SWITCHES_OF_FILES
        or (section := re.match(r"save\.(full_data|SVG)\.", key))
        and is_on(f"{section[0]}enable")
    ]
    return list(filter(is_on, [*INTERVALS_OF_FILES, *switches]))


class Review:
    """Looks at one engine around each of its runs."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._late_row = 0.0  # A notice has named a row at this time.
        self._unkept: set[str] = set()  # A notice has said that the files of these keys are lost.

    def notice_unkept_files(self, description: Description) -> None:
        """Names the keys that ask for files, in a simulation that has no folder for them."""
        engine = self._engine
        keys = [key for key in _keys_that_write(engine, description) if key not in self._unkept]
        self._unkept.update(keys)
        if not keys or not engine.is_first:
            return
        remedy = "give the simulation a folder as `out`"
        if description.resume:
            remedy = "`resume` only reads its folder, so give that as `out` too"
        notify(
            f"{', '.join(keys)} {'has' if len(keys) == 1 else 'have'} no effect, as nothing is "
            f"kept on disk without `out`; {remedy}"
        )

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
