"""A simulation: describe it, run it, and look at it."""

import itertools
import operator
import os
import shutil
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from morula import _new_cells
from morula._columns import unknown
from morula._description import Description, Row
from morula._engine import Engine
from morula._library import decode, encode, ffi, lib, shipped_models
from morula._stepping import Appointment, Stepper
from morula.behaviours import MOST_BEHAVIOURS, Behaviour
from morula.display import Picture, Progress, Viewer, answer_viewer_when_idle
from morula.errors import Error
from morula.fields import Field, Fields
from morula.keys import Keys, Quantity, as_text, flatten, in_base_units, minutes
from morula.populations import Population
from morula.tables import Table

PathLike = str | os.PathLike[str]
_writers: "weakref.WeakValueDictionary[Path, Simulation]" = weakref.WeakValueDictionary()


class Simulation:
    """A model with its keys, cells and fields. Lengths are in micrometres, and times in minutes.

    `keys` are those of `--set`, and win over those of the INI file `config`. `model` is one of
    `morula.models()`, and `project` the settings file of a PhysiCell project. With `out`, each
    `run` writes that folder as the command line would; `force` replaces a run that it holds.
    `resume` goes on from the checkpoint in a folder.
    """

    def __init__(
        self,
        keys: Mapping[str, Any] | None = None,
        *,
        model: str | None = None,
        config: PathLike | None = None,
        project: PathLike | None = None,
        seed: int | None = None,
        backend: str | None = None,
        precision: str | None = None,
        threads: int | None = None,
        out: PathLike | None = None,
        force: bool = False,
        resume: PathLike | None = None,
    ) -> None:
        models = shipped_models()
        self.model = (model or ("physicell" if project else "tissue")).replace("_", "-")
        if self.model not in models:
            raise unknown("model", model, models)
        shipped, project_key = models[self.model]
        if project and not project_key:
            raise Error(f"the model {self.model!r} takes no project")
        config, resume, out = (Path(p).absolute() if p else None for p in (config, resume, out))
        self._description = Description(shipped, config, resume)
        self._out, self._force = out, force
        self._lock = threading.RLock()
        self._engine: Engine | None = None
        self._stepper: Stepper
        self._edits: list[Callable[[Engine], None]] = []  # They are made again after a new start.
        self._dates: list[Appointment] = []
        self._has_run = self._is_running = self._is_closed = self._adds_later = False
        self._planned_end = 0
        self._viewer: Viewer | None = None
        self.cells, self.fields, self.keys = Population(self), Fields(self), Keys(self)
        flags = {"seed": seed, "backend": backend, "precision": precision, "threads": threads}
        self.set(keys or {})
        self.set({"run": {name: value for name, value in flags.items() if value is not None}})
        self.set({project_key: Path(project).absolute()} if project else {})

    @classmethod
    def _aside(cls, keys: Mapping[str, Any]) -> "Simulation":
        """One that only reads or searches a table, and that no other rank has a part in."""
        sim = cls(keys, backend="cpu")
        sim._description.joins_ranks = False
        return sim

    def _drop_engine(self) -> None:
        if self._engine:
            self._engine.close()
        self._engine = self._viewer = None

    def _redefine(self, what: str) -> None:
        """Until the first run, a simulation that was looked at starts again when it is changed."""
        if self._has_run:
            raise Error(f"{what} before the first run; make a new Simulation")
        with self._lock:
            self._drop_engine()

    def _start(self) -> Engine:
        description = self._description
        try:
            engine, behaviours = description.start(
                self._out is not None, bool(self._dates) or self._adds_later
            )
        except Error as error:
            if _new_cells.is_at_fault(description.table, error):
                description.table = None  # so that a better one can take its place
            raise
        for edit in list(self._edits):
            try:
                edit(engine)
            except Error:
                self._edits.remove(edit)
                engine.close()
                raise
        self._engine, self._stepper = engine, Stepper(engine, behaviours, self._dates)
        self._planned_end = int(decode(lib.mor_key_value(engine.handle, b"run.steps")))
        return engine

    @contextmanager
    def _started(self) -> Iterator[Engine]:
        if self._engine and self._engine.process != os.getpid():
            if self._has_run:
                raise Error("this simulation belongs to the parent process; make one in the child")
            self._lock, self._engine = threading.RLock(), None
        with self._lock:
            if self._is_closed:
                raise Error("this simulation is closed")
            engine = self._engine or self._start()
            with engine.lock:
                engine.check()
                yield engine

    @contextmanager
    def _changing(self) -> Iterator[Engine]:
        with self._started() as engine:
            if self._stepper.is_in_behaviour:
                raise Error("a behaviour changes only its `cells`; use sim.at() for other changes")
            yield engine

    @contextmanager
    def _opened(self, end: int | None = None) -> Iterator[Engine]:
        with self._started() as engine:
            if end is not None:
                engine.check(lib.mor_session_set_end(engine.handle, end))
            if not lib.mor_session_folder(engine.handle):
                if self._out and self._force and _writers.get(self._out, self) is not self:
                    _writers[self._out].close()
                folder = ffi.new("char[]", encode(str(self._out or engine.scratch / "run")))
                how = ffi.new("mor_run_def *", [folder, self._force])
                engine.check(lib.mor_session_open(engine.handle, how))
                if self._out:
                    _writers[self._out], self._force = self, True
            yield engine

    def _edit(self, edit: Callable[[Engine], None]) -> None:
        if not self._has_run and self._engine and lib.mor_session_folder(self._engine.handle):
            self._redefine("")  # The first row of the series must see the change.
        with self._changing() as engine:
            edit(engine)
            if not self._has_run:
                self._edits.append(edit)

    def _add_cells(self, table: Table) -> None:
        description = self._description
        if description.resume and not self._has_run:
            return  # The checkpoint has the cells that this added.
        if _new_cells.is_empty(table):
            return
        if not self._has_run and not self._edits and _new_cells.can_be_first(description):
            self._redefine("")
            description.table = table
            return
        cells = _new_cells.LaterTable(table, description)
        if self._has_run:
            self._edit(cells.add_to)
            return
        self._redefine("")
        self._adds_later = True
        description.types += cells.types
        description.later_tables.append(cells)
        self._edits.append(cells.add_to)

    def set(self, keys: Mapping[str, Any]) -> None:
        """Sets keys; None unsets one. After the first run, only live keys can change."""
        for name, value in flatten(keys):
            text = "" if value is None else as_text(value)
            if self._has_run:
                with self._changing() as engine:
                    engine.check(lib.mor_sim_set(engine.handle, encode(name), encode(text)))
            else:
                self._redefine("")
            self._description.keys[name] = text
            if value is None:
                del self._description.keys[name]

    def field(self, name: str, **keys: Any) -> Field:
        """Adds a field with these `field.NAME` keys, or gives one that is there."""
        self.set({f"field.{name}": keys})
        return Field(self, name)

    def type(self, name: str, **keys: Any) -> None:
        """Sets `type.NAME` keys. A dict stands for keys that end in a name: uptake={drug: 2}."""
        if not self._has_run:
            self._redefine("")
            self._description.types.append(name)
        self.set({f"type.{name}": keys})

    def rule(
        self,
        type: str,
        signal: str | Field,
        direction: str,
        behaviour: str,
        *,
        to: Quantity,
        half: Quantity,
        power: float,
        dead: bool = False,
    ) -> None:
        """Adds a line of a rules file, in place of any with the same first four parts."""
        self._redefine("add rules")
        if "rules.file" in self._description.keys:
            raise Error("rules come either from the key rules.file or from sim.rule(), not both")
        parts = type, signal.name if isinstance(signal, Field) else signal, direction, behaviour
        self._description.rules[parts] = tuple(map(in_base_units, (to, half, power, int(dead))))

    def column(
        self,
        name: str,
        initial: float = 0,
        *,
        dtype: Any = float,
        unit: str = "",
        reset: bool = False,
    ) -> None:
        """Gives each cell a number. A daughter copies her mother's, or with `reset` starts anew."""
        self._redefine("add columns")
        if np.dtype(dtype).kind not in "fiub":
            raise Error(f"column {name!r}: a column holds floats or whole numbers, not {dtype}")
        kind = lib.MOR_REAL if np.issubdtype(dtype, np.floating) else lib.MOR_INT
        members = {"initial": float(initial), "kind": kind, "unit": unit, "reset": bool(reset)}
        self._description.columns[name] = members

    def behaviour(self, function: Any = None, *, jit: bool = False) -> Any:
        """Decorates `function(cells, dt)`, which each step then calls; see `morula.Cells`.

        With `jit`, numba compiles it. Defining it again replaces it.
        """
        if function is None:
            return lambda function: self.behaviour(function, jit=jit)
        if not self._has_run:
            self._redefine("")
        listed = self._description.behaviours
        same = (i for i, one in enumerate(listed) if one and one.is_replaced_by(function))
        place = next(same, len(listed))
        if place == MOST_BEHAVIOURS:
            raise Error(f"a simulation can have {MOST_BEHAVIOURS} behaviours in Python")
        listed[place : place + 1] = [Behaviour(function, jit)]
        return function

    def remove_behaviour(self, function: Any) -> None:
        listed = self._description.behaviours
        if not any(one and one.function is function for one in listed):
            raise Error(f"{function!r} is no behaviour of this simulation")
        listed[:] = [None if one and one.function is function else one for one in listed]

    def at(self, time: Quantity, call: Callable[[], object], every: Quantity | None = None) -> None:
        """Calls a function after the step that reaches a time from 0, and then `every` so often."""
        date = Appointment(minutes(time), call, 0 if every is None else minutes(every))
        if not callable(call) or (every is not None and date.every == 0):
            raise Error("sim.at() takes a time, a function, and optionally a period above 0")
        if not self._has_run:
            self._redefine("")
        elif self._engine and date.next_step(self._engine) < self.step:
            raise Error(f"{time!r} is past; the simulation is at {self.time:g} min")
        self._dates.append(date)

    def schedule(
        self,
        time: Quantity,
        name: str,
        value: Any = None,
        *,
        every: Quantity = 0,
        until: Quantity = 0,
    ) -> None:
        """Adds a row of `--replay`. Before the first run it can change keys that are not live."""
        times = minutes(time), minutes(every), minutes(until)
        row = Row(name, None if value is None else as_text(value), times)
        if not self._has_run:
            self._redefine("")
            self._description.rows.append(row)
            return
        with self._changing() as engine:
            row.plan(engine)
            self._stepper.catch_up()

    def run(
        self,
        time: Quantity | None = None,
        *,
        steps: int | None = None,
        until: Quantity | None = None,
        progress: bool | None = None,
    ) -> None:
        """Advances by a time or by steps, or until a time; with none of those, to `run.steps`.

        After Ctrl-C or an exception in a behaviour it is between two steps, and can go on.
        """
        if sum(given is not None for given in (time, steps, until)) > 1:
            raise Error("give only one of a time, steps and until")
        with self._changing() as engine:
            if self._is_running:
                raise Error("sim.run() cannot be called from within a run")
            first = self.step
            if steps is not None:
                end = first + operator.index(steps)
            elif time is not None:
                end = first + int(lib.mor_sim_step_at(engine.handle, minutes(time)))
            elif until is not None:
                end = int(lib.mor_sim_step_at(engine.handle, minutes(until)))
            elif (end := self._planned_end) <= first and self._has_run:
                raise Error("the run has reached run.steps; say how much longer it is to go on")
            if not first <= end < 2**32:
                raise Error(f"the run is at step {first}, and cannot go to step {end:.10g}")
            with self._opened(end):
                self._run_to(engine, end, Progress(first, end, engine.is_first and progress))
                if self._out:
                    engine.check(lib.mor_session_save(engine.handle))

    def _run_to(self, engine: Engine, end: int, progress: Progress) -> None:
        def state() -> tuple[int, int]:
            return self.step, sum(date.calls for date in self._dates)

        had_run = self._has_run
        for date in self._dates if self._description.resume and not had_run else []:
            date.pass_over(engine, self.step)
        before = state()
        self._has_run = self._is_running = True
        try:
            self._stepper.run(end, progress)
        except Exception:
            # If nothing has happened yet, a forgotten column or field can still be added.
            self._has_run = had_run or state() != before
            raise
        finally:
            self._is_running = False
            if self._has_run:
                self._edits.clear()

    @property
    def rank(self) -> int:
        """This process's number under mpirun, from 0."""
        with self._started() as engine:
            return int(lib.mor_sim_rank(engine.handle))

    @property
    def step(self) -> int:
        with self._started() as engine:
            return int(lib.mor_sim_step(engine.handle))

    @property
    def time(self) -> float:
        with self._started() as engine:
            return float(lib.mor_sim_time(engine.handle))

    @property
    def series(self) -> pd.DataFrame:
        """The rows of series.csv so far."""
        with self._opened() as engine:
            headings = (lib.mor_series_heading(engine.handle, i) for i in itertools.count())
            names = list(map(decode, itertools.takewhile(bool, headings)))
            rows = ffi.new("size_t *")
            values = lib.mor_session_series(engine.handle, rows)
            listed = ffi.buffer(values, rows[0] * len(names) * 8) if rows[0] else b""
            table = np.frombuffer(listed).reshape(-1, len(names)).copy()
        return pd.DataFrame(table, columns=names).astype({"step": int, "agents": int})

    @property
    def populations(self) -> dict[str, Population]:
        """The cells, and any other agents of the model, such as its neurites."""
        with self._started() as engine:
            handles = (lib.mor_population_at(engine.handle, i) for i in itertools.count())
            return {
                decode(lib.mor_population_name(handle)): Population(self, place)
                for place, handle in enumerate(itertools.takewhile(bool, handles))
            }

    def show(self, **view: Any) -> Picture:
        """Draws the tissue. The options are the `view` keys, such as colour, field and zoom."""
        view = {"color": None, "width": 720, "height": 540} | view
        view["colour"] = view.pop("color") or view.get("colour")
        words = [
            ffi.new("char[]", encode(word))
            for name, value in view.items()
            if value is not None
            for word in (name, as_text(value.name if isinstance(value, Field) else value))
        ]
        png, size = ffi.new("char **"), ffi.new("size_t *")
        with self._started() as engine:
            engine.check(lib.mor_sim_picture(engine.handle, [*words, ffi.NULL], png, size))
        made = ffi.buffer(png[0], size[0])[:] if png[0] else b""
        lib.mor_py_free(png[0])
        return Picture(made)

    def view(self, port: int = 0, host: str = "127.0.0.1") -> Viewer:
        """Opens the live page, which shows and steers the runs that follow."""
        with self._opened() as engine:
            if not self._viewer:
                url = ffi.new("const char **")
                engine.check(lib.mor_session_serve(engine.handle, encode(host), port, url))
                self._viewer = Viewer(decode(url[0]))
                if engine.ranks == 1:
                    answer_viewer_when_idle(engine)
            return self._viewer

    def checkpoint(self, folder: PathLike | None = None) -> Path:
        """Writes a checkpoint for `resume`, into `out` or into another folder, and returns that."""
        if folder is None and self._out is None:
            raise Error("name a folder for the checkpoint, or give the simulation one as `out`")
        with self._changing(), self._opened() as engine:
            engine.check(lib.mor_session_checkpoint(engine.handle))
            own = Path(decode(lib.mor_session_folder(engine.handle)))
            target, failure = Path(folder or own).absolute(), None
            try:
                if engine.is_first and target.resolve() != own.resolve():
                    _copy_checkpoint(own, target)
            except OSError as error:
                failure = error
            if engine.on_any_rank(failure is not None):
                raise Error(f"cannot write the checkpoint to {str(target)!r}: {failure}")
            return target

    def close(self) -> None:
        """Frees the engine and its folder now, and not when Python collects the simulation."""
        with self._lock:
            if self._is_running:
                raise Error("a simulation cannot be closed from within its run")
            self._drop_engine()
            self._is_closed = True

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise Error("a Simulation cannot be pickled; make it in the process that runs it")

    def __repr__(self) -> str:
        if not self._engine or self._engine.process != os.getpid():
            return f"<Simulation {self.model!r}, {'closed' if self._is_closed else 'not started'}>"
        fields = f"; fields: {', '.join(self.fields)}" if self.fields else ""
        return (
            f"<Simulation {self.model!r} at step {self.step:,} ({self.time:g} min): "
            f"{len(self.cells):,} cells{fields}>"
        )


def _copy_checkpoint(source: Path, target: Path) -> None:
    """The file that names the ranks' parts comes last and at once, so an older one stays whole."""
    if (target / "run.json").exists():
        raise OSError("it holds another run")
    target.mkdir(parents=True, exist_ok=True)
    if (source / "checkpoint").exists():
        shutil.copytree(source / "checkpoint", target / "checkpoint", dirs_exist_ok=True)
    partial = target / "checkpoint.h5.partial"
    shutil.copyfile(source / "checkpoint.h5", partial)
    with open(partial, "rb") as file:
        os.fsync(file.fileno())
    partial.replace(target / "checkpoint.h5")
