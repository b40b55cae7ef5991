"""Tells what a resumed simulation is given again from what is new to it.

The checkpoint's memo lists what its run was given. Whatever matches an entry of that list is a
repetition, and changes nothing. The rest is new, and arrives or is refused. Wherever the program
may have meant either, a notice says which was taken.
"""

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress

from morula._description import Description, Edit, Row
from morula._engine import Engine
from morula._library import decode, encode, lib
from morula._memo import Entry, Memo
from morula.errors import Error

TO_MAKE_IT_NEW = "to make it a new change, call sim.run(steps=0) first"
# A program that knows that it resumes has no reason to give these keys again.
KEYS_OF_FIRST_CELLS = re.compile(r"type\..*\.count|input\..*")


def _brings_cells(kind: str, target: str) -> bool:
    return kind == "cells" or (kind == "key" and bool(KEYS_OF_FIRST_CELLS.fullmatch(target)))


def _subject(entry: Entry) -> str:
    if entry.kind == "row":
        return str(Row.of(entry))
    if entry.kind == "rule":
        return f"the rule '{entry.target}'"
    if entry.kind == "key":
        return f"{entry.target} = {entry.value}"
    return "a table of cells" if entry.kind == "cells" else f"the assignment to {entry.target}"


class Resumption:
    """`restore_keys` comes before the engine's start, and `bring_news` after it."""

    def __init__(self, description: Description, calls: list[Entry]) -> None:
        self._description, self._calls = description, calls
        self.memo = Memo()
        self.has_memo = False
        self.notices: list[str] = []
        self.step = 0
        self._unclaimed: dict[tuple[str, str, str], list[Entry]] = defaultdict(list)
        self._is_described = True  # Most of the first description is given again,
        self._has_first_cells = True  # and so are its cells,
        self._has_more_than_rows = True  # or anything else but its schedule.
        self._news: list[Entry] = []

    @property
    def types(self) -> list[str] | None:
        """The types that Python added to the first run, whose numbers the checkpoint relies on."""
        named = [entry.target for entry in self.memo.entries if entry.kind == "type"]
        return named if self.has_memo else None

    def _read_memo(self, engine: Engine) -> None:
        text = decode(lib.mor_resumed_memo(engine.handle))
        with suppress(ValueError, TypeError):  # A program in C may have a memo of another form.
            self.memo, self.has_memo = Memo(text), bool(text)
        # Of equal entries, those of the first description are claimed first, and then the latest.
        for entry in sorted(self.memo.entries, key=lambda one: (one.step is None, one.step or 0)):
            self._unclaimed[entry[:3]].append(entry)

        def targets(entries: list[Entry]) -> set[tuple[str, str]]:
            return {
                (entry.kind, "" if entry.kind == "config" else entry.target)
                for entry in entries
                if entry.kind not in ("type", "column") and not entry.target.startswith("output.")
            }

        first = targets([entry for entry in self.memo.entries if entry.step is None])
        given = targets(self._description.entries() + self._calls)
        given |= {("config", "")} if self._description.config else set()
        self._is_described = first <= given or 2 * len(first & given) > len(first)
        self._has_first_cells = not any(_brings_cells(*one) for one in first - given)
        self._has_more_than_rows = any(kind != "row" for kind, _ in first & given)

    def claim(self, entry: Entry) -> Entry | None:
        """Gives the memo's entry that this one repeats. Each can be claimed once."""
        equal = self._unclaimed.get(entry[:3])
        return equal.pop() if equal else None

    def _arrives(self, known: Entry) -> bool:
        """Whether a change that the run has had before is to be made once more."""
        if known.step is None:
            # Without the rest of the first description, a value is most likely meant anew.
            arrives = not self._is_described and known.kind != "cells"
            is_clear = self._is_described and (self._has_first_cells or known.kind == "cells")
        else:
            # A program that resumes and treats once a day gives the same treatment each time. One
            # that was killed in mid-run is only being started again.
            position = self.memo.position
            was_killed = position.reached < position.end
            arrives, is_clear = not was_killed and known.step < position.reached, was_killed
        if not is_clear:
            outcome = "made once more" if arrives else f"not made again; {TO_MAKE_IT_NEW}"
            self.notices.append(f"the run has had {_subject(known)} before, and it is {outcome}")
        return arrives

    def restore_keys(self, engine: Engine) -> None:
        """Gives each key that is only described again the value that the checkpoint has."""
        self._read_memo(engine)
        latest: dict[str, tuple[Entry, Entry | None]] = {}
        for entry in self._description.settings:
            latest[entry.target] = entry, (known := self.claim(entry))
            self._news += [] if known else [entry]
        had_values = {one.target for one in self.memo.entries if one.kind == "key" and one.value}
        for name, (entry, known) in latest.items():
            saved = lib.mor_resumed_key(engine.handle, encode(name))
            if decode(saved) == entry.value:
                continue
            if known and self._arrives(known):
                self._news.append(entry)
            elif known or self._was_scheduled(entry, decode(saved)):
                engine.check(lib.mor_sim_set(engine.handle, encode(name), saved))
            elif name not in self._description.keys and name in had_values:
                # The checkpoint's value would return. The engine refuses a key that needs one.
                engine.check(lib.mor_sim_set(engine.handle, encode(name), b""))
        configured = dict.fromkeys(one.target for one in self.memo.entries if one.kind == "config")
        for name in (name for name in configured if name not in latest):
            saved = lib.mor_resumed_key(engine.handle, encode(name))
            given = decode(lib.mor_given_key(engine.handle, encode(name)))
            if given == decode(saved):
                continue
            if ("config", name, given) in self._unclaimed:
                engine.check(lib.mor_sim_set(engine.handle, encode(name), saved))
            else:
                self._news.append(Entry("config", name, given))

    def _was_scheduled(self, entry: Entry, saved: str) -> bool:
        """Without a memo, only the described schedule can tell why a key has another value."""
        if self.has_memo:
            return False
        if any(row[:2] == (entry.target, saved) for row in self._description.rows):
            return True
        if self._calls and saved:
            self.notices.append(
                f"{_subject(entry)} replaces the checkpoint's {saved}; if a timed call has set "
                "that, leave the key out of the description"
            )
        return False

    def bring_news(self, engine: Engine, make: Callable[[Edit | Row], None]) -> None:
        """Has `make` carry out the rows and edits that are new, and adds them to the memo."""
        description, self.step = self._description, int(lib.mor_sim_step(engine.handle))
        if not self.has_memo:
            self._bring_without_memo(make)
            self.memo.entries += description.first_entries(engine, bool(self._calls))
            return
        for parts, entry in description.rule_entries().items():
            if not self.claim(entry):
                del description.rules[parts]
                raise Error(
                    f"the checkpoint has no such rule as '{entry.target}, {entry.value}', and a "
                    "resumed run can neither add a rule nor change one"
                )
        self.notices += [
            f"{key} has other values than the run started with, and has no effect on a resumed run"
            for key, edit in description.initial_values.items()
            if not self.claim(edit.entry)
        ]
        self._compare_columns()
        rows = [row for row in description.rows if not self.claim(row.entry)]
        self._compare_rows(engine, rows)
        new: list[Edit | Row] = [*rows]
        claimed = [(edit, self.claim(edit.entry)) for edit in description.edits]
        for edit, known in claimed:
            if self._arrives(known) if known else self._is_new(edit.entry):
                new.append(edit)
        for change in new:
            make(change)
        self._news += [change.entry for change in new]
        self.memo.entries += [entry._replace(step=self.step) for entry in self._news]
        if self._is_described:
            self._name_what_is_left_out(engine)
        self._compare_position()

    def _not_given(self, kind: str) -> list[Entry]:
        return [one for equal in self._unclaimed.values() for one in equal if one.kind == kind]

    def _compare_columns(self) -> None:
        first = {entry.target: entry.value for entry in self._not_given("column")}
        self.notices += [
            f"the column {name!r} started at {first[name]}, and the checkpoint's cells keep their "
            f"values; to give them {value}, assign it to sim.cells[{name!r}]"
            for _, name, value, *_ in self._description.column_entries()
            if first.get(name, value) != value
        ]

    def _compare_rows(self, engine: Engine, new: list[Row]) -> None:
        """The checkpoint's rows stay, so a new row must not be mistaken for an edit of one."""
        gives_schedule = self._is_described and self._has_more_than_rows and self._description.rows
        names, turns = {row.name for row in new}, {(row.name, row.times[0]) for row in new}
        for entry in self._not_given("row"):
            old = Row.of(entry)
            is_due = old.is_due_after(engine, self.step)
            if is_due and gives_schedule and entry.step is None:
                raise Error(
                    f"the checkpoint's schedule has {old}, which is now left out or changed, and "
                    "a resumed run can only add rows; give that row as it was, or start a new run"
                )
            if self._is_described:
                is_doubtful = old.name in names if not is_due or entry.step is not None else True
            else:
                is_doubtful = (old.name, old.times[0]) in turns
            if is_doubtful:
                fate = "still stands" if is_due else "has been applied"
                self.notices.append(
                    f"{old} is not given again, but {fate}, as the checkpoint holds its schedule"
                    + ("; the rows that are new count as well" if new else "")
                )

    def _name_what_is_left_out(self, engine: Engine) -> None:
        """The checkpoint keeps it, which a user who has deleted a line does not expect."""
        given = {entry[:2] for entry in self._description.entries()}
        kinds = ("key", "rule", "assignment") if self._has_first_cells else ("key", "rule")
        first = {one[:2]: one for one in self.memo.entries if one.step is None}
        kept = []
        for (kind, target), entry in first.items():
            if kind not in kinds or (kind, target) in given or not entry.value:
                continue
            if kind != "key":
                kept.append(_subject(entry))
            elif not _brings_cells(kind, target) and not target.startswith("output."):
                value = decode(lib.mor_key_value(engine.handle, encode(target)))
                kept.append(f"{target} = {value}")
        if kept:
            self.notices.append(
                f"leaving something out undoes nothing, so the resumed run keeps {'; '.join(kept)}"
            )

    def _is_new(self, entry: Entry) -> bool:
        """An edit with other values may still stand for one of the first description."""
        alike = (
            known
            for key, equal in self._unclaimed.items()
            if key[:2] == entry[:2]
            for known in reversed(equal)
            if known.step is None
        )
        if not self._is_described or not (known := next(alike, None)):
            return True
        self.claim(known)
        # Tables are often drawn at random, and values often follow from the cells that are there.
        arrives = entry.kind == "assignment" and not known.follows_look
        outcome = "a new change" if arrives else f"that one, and changes nothing; {TO_MAKE_IT_NEW}"
        self.notices.append(
            f"{_subject(entry)} has other values than the run started with, and is taken as "
            f"{outcome}"
        )
        return arrives

    def _compare_position(self) -> None:
        position = self.memo.position
        if position.interrupted and position.step == self.step:
            self.notices.append(
                f"the checkpoint was written within {position.interrupted}, so it lacks whatever "
                "that call went on to change"
            )
        if len(position.behaviours) > len(self._description.behaviour_names):
            self.notices.append(
                f"the run had the behaviours {', '.join(position.behaviours)}, and now has fewer; "
                "a checkpoint holds no functions, so define them again"
            )

    def _bring_without_memo(self, make: Callable[[Edit | Row], None]) -> None:
        """Cells and rows are taken as repeated, and assignments as new."""
        edits, rows = self._description.edits, self._description.rows
        assignments = [edit for edit in edits if edit.entry.kind == "assignment"]
        for edit in assignments:
            make(edit)
        unknown = "the checkpoint does not record how its run was described"
        if assignments:
            targets = ", ".join(dict.fromkeys(edit.entry.target for edit in assignments))
            self.notices.append(f"{unknown}, so the values assigned to {targets} replace its own")
        if rows or len(assignments) < len(edits):
            self.notices.append(
                f"{unknown}, so the cells and the rows of a schedule that were given are taken as "
                "those that it holds; to add new ones, call sim.run(steps=0) first"
            )
