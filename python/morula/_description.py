"""What a user has said of a simulation, and how that becomes a started engine."""

import csv
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from morula import _new_cells
from morula._engine import RULES, Engine
from morula._library import decode, encode, ffi, lib
from morula._memo import Entry
from morula._round_trip.origins import Original
from morula.behaviours import Behaviour, Behaviours
from morula.errors import Error
from morula.tables import Table

if TYPE_CHECKING:
    from morula._resuming import Resumption

# These keys of a type have other names as the behaviours that a column overrides.
HEADINGS = {
    "division": "cycle entry",
    "death": "apoptosis",
    "speed": "migration speed",
    "bias": "migration bias",
    "persistence": "migration persistence time",
}
PROJECT_HEADINGS = HEADINGS | {"persistence_time": HEADINGS["persistence"], "fixed": "is_movable"}


class Row(NamedTuple):
    """A row of the engine's schedule."""

    name: str
    value: str | None
    times: tuple[float, float, float]

    @property
    def entry(self) -> Entry:
        return Entry("row", self.name, json.dumps([self.value, *self.times]))

    @classmethod
    def of(cls, entry: Entry) -> "Row":
        value, time, every, until = json.loads(entry.value)
        return cls(entry.target, value, (time, every, until))

    def is_due_after(self, engine: Engine, step: int) -> bool:
        time, every, until = self.times
        if every and not 0 < until < math.inf:
            return True
        last = time + every * math.floor((until - time) / every + 1e-9) if every else time
        return bool(lib.mor_sim_step_at(engine.handle, last) > step)

    def __str__(self) -> str:
        time, every, _ = self.times
        change = self.name if self.value is None else f"{self.name} = {self.value}"
        period = f" and every {every:g} min" if every else ""
        return f"the row {change} at minute {time:g}{period}"

    def make(self, engine: Engine) -> None:
        name = ffi.new("char[]", encode(self.name))
        value = ffi.NULL if self.value is None else ffi.new("char[]", encode(self.value))
        row = ffi.new("mor_schedule_def *", [name, value, *self.times])
        engine.check(lib.mor_sim_schedule(engine.handle, row))


@dataclass(eq=False)
class Edit:
    """A change of the cells or of a field, which is made again whenever the engine starts anew."""

    entry: Entry
    make: Callable[[Engine], None]
    is_first_table: bool = False  # Without a checkpoint, the engine reads that one as it starts.


@dataclass
class Description:
    model: Any
    config: Path | None
    resume: Path | None
    keeps_lineage: bool = True
    keys: dict[str, str] = field(default_factory=dict)
    settings: list[Entry] = field(default_factory=list)  # It has each time that a key was set.
    types: list[str] = field(default_factory=list)
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    rules: dict[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    last_index: Any = None  # The last DataFrame of cells had this index.
    last_was_result: bool = False  # That one held a run's own cells.
    table: Table | None = None
    first_original: Original | None = None  # That table stands for this AnnData.
    originals: dict[tuple[str, str], Original] = field(
        default_factory=dict
    )  # These are all of them.
    later_tables: list[_new_cells.LaterTable] = field(default_factory=list)  # Before the first run.
    initial_values: dict[str, Edit] = field(default_factory=dict)  # These are arrays, by their key.
    edits: list[Edit] = field(default_factory=list)
    behaviours: list[Behaviour | None] = field(default_factory=list)

    joins_ranks: bool = True
    keyed_columns: tuple[str, ...] = ()  # These of `columns` reach the engine as keys.

    @property
    def has_checkpoint(self) -> bool:
        """A run that ended before its first checkpoint starts again from its description."""
        path = self.resume
        return path is not None and (path.is_file() or (path / "checkpoint.h5").exists())

    @property
    def behaviour_names(self) -> list[str]:
        return [one.name for one in self.behaviours if one]

    def hold(self, original: Original) -> None:
        """An AnnData that is added many times is held once."""
        self.originals.pop((original.cells, original.contents), None)
        self.originals[original.cells, original.contents] = original

    def text(self) -> str:
        """The keys, the config and the names of the columns, to be searched for a heading."""
        has_config = self.config and self.config.is_file()
        config = self.config.read_text(errors="replace") if self.config and has_config else ""
        return "\n".join([config, *self.keys, *self.keys.values(), *self.columns])

    def forget(self, change: Edit | Row) -> None:
        """Takes out a change that was refused, so that the simulation can start without it."""
        self.rows[:] = [row for row in self.rows if row is not change]
        self.edits[:] = [edit for edit in self.edits if edit is not change]
        if isinstance(change, Edit):
            self.initial_values.pop(change.entry.target, None)

    def forget_edits(self) -> None:
        """Frees their arrays, once the engine will not start again."""
        self.edits.clear()
        self.initial_values.clear()

    def rule_entries(self) -> dict[tuple[str, ...], Entry]:
        return {
            parts: Entry("rule", ", ".join(parts), ", ".join(curve))
            for parts, curve in self.rules.items()
        }

    def column_entries(self) -> list[Entry]:
        return [Entry("column", name, repr(one["initial"])) for name, one in self.columns.items()]

    def entries(self) -> list[Entry]:
        changes: list[Row | Edit] = [*self.rows, *self.initial_values.values(), *self.edits]
        return [*self.settings, *self.rule_entries().values(), *(one.entry for one in changes)]

    def first_entries(self, engine: Engine, has_callbacks: bool) -> list[Entry]:
        """What the memo of a run starts with. Of a config, only the live keys can ever differ."""
        entries = self.entries() + [Entry("type", name) for name in self._expected(has_callbacks)]
        entries += self.column_entries()
        key, place = ffi.new("mor_key_info *"), 0
        while self.config and lib.mor_key_at(engine.handle, place, key):
            name, place = decode(key.name), place + 1
            if key.is_live and name not in self.keys and not name.startswith("run."):
                entries.append(Entry("config", name, decode(key.value)))
        return entries

    def _expected(self, has_callbacks: bool) -> list[str]:
        """Python may bring cells of any type that was named, so the series counts those too."""
        return list(dict.fromkeys(self.types)) if has_callbacks or any(self.behaviours) else []

    def _input_keys(self, engine: Engine) -> dict[str, str]:
        """Writes the table and the rules, so that they go through the command line's readers."""
        keys = _new_cells.offer(self, engine)
        if self.rules:
            if configured := decode(lib.mor_given_key(engine.handle, b"rules.file")):
                engine.notices.append(
                    f"the config's rules in {configured!r} have no effect, as those of sim.rule() "
                    "take their place"
                )
            keys["rules.file"] = path = str(engine.scratch / "rules.csv")
            with open(path, "w", newline="", encoding="utf-8-sig") as file:
                csv.writer(file).writerows(one + curve for one, curve in self.rules.items())
            engine.names[path] = RULES
        return keys

    def _add_to_project(self, engine: Engine, name: str, members: dict[str, Any]) -> None:
        """A project gives a meaning to the columns that are there when it is read."""
        texts = {
            key: ffi.new("char[]", encode(text))
            for key, text in (("name", name), ("unit", members["unit"]))
        }
        lib.mor_column_add(
            lib.mor_sim_cells(engine.handle), ffi.new("mor_column_def *", members | texts)
        )
        if meant := PROJECT_HEADINGS.get(name):
            engine.notices.append(
                f"the column {name!r} has no effect on the project's behaviours; for that, name it "
                f"{meant!r}"
            )

    def _as_keys(self, name: str) -> dict[str, str]:
        """The keys that give a column which equations have added its first value."""
        members = self.columns[name]
        reset = {f"column.{name}.division": "reset"} if members["reset"] else {}
        return {f"column.{name}": repr(members["initial"])} | reset

    def _add_column(self, engine: Engine, name: str, members: dict[str, Any]) -> None:
        overrides = lib.mor_heading_overrides(engine.handle, encode(name))
        acts = overrides and members["kind"] == lib.MOR_REAL
        # A heading such as "cycle entry" is no name for a column of the engine.
        own = f"override_{list(self.columns).index(name)}"
        texts = {"name": own if acts and not name.isidentifier() else name, "unit": members["unit"]}
        pointers = {key: ffi.new("char[]", encode(text)) for key, text in texts.items()}
        definition = ffi.new("mor_column_def *", members | pointers)
        if acts:
            lib.mor_column_add_override(engine.handle, encode(name), definition)
            engine.notices.append(f"values under {name!r} override those of each cell's type")
            return
        lib.mor_column_add(lib.mor_sim_cells(engine.handle), definition)
        if overrides:
            engine.notices.append(f"the column {name!r} would act on the cells if it held floats")
        elif (meant := HEADINGS.get(name)) and lib.mor_heading_overrides(
            engine.handle, encode(meant)
        ):
            engine.notices.append(
                f"the column {name!r} has no effect on the key type.NAME.{name}; to give each cell "
                f"its own value of that, name the column {meant!r}"
            )

    def start(
        self, is_kept: bool, has_callbacks: bool, resumption: "Resumption | None" = None
    ) -> tuple[Engine, Behaviours]:
        """Unless its folder `is_kept`, a run draws no report. The edits are left to the caller."""
        made: list[Behaviours] = []
        model = decode(self.model.name)
        taken: list[str] = []  # The model has added these columns itself.

        def define(engine: Engine, define_model: Callable[[], None]) -> None:
            made.append(Behaviours(engine, self.behaviours))
            for name, members in self.columns.items() if model == "physicell" else ():
                self._add_to_project(engine, name, members)
            define_model()
            later = {} if model == "physicell" else self.columns
            later = {name: one for name, one in later.items() if name not in self.keyed_columns}
            taken.extend(
                name
                for name, members in later.items()
                if model == "tissue"
                and members["kind"] == lib.MOR_REAL
                and not lib.mor_heading_overrides(engine.handle, encode(name))
                and f"column.{name}" not in self.keys
                and lib.mor_column_find(lib.mor_sim_cells(engine.handle), encode(name)) >= 0
            )
            for name, members in later.items():
                self._add_column(engine, name, members)
            for name in expected:
                lib.mor_type_expect(lib.mor_sim_cells(engine.handle), encode(name))
            engine.touching = lib.mor_touching_add(engine.handle)
            made[0].follow_model(engine)

        expected = self._expected(has_callbacks)
        engine = Engine(self.model, define, self.joins_ranks)
        try:
            if self.keeps_lineage:
                engine.check(lib.mor_lineage_keep(engine.handle))
            if self.config:
                engine.check(lib.mor_sim_read_config(engine.handle, encode(str(self.config))))
            keys = self.keys if is_kept else {"output.report": "false"} | self.keys
            for name in self.keyed_columns:
                keys = keys | self._as_keys(name)
            # A checkpoint holds its cells, its rules and its schedule.
            for name, value in (keys if resumption else keys | self._input_keys(engine)).items():
                engine.check(lib.mor_sim_set(engine.handle, encode(name), encode(value)))
            for row in [] if resumption else self.rows:
                row.make(engine)
            if self.resume:
                engine.check(lib.mor_sim_resume(engine.handle, encode(str(self.resume))))
            engine.has_planned_end = any(
                lib.mor_given_key(engine.handle, name) for name in (b"run.steps", b"run.until")
            )
            if resumption:
                resumption.restore_keys(engine)
                expected = expected if resumption.types is None else resumption.types
            status = lib.mor_sim_start(engine.handle)
            engine.note_device()
            if status or engine._raised:
                engine.check(status)
        except BaseException as error:
            engine.close()
            if taken and isinstance(error, Error):
                keyed = replace(self, keyed_columns=(*self.keyed_columns, *taken))
                return keyed.start(is_kept, has_callbacks, resumption)
            if self.rules and "unknown key 'rules.file'" in str(error):
                raise Error(f"the model {model!r} takes no rules") from None
            raise
        # Only a started engine knows its step, and by then it has read the first table.
        if (
            not resumption
            and (table := _new_cells.for_step_of(engine, self.table)) is not self.table
        ):
            engine.close()
            return replace(self, table=table).start(is_kept, has_callbacks)
        return engine, made[0]
