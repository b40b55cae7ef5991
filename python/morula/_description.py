"""What a user has said of a simulation, and how that becomes a started engine."""

import csv
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from morula import _new_cells
from morula._engine import Engine
from morula._library import encode, ffi, lib
from morula.behaviours import Behaviour, Behaviours
from morula.tables import Table

RULES = "the list of rules"


@dataclass
class Row:
    """A row of the engine's schedule."""

    name: str
    value: str | None
    times: tuple[float, float, float]

    def plan(self, engine: Engine) -> None:
        name = ffi.new("char[]", encode(self.name))
        value = ffi.NULL if self.value is None else ffi.new("char[]", encode(self.value))
        row = ffi.new("mor_schedule_def *", [name, value, *self.times])
        engine.check(lib.mor_sim_schedule(engine.handle, row))


@dataclass
class Description:
    model: Any
    config: Path | None
    resume: Path | None
    keys: dict[str, str] = field(default_factory=dict)
    types: list[str] = field(default_factory=list)
    columns: dict[str, dict[str, Any]] = field(default_factory=dict)
    rules: dict[tuple[str, ...], tuple[str, ...]] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    last_index: Any = None  # The last DataFrame of cells had this index.
    table: Table | None = None
    later_tables: list[_new_cells.LaterTable] = field(default_factory=list)  # Before the first run.
    behaviours: list[Behaviour | None] = field(default_factory=list)

    joins_ranks: bool = True

    def _input_keys(self, engine: Engine) -> dict[str, str]:
        """Writes the table and the rules, so that they go through the command line's readers."""
        keys = _new_cells.offer(self.table, self.later_tables, engine)
        if self.rules:
            keys["rules.file"] = path = str(engine.scratch / "rules.csv")
            with open(path, "w", newline="", encoding="utf-8-sig") as file:
                csv.writer(file).writerows(one + curve for one, curve in self.rules.items())
            engine.names[path] = RULES
        return keys

    def start(self, is_kept: bool, has_callbacks: bool) -> tuple[Engine, Behaviours]:
        """Unless its folder `is_kept`, a run draws no report."""
        made: list[Behaviours] = []

        def define(engine: Engine, define_model: Callable[[], None]) -> None:
            made.append(Behaviours(engine, self.behaviours))
            define_model()
            cells = lib.mor_sim_cells(engine.handle)
            for name, members in self.columns.items():
                texts = {"name": name, "unit": members["unit"]}
                pointers = {key: ffi.new("char[]", encode(text)) for key, text in texts.items()}
                lib.mor_column_add(cells, ffi.new("mor_column_def *", members | pointers))
            # Python may bring cells of any type that was named, so the series counts those too.
            for name in self.types if has_callbacks or any(self.behaviours) else []:
                lib.mor_type_expect(cells, encode(name))
            engine.touching = lib.mor_touching_add(engine.handle)
            made[0].follow_model(engine)

        engine = Engine(self.model, define, self.joins_ranks)
        try:
            if self.config:
                engine.check(lib.mor_sim_read_config(engine.handle, encode(str(self.config))))
            keys = self.keys if is_kept else {"output.report": "false"} | self.keys
            # A checkpoint holds its cells, its rules and its schedule.
            for name, value in (keys if self.resume else keys | self._input_keys(engine)).items():
                engine.check(lib.mor_sim_set(engine.handle, encode(name), encode(value)))
            for row in [] if self.resume else self.rows:
                row.plan(engine)
            if self.resume:
                engine.check(lib.mor_sim_resume(engine.handle, encode(str(self.resume))))
            status = lib.mor_sim_start(engine.handle)
            engine.note_device()
            if status or engine._raised:
                engine.check(status)
        except BaseException:
            engine.close()
            raise
        return engine, made[0]
