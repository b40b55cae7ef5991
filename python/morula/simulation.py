"""A simulation: describe it, run it, and look at it."""

import itertools
import operator
import os
import re
import warnings
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, overload

import numpy as np
import pandas as pd

from morula import _new_cells, _projects
from morula._columns import unknown
from morula._description import Description, Edit, Row
from morula._engine import Engine
from morula._labels import as_voxels
from morula._library import decode, encode, ffi, lib, shipped_models
from morula._lifecycle import Lifecycle, State
from morula._memo import Entry, fingerprint
from morula.behaviours import MOST_BEHAVIOURS, Behaviour
from morula.display import Picture, Progress, Viewer, answer_viewer_when_idle
from morula.errors import Error, Notice
from morula.fields import Field, Fields, assign_voxels
from morula.keys import Keys, PathLike, Quantity, as_path, as_text, flatten, in_base_units, minutes
from morula.populations import Population
from morula.tables import Table

Function = TypeVar("Function", bound=Callable[..., Any])


class Simulation:
    """A model with its keys, cells and fields. Lengths are in micrometres, and times in minutes.

    `keys` are those of `--set`, and win over those of the INI file `config`. `model` is one of
    `morula.models()`, and `project` the settings file of a PhysiCell project. With `out`, each
    `run` writes that folder as the command line would; `force` replaces a run that it holds.
    `resume` goes on from the checkpoint in a folder. What the run was given before changes nothing
    when it is given again, and anything else is a new change.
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
        config, resume, out = (as_path(path) if path else None for path in (config, resume, out))
        self._description = Description(shipped, config, resume)
        self._is_project = self.model == "physicell"
        self._life = Lifecycle(self._description, out, force)
        flags = {"seed": seed, "backend": backend, "precision": precision, "threads": threads}
        self.set(keys or {})
        self.set({"run": {name: value for name, value in flags.items() if value is not None}})
        self.set({project_key: as_path(project)} if project else {})

    @classmethod
    def _aside(cls, keys: Mapping[str, Any]) -> "Simulation":
        """One that only reads or searches a table, and that no other rank has a part in."""
        sim = cls(keys, backend="cpu")
        sim._description.joins_ranks = False
        return sim

    # These three are made on demand, since a simulation that held them would be part of a cycle.
    @property
    def cells(self) -> Population:
        return Population(self)

    @property
    def fields(self) -> Fields:
        return Fields(self)

    @property
    def keys(self) -> Keys:
        return Keys(self)

    def _started(self) -> AbstractContextManager[Engine]:
        self._life.was_looked_at = True
        return self._life.started()

    def _edit(self, target: str, values: Any, assign: Callable[[Engine], None]) -> None:
        """Has `assign` write values to a column or a field, which `target` names."""
        life = self._life
        known_as = fingerprint(values) if life.is_describing else ""
        entry = Entry("assignment", f"the {target}", known_as, follows_look=life.was_looked_at)
        life.edit(Edit(entry, assign))

    def _add_cells(self, table: Table) -> None:
        life, description = self._life, self._description
        if _new_cells.is_empty(table):
            return
        entry = Entry("cells", "", fingerprint(table))
        has_edits = any(not edit.is_first_table for edit in description.edits)
        is_first = life.is_describing and not has_edits and _new_cells.can_be_first(description)
        if is_first or (life.is_describing and description.has_checkpoint):

            def read_and_add(engine: Engine) -> None:
                _new_cells.LaterTable(table, description).add_to(engine)

            life.edit(Edit(entry, read_and_add, is_first))
            description.table = table if is_first else description.table
            return
        cells = _new_cells.LaterTable(table, description)
        life.edit(Edit(entry, cells.add_to))
        if life.is_describing:
            life.adds_later = True
            description.types += cells.types
            description.later_tables.append(cells)

    def _set_initial_values(self, key: str, values: Any) -> None:
        description = self._life.describe("give a field its initial values")
        name = key.removeprefix("field.").removesuffix(".initial")
        voxels = as_voxels(values, key)
        self.set({key: 0})
        entry = Entry("initial", key, fingerprint(voxels))
        description.initial_values[key] = Edit(entry, partial(assign_voxels, name, voxels))

    def set(self, keys: Mapping[str, Any]) -> None:
        """Sets keys; None unsets one. After the first run, only live keys can change."""
        life, description = self._life, self._description
        for name, value in flatten(keys):
            if re.fullmatch(r"field\.[^.]+\.initial", name) and np.size(value) > 1:
                self._set_initial_values(name, value)
                continue
            if re.fullmatch(r"field\.[^.]+\.(diffusion_map|flow)", name) and np.ndim(value) > 1:
                raise Error(f"{name} takes no array; write it with numpy.save, and give the path")
            text = "" if value is None else as_text(value)
            meant = {name: text}
            if life.is_describing:
                life.describe("set keys").initial_values.pop(name, None)
                if self._is_project:
                    meant = _projects.substrate_keys(name, text, description.keys)
            for key, own_text in meant.items():
                self._set_text(key, own_text)
            if value is None:
                del description.keys[name]

    def _set_text(self, name: str, text: str) -> None:
        life, description = self._life, self._description
        if not life.is_describing:
            with life.changing() as engine:
                engine.check(lib.mor_sim_set(engine.handle, encode(name), encode(text)))
        elif not name.startswith("run."):  # Those are not part of the model.
            description.settings.append(Entry("key", name, text))
        description.keys[name] = text

    def _project_keys(self) -> Keys:
        """Before the first run these come from a copy, so that this one is not started for them."""
        if not self._life.is_describing:
            return self.keys
        known = self._description.keys
        keys = {name: text for name, text in known.items() if name.startswith(_projects.READING)}
        copy = Simulation(keys, model=self.model, config=self._description.config, backend="cpu")
        copy._description.joins_ranks = False
        return copy.keys

    def field(self, name: str, **keys: Any) -> Field:
        """Adds a field with these `field.NAME` keys, or gives one that is there.

        `initial` may also be an array that broadcasts to [z, y, x].
        """
        self.set({f"field.{name}": keys})
        return Field(self, name)

    def type(self, name: str, **keys: Any) -> None:
        """Sets `type.NAME` keys. A dict stands for keys that end in a name: uptake={drug: 2}.

        In a PhysiCell project a name stands for the one value of the cell definition that it fits.
        """
        if self._is_project:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", Notice)  # The run itself gives them.
                known = self._project_keys().to_pandas()["value"].to_dict()
            given = flatten(keys)
            self.set({_projects.definition_key(name, key, known): value for key, value in given})
            return
        if self._life.is_describing:
            self._life.describe("name types").types.append(name)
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
        self._life.describe("add rules")
        if "rules.file" in self._description.keys:
            raise Error("rules come either from the key rules.file or from sim.rule(), not both")
        parts = type, signal.name if isinstance(signal, Field) else signal, direction, behaviour
        self._description.rules[parts] = tuple(map(in_base_units, (to, half, power, int(dead))))

    def column(
        self,
        name: str,
        initial: Quantity = 0,
        *,
        dtype: Any = float,
        unit: str = "",
        reset: bool = False,
    ) -> None:
        """Gives each cell a number. A daughter copies her mother's, or with `reset` starts anew.

        A column of floats that is named like a behaviour, such as `apoptosis`, takes the place of
        each type's value, as it does in a table.
        """
        self._life.describe("add columns")
        if np.dtype(dtype).kind not in "fiub":
            raise Error(f"column {name!r}: a column holds floats or whole numbers, not {dtype}")
        kind = lib.MOR_REAL if np.issubdtype(dtype, np.floating) else lib.MOR_INT
        number = float(initial if isinstance(initial, bool | np.bool_) else in_base_units(initial))
        members = {"initial": number, "kind": kind, "unit": unit, "reset": bool(reset)}
        self._description.columns[_projects.column_name(name) if self._is_project else name] = (
            members
        )

    @overload
    def behaviour(
        self, function: Function, *, jit: bool = False, device: bool = False
    ) -> Function: ...

    @overload
    def behaviour(
        self, *, jit: bool = False, device: bool = False
    ) -> Callable[[Function], Function]: ...

    def behaviour(self, function: Any = None, *, jit: bool = False, device: bool = False) -> Any:
        """Decorates `function(cells, dt)`, which each step then calls; see `morula.Cells`.

        With `jit`, numba compiles it. With `device`, it is traced into formulas, which run wherever
        the cells are. Defining it again replaces it.
        """
        if jit and device:
            raise Error("give a behaviour either jit=True or device=True")
        if function is None:
            return lambda function: self.behaviour(function, jit=jit, device=device)
        if self._life.is_describing:
            self._life.drop_engine()
        listed = self._description.behaviours
        same = (i for i, one in enumerate(listed) if one and one.is_replaced_by(function))
        place = next(same, len(listed))
        if place == MOST_BEHAVIOURS:
            raise Error(f"a simulation can have {MOST_BEHAVIOURS} behaviours in Python")
        listed[place : place + 1] = [Behaviour(function, jit, device)]
        return function

    def remove_behaviour(self, function: Any) -> None:
        listed = self._description.behaviours
        if not any(one and one.function is function for one in listed):
            raise Error(f"{function!r} is no behaviour of this simulation")
        listed[:] = [None if one and one.function is function else one for one in listed]

    def at(self, time: Quantity, call: Callable[[], object], every: Quantity | None = None) -> None:
        """Calls a function after the step that reaches a time from 0, and then `every` so often.

        A function that is defined again, and planned for the same times, replaces its older self.
        """
        first, period = minutes(time), 0.0 if every is None else minutes(every)
        if not callable(call) or (every is not None and period == 0):
            raise Error("sim.at() takes a time, a function, and optionally a period above 0")
        self._life.plan_call(first, period, call)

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
        self._life.plan_row(Row(name, None if value is None else as_text(value), times))

    def run(
        self,
        time: Quantity | None = None,
        *,
        steps: int | None = None,
        until: Quantity | None = None,
        progress: bool | None = None,
    ) -> None:
        """Advances by a time or by steps, or until a time; with none of those, to `run.steps`.

        A run ends with the first step that reaches its time, and the next counts from that time.
        After Ctrl-C or an exception in a behaviour it is between two steps, and can go on.
        """
        if sum(given is not None for given in (time, steps, until)) > 1:
            raise Error("give only one of a time, steps and until")
        life = self._life
        with life.between_steps() as engine:
            if life.state is State.RUNNING:
                raise Error("sim.run() cannot be called from within a run")
            first, dt, earlier = life.stepper.step, life.stepper.dt, life.memo.position
            excess = earlier.excess if earlier.end == first else 0.0
            if steps is not None:
                end = first + operator.index(steps)
            elif time is not None:
                goal = first * dt - excess + minutes(time)
                end = max(first, int(lib.mor_sim_step_at(engine.handle, goal)))
                excess = end * dt - goal
            elif until is not None:
                end = int(lib.mor_sim_step_at(engine.handle, minutes(until)))
                excess = end * dt - minutes(until)
            else:
                end, excess = life.planned_end, 0.0
                if end <= first and not life.is_describing:
                    raise Error("the run has reached run.steps; say how much longer it is to go on")
            if end < first and until is not None:
                raise Error(
                    f"the run is at minute {first * dt:g}, and cannot go back to minute "
                    f"{minutes(until):g}; after resuming, skip each stage that ends before "
                    "sim.time, together with its changes, or plan the changes with sim.at()"
                )
            if not first <= end < 2**32:
                raise Error(f"the run is at step {first}, and cannot go to step {end:.10g}")
            life.run(engine, end, excess, Progress(first, end, engine.is_first and progress))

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
        with self._life.opened() as engine:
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
        with self._life.opened() as engine:
            if not self._life.viewer:
                url = ffi.new("const char **")
                engine.check(lib.mor_session_serve(engine.handle, encode(host), port, url))
                self._life.viewer = Viewer(decode(url[0]))
                if engine.ranks == 1:
                    answer_viewer_when_idle(engine)
            return self._life.viewer

    def checkpoint(self, folder: PathLike | None = None) -> Path:
        """Writes a checkpoint for `resume`, into `out` or into another folder, and returns that."""
        if folder is None and self._life.out is None:
            raise Error("name a folder for the checkpoint, or give the simulation one as `out`")
        return self._life.checkpoint(as_path(folder) if folder else None)

    def close(self) -> None:
        """Frees the engine and its folder now, and not when the simulation is dropped."""
        self._life.close()

    def __enter__(self) -> "Simulation":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __reduce__(self) -> Any:
        raise Error("a Simulation cannot be pickled; make it in the process that runs it")

    def __repr__(self) -> str:
        engine = self._life.engine
        if not engine or engine.process != os.getpid():
            state = "closed" if self._life.state is State.CLOSED else "not started"
            return f"<Simulation {self.model!r}, {state}>"
        fields = f"; fields: {', '.join(self.fields)}" if self.fields else ""
        return (
            f"<Simulation {self.model!r} at step {self.step:,} ({self.time:g} min): "
            f"{len(self.cells):,} cells{fields}>"
        )
