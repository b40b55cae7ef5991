"""A simulation: describe it, run it, and look at it."""

import itertools
import operator
import os
import re
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, overload

import numpy as np
import pandas as pd

from morula import _new_cells, _projects, lineage, trees
from morula._columns import unknown
from morula._description import Description, Edit, Row
from morula._engine import Engine
from morula._figures import films, options, plots, stills
from morula._labels import as_voxels
from morula._library import decode, encode, ffi, lib, shipped_models
from morula._lifecycle import Lifecycle, State
from morula._many.job import as_job
from morula._memo import Entry, fingerprint
from morula._own_series import Measure, OwnSeries, headings
from morula._progress import Progress
from morula._round_trip.origins import Original
from morula.behaviours import MOST_BEHAVIOURS, Behaviour, add_types
from morula.display import Movie, Picture, Viewer, answer_viewer_when_idle
from morula.errors import Error
from morula.fields import Field, Fields, assign_voxels
from morula.keys import Keys, PathLike, Quantity, as_path, as_text, flatten, in_base_units, minutes
from morula.populations import Population
from morula.tables import Table

Function = TypeVar("Function", bound=Callable[..., Any])


class Simulation:
    """A model with its keys, cells and fields. Lengths are in micrometres, and times in minutes.

    Describe the model first, with keys, fields, types, rules, columns and cells. The first ``run``
    starts it, and from then on only its state and its live keys can change. A ``with`` block closes
    the simulation at its end.

    Parameters
    ----------
    keys : mapping, optional
        Keys and their values, as for `set`. They win over those of ``config``.
    model : str, optional
        One of `morula.models`. The default is ``tissue``, or ``physicell`` with a ``project``.
    config : path, optional
        An INI file of keys.
    project : path, optional
        The settings file of a PhysiCell project.
    seed : int, optional
        The seed of all random numbers. The same seed gives the same results.
    backend : {"auto", "cpu", "opencl", "cuda"}, optional
        Where the forces and the fields are computed.
    precision : {"double", "float"}, optional
        The precision in which they are computed.
    threads : int, optional
        The number of threads. The default is one for each core. It changes no result.
    out : path, optional
        A folder that each ``run`` fills as the command line would. Without it, nothing is kept on
        disk.
    force : bool, default False
        Whether to replace a run that ``out`` already holds.
    resume : path, optional
        The folder of a checkpoint to go on from. Describe the simulation as before: what the run
        was given then changes nothing when it is given again, and anything else is a new change.
        This folder is only read, so to go on writing it, give it as ``out`` too.
    lineage : bool, default True
        Whether to keep the lineage and the clones even without the key ``output.lineage``.
        False saves their memory and time in a very large run, but an AnnData cannot then be added.

    Attributes
    ----------
    model : str
        The model's name.

    Examples
    --------
    >>> import morula
    >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
    >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": "6 min"}, seed=1)
    >>> sim.type("tumour", count=20, cycle="G1", phase={"G1.duration": "1 d", "G1.spread": 0})
    >>> sim.run("1 d")
    >>> len(sim.cells)
    40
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
        lineage: bool = True,
    ) -> None:
        models = shipped_models()
        self.model = (model or ("physicell" if project else "tissue")).replace("_", "-")
        if self.model not in models:
            raise unknown("model", model, models)
        shipped, project_key = models[self.model]
        if project and not project_key:
            raise Error(f"the model {self.model!r} takes no project")
        config, resume, out = (as_path(path) if path else None for path in (config, resume, out))
        self._description = Description(shipped, config, resume, keeps_lineage=lineage)
        self._is_project = self.model == "physicell"
        self._life = Lifecycle(self._description, OwnSeries(self), out, force)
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
        """The cells, in order of id, to read, change or add to.

        Returns
        -------
        Population

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> len(sim.cells), float(sim.cells["diameter"].max())
        (30, 16.0)
        """
        return Population(self)

    @property
    def fields(self) -> Fields:
        """Each field's voxels by its name, to read or to assign to.

        Returns
        -------
        Fields

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.fields["drug"].shape
        (1, 20, 20)
        """
        return Fields(self)

    @property
    def keys(self) -> Keys:
        """Every key with its present value as text, defaults included.

        Returns
        -------
        Keys

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.keys["space.dimensions"]
        '2'
        """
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

    def _add_cells(self, table: Table, original: Original | None) -> None:
        life, description = self._life, self._description
        if _new_cells.is_empty(table):
            return
        entry = Entry("cells", "", fingerprint(table))
        has_edits = any(not edit.is_first_table for edit in description.edits)
        is_first = life.is_describing and not has_edits and _new_cells.can_be_first(description)
        if is_first or (life.is_describing and description.has_checkpoint):

            def read_and_add(engine: Engine) -> None:
                _new_cells.LaterTable(table, original, description).add_to(engine)

            life.edit(Edit(entry, read_and_add, is_first))
            if is_first:
                description.table, description.first_original = table, original
            return
        cells = _new_cells.LaterTable(table, original, description)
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
        """Sets keys. After the first run, only the live ones can change.

        Parameters
        ----------
        keys : mapping
            Keys and their values. A value is a number in micrometres and minutes, a text that may
            have a unit, a duration, or a sequence of those. None unsets a key. The names of nested
            mappings are joined with dots.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.set({"type.tumour": {"speed": "30 um/h", "persistence": 10}})
        >>> sim.keys["type.tumour.speed"]
        '30 um/h'
        """
        life, description = self._life, self._description
        for name, value in flatten(keys):
            if name.startswith("view."):
                value = options.as_view_value(name.removeprefix("view."), value)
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
        """Adds a substance that diffuses, or gives one that the model has.

        Parameters
        ----------
        name : str
            The field's name.
        **keys
            Its ``field.NAME`` keys, such as ``diffusion``, ``decay`` and ``spacing``. ``initial``
            may also be an array that broadcasts to [z, y, x].

        Returns
        -------
        Field

        Examples
        --------
        >>> import morula
        >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
        >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
        >>> drug = sim.field("drug", diffusion="100 um^2/s", decay="1 /h", spacing=20, initial=1)
        >>> sim.run("1 h")
        >>> round(float(drug.values.mean()), 4)  # It has fallen by a factor of e.
        0.3679
        """
        self.set({f"field.{name}": keys})
        return Field(self, name)

    def type(self, name: str, **keys: Any) -> None:
        """Adds a type of cell, or changes one.

        Parameters
        ----------
        name : str
            The type's name.
        **keys
            Its ``type.NAME`` keys, such as ``count``, ``diameter`` and ``speed``. A dict stands for
            keys that end in a name, as in ``uptake={"drug": 2}``. In a PhysiCell project, each name
            stands for the one value of the cell definition that it fits.

        Examples
        --------
        >>> import morula
        >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
        >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
        >>> sim.type("tumour", count=5, diameter=15)
        >>> sim.type("immune", count=2, speed=2, persistence=10, attack={"tumour": 0.1})
        >>> sim.cells.to_pandas()["type"].value_counts().to_dict()
        {'tumour': 5, 'immune': 2}
        """
        if self._is_project:
            with as_job():  # This drops the notices, which the run itself gives.
                known = self._project_keys().to_pandas()["value"].to_dict()
            given = flatten(keys)
            self.set({_projects.definition_key(name, key, known): value for key, value in given})
            return
        if self._life.is_describing:
            self._life.describe("name types").types.append(name)
        elif not keys:
            self._description.types.append(name)  # A behaviour may give cells this type.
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
        """Makes a behaviour of a type depend on a signal, as a line of a rules file does.

        The behaviour goes from the type's own value towards ``to``, along a Hill curve. A rule
        replaces any earlier one with the same first four arguments.

        Parameters
        ----------
        type : str
            The type whose cells follow the rule.
        signal : str or Field
            What they sense, such as a field, ``"pressure"`` or ``"contact with tumour"``.
        direction : {"increases", "decreases"}
            What the signal does to the behaviour.
        behaviour : str
            What changes, such as ``"apoptosis"`` or ``"migration speed"``.
        to : float or str
            The behaviour's value when the signal saturates. A text may have a unit.
        half : float or str
            The signal at which the behaviour is halfway there.
        power : float
            The Hill coefficient. A larger one makes the response more like a switch.
        dead : bool, default False
            Whether the rule holds for dead cells too.

        Examples
        --------
        >>> import morula
        >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
        >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
        >>> drug = sim.field("drug", diffusion=1000, spacing=20, initial=1)
        >>> sim.type("tumour", count=20)
        >>> sim.rule("tumour", drug, "increases", "apoptosis", to="2 /h", half=0.1, power=2)
        >>> sim.run("12 h")
        >>> int(sim.series["live_tumour"].iloc[-1])
        0
        """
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
        """Gives each cell a number of its own.

        A column of floats that is named like a behaviour, such as ``apoptosis``, takes the place of
        each type's value, as it does in a table of cells.

        Parameters
        ----------
        name : str
            The column's name.
        initial : float or str, default 0
            The value with which each cell starts. A text may have a unit.
        dtype : type, default float
            Whether it holds floats or whole numbers.
        unit : str, optional
            The unit that is shown with it.
        reset : bool, default False
            Whether a daughter starts from ``initial``. Otherwise she copies her mother's value.

        Examples
        --------
        >>> import morula
        >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
        >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
        >>> sim.type("tumour", count=3)
        >>> sim.column("harm", 0.5)
        >>> sim.cells["harm"].tolist()
        [0.5, 0.5, 0.5]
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
        """Has each step call a function with the cells. Use it as a decorator.

        Defining a behaviour again replaces it, so a notebook's cell can be run twice.

        Parameters
        ----------
        function : callable
            ``function(cells, dt)`` is given the `Cells` and the length of the step in minutes.
        jit : bool, default False
            Whether numba compiles the function, so that it runs on all threads.
        device : bool, default False
            Whether the function is traced into formulas, which run wherever the cells are, on a GPU
            too.

        Returns
        -------
        callable
            The function itself.

        Examples
        --------
        >>> import morula
        >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
        >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
        >>> sim.type("tumour", count=2)
        >>> sim.column("harm")
        >>> @sim.behaviour
        ... def wear(cells, dt):
        ...     cells["harm"] += 0.5 * dt
        >>> sim.run("1 h")
        >>> sim.cells["harm"].tolist()
        [30.0, 30.0]
        """
        if jit and device:
            raise Error("give a behaviour either jit=True or device=True")
        if function is None:
            return lambda function: self.behaviour(function, jit=jit, device=device)
        self._life.own_series.refuse_change()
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
        """Takes a behaviour out of the steps that follow.

        Parameters
        ----------
        function : callable
            The function that was given to `behaviour`.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> times = []
        >>> @sim.behaviour
        ... def note_time(cells, dt):
        ...     times.append(cells.time)
        >>> sim.run(steps=2)
        >>> sim.remove_behaviour(note_time)
        >>> sim.run(steps=2)
        >>> times
        [0.0, 12.0]
        """
        self._life.own_series.refuse_change()
        listed = self._description.behaviours
        if not any(one and one.function is function for one in listed):
            raise Error(f"{function!r} is no behaviour of this simulation")
        listed[:] = [None if one and one.function is function else one for one in listed]

    def at(self, time: Quantity, call: Callable[[], object], every: Quantity | None = None) -> None:
        """Plans the call of a function, which may read or change the simulation.

        The call is made between two steps, after the one that reaches its time. A function that is
        defined again, and planned for the same times, replaces its older self.

        Parameters
        ----------
        time : float, str or duration
            The time of the first call, counted from the start of the simulation.
        call : callable
            A function without arguments.
        every : float, str or duration, optional
            The time from each call to the next. Without it there is one call.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> times = []
        >>> sim.at("1 h", lambda: times.append(sim.time), every="2 h")
        >>> sim.run("6 h")
        >>> times
        [60.0, 180.0, 300.0]
        """
        first, period = minutes(time), 0.0 if every is None else minutes(every)
        if not callable(call) or (every is not None and period == 0):
            raise Error("sim.at() takes a time, a function, and optionally a period above 0")
        self._life.plan_call(first, period, call)

    @overload
    def measure(self, name: str, function: Function, *, every: Quantity | None = None) -> None: ...

    @overload
    def measure(
        self, name: str, *, every: Quantity | None = None
    ) -> Callable[[Function], Function]: ...

    @overload
    def measure(self, name: Function, *, every: Quantity | None = None) -> Function: ...

    def measure(self, name: Any, function: Any = None, *, every: Quantity | None = None) -> Any:
        """Adds a series of your own, which a function measures for each row of `series`.

        The function sees the state that the row describes, before any timed calls of that step,
        and may only read it. A measure with the same name is replaced. It also works as a
        decorator, with a name or with that of the function.

        Parameters
        ----------
        name : str
            The heading of the column.
        function : callable
            It is given the simulation, and returns one number. A bool counts as 0 or 1, and None
            or NaN leaves the value blank.
        every : float, str or duration, optional
            Measures only in the first row that reaches each multiple of this time, and leaves the
            other rows blank.

        Returns
        -------
        callable or None
            Nothing, unless it is used as a decorator, which leaves the function as it is.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.measure("right", lambda sim: (sim.cells["x"] > 0).sum())
        >>> @sim.measure("hours", every="24 min")
        ... def hours(sim):
        ...     return sim.time / 60
        >>> sim.run(steps=2)
        >>> sim.series["hours"].tolist()
        [0.0, nan, 0.4]
        """
        if callable(name) and function is None:
            return self.measure(getattr(name, "__name__", "<lambda>"), every=every)(name)
        if not isinstance(name, str) or name == "<lambda>" or not name.isprintable():
            raise Error(f"sim.measure() takes a printable name and a function, not {name!r}")
        if function is None:

            def decorate(function: Function) -> Function:
                self.measure(name, function, every=every)
                return function

            return decorate
        period = 0.0 if every is None else minutes(every)
        if not callable(function) or (every is not None and period == 0):
            raise Error("sim.measure() takes a name, a function, and optionally a period above 0")
        self._life.add_measure(name, Measure(function, period))
        return None

    def remove_measure(self, name: str) -> None:
        """Ends a series of your own. After the first run its column stays, with blank values.

        Parameters
        ----------
        name : str
            The name that `measure` was given.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.measure("cells", lambda sim: len(sim.cells))
        >>> sim.run(steps=1)
        >>> sim.remove_measure("cells")
        >>> sim.run(steps=1)
        >>> sim.series["cells"].notna().tolist()
        [True, True, False]
        """
        self._life.remove_measure(name)

    def schedule(
        self,
        time: Quantity,
        name: str,
        value: Any = None,
        *,
        every: Quantity = 0,
        until: Quantity = 0,
    ) -> None:
        """Plans a change, as a row of a schedule does. A checkpoint keeps it.

        Before the first run, it can also plan changes of many keys that are not live.

        Parameters
        ----------
        time : float, str or duration
            When the change is made, counted from the start of the simulation.
        name : str
            A key, an action of the model, or an intervention such as ``field.drug.fill``.
        value : optional
            The key's new value, or that of the intervention. An action takes none.
        every : float, str or duration, optional
            The time after which the change is made again.
        until : float, str or duration, optional
            The last time at which it may be made again.

        Examples
        --------
        >>> import morula
        >>> box = {"min": (0, 0, 0), "max": (200, 200, 200)}
        >>> sim = morula.Simulation({"edition": 2, "space": box, "time.step": 6})
        >>> drug = sim.field("drug", diffusion=1000, spacing=20)
        >>> sim.schedule("1 h", "field.drug.fill", 2)
        >>> sim.run("2 h")
        >>> round(float(drug.values.mean()), 6)
        2.0
        """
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
        """Advances the simulation. Call it again to go on.

        Give one of ``time``, ``steps`` and ``until``, or none of them to go to the end that the
        keys plan. A run ends with the first step that reaches its time, and the next run counts
        from that time. After Ctrl-C, or an exception in a behaviour, the simulation is between two
        steps and can go on.

        Parameters
        ----------
        time : float, str or duration, optional
            How much longer to run, in minutes or as a text such as ``"2 d"``.
        steps : int, optional
            How many steps to take.
        until : float, str or duration, optional
            The time to run to, counted from the start of the simulation.
        progress : bool, optional
            Whether to show a progress bar. By default a notebook or a terminal gets one after a
            second.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.run("2 h")
        >>> sim.run(until="5 h")
        >>> sim.time
        300.0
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
            if any(self._description.behaviours):
                add_types(engine, self._description.types)
            life.run(engine, end, excess, Progress(first, end, engine.is_first and progress))

    @property
    def rank(self) -> int:
        """The number of this process under ``mpirun``, from 0.

        Returns
        -------
        int

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> if sim.rank == 0:
        ...     print("Only one process prints this.")
        Only one process prints this.
        """
        with self._started() as engine:
            return int(lib.mor_sim_rank(engine.handle))

    @property
    def step(self) -> int:
        """The number of steps that have been taken.

        Returns
        -------
        int

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.run("1 h")  # A step takes 12 minutes.
        >>> sim.step
        5
        """
        with self._started() as engine:
            return int(lib.mor_sim_step(engine.handle))

    @property
    def time(self) -> float:
        """The simulated time so far, in minutes.

        Returns
        -------
        float

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.run(steps=5)
        >>> sim.time
        60.0
        """
        with self._started() as engine:
            return float(lib.mor_sim_time(engine.handle))

    @property
    def series(self) -> pd.DataFrame:
        """The counts and other measures of each step so far, as in ``series.csv``.

        Returns
        -------
        pandas.DataFrame
            A copy, with a row for the start and one for each step.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.run(steps=2)
        >>> sim.series[["step", "time", "live_tumour"]]
           step  time  live_tumour
        0     0   0.0         30.0
        1     1  12.0         30.0
        2     2  24.0         30.0
        """
        with self._life.opened() as engine:
            names = headings(engine)
            rows = ffi.new("size_t *")
            values = lib.mor_session_series(engine.handle, rows)
            listed = ffi.buffer(values, rows[0] * len(names) * 8) if rows[0] else b""
            table = np.frombuffer(listed).reshape(-1, len(names)).copy()
        return pd.DataFrame(table, columns=names).astype({"step": int, "agents": int})

    @property
    def lineage(self) -> pd.DataFrame:
        """A row for each cell that there has been, with its mother, birth, end and clone.

        It needs no key until two million cells are gone. A longer one needs ``output.lineage``.

        Returns
        -------
        pandas.DataFrame
            The columns of ``lineage.csv``; then ``clone``, the id of the cell's founder, and
            ``generation``, the number of divisions since that founder came.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"time.step": 30, "mechanics.enabled": False})
        >>> sim.type("stem", cycle="G1", phase={"G1": {"duration": "10 h", "spread": 0}})
        >>> sim.type("stem", start_phase="first")
        >>> sim.cells.add({"x": [0], "y": [0], "type": "stem"})
        >>> sim.run("12 h")
        >>> sim.lineage
           id  mother  type   born  ended   fate  clone  generation
        0   0      -1  stem    0.0    NaN  alive      0           1
        1   1       0  stem  600.0    NaN  alive      0           1
        """
        with self._started() as engine:
            return lineage.of_engine(engine)

    def lineage_tree(
        self,
        *,
        living: bool = False,
        clone: trees.Ids = None,
        cells: trees.Ids = None,
        label: str | None = None,
    ) -> str:
        """The lineage as a tree in the Newick format, with branch lengths in minutes.

        Each division is a fork, and each cell is a leaf that is labelled with its id. All founders
        hang on one root at minute 0, so a leaf's distance from the root is the time at which the
        cell died, or else the present time.

        Parameters
        ----------
        living : bool, optional
            Keeps only the living cells.
        clone : int or iterable of int, optional
            Keeps only the clones of these founders.
        cells : int or iterable of int, optional
            Keeps only the cells with these ids.
        label : str, optional
            A column of `lineage`, such as ``"type"``, whose value follows the id in each label.

        Returns
        -------
        str

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation({"time.step": 30, "mechanics.enabled": False})
        >>> sim.type("stem", cycle="G1", phase={"G1": {"duration": "10 h", "spread": 0}})
        >>> sim.type("stem", start_phase="first")
        >>> sim.cells.add({"x": [0], "y": [0], "type": "stem"})
        >>> sim.run("12 h")
        >>> sim.lineage_tree()
        '((0:120,1:120):600);'
        """
        return trees.newick(self.lineage, living, clone, cells, label)

    @property
    def populations(self) -> dict[str, Population]:
        """The cells, and any other agents of the model, such as its neurites.

        Returns
        -------
        dict of str to Population

        Examples
        --------
        >>> import morula
        >>> list(morula.Simulation(model="neuron").populations)
        ['cells', 'neurites']
        """
        with self._started() as engine:
            handles = (lib.mor_population_at(engine.handle, i) for i in itertools.count())
            return {
                decode(lib.mor_population_name(handle)): Population(self, place)
                for place, handle in enumerate(itertools.takewhile(bool, handles))
            }

    def show(self, **view: Any) -> Picture:
        """Draws the tissue as a picture of shaded spheres.

        Parameters
        ----------
        **view
            Any of the ``view`` keys, without that prefix, for this picture alone. The usual ones
            are ``colour``, a column; ``field``; ``width`` and ``height``, which are 720 and 540
            pixels here; ``yaw``, ``pitch``, ``zoom`` and ``cut``; and ``header``, ``legend`` and
            ``scale_bar``, which False leaves out. ``palette`` takes a dict from types to colours,
            or a list. ``colour_map`` and ``field_map`` take a colour map or its name, and
            ``background`` a colour. Any of matplotlib's colours and maps will do.

        Returns
        -------
        Picture

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.show(palette={"tumour": "#d55e00"}, header=False).save("dish.png")
        """
        chosen = options.as_options(view)
        with self._started() as engine:
            return stills.draw_picture(engine, chosen)

    def plot(
        self,
        ax: Any = None,
        *,
        section: bool = False,
        plane: float | str | None = None,
        **view: Any,
    ) -> Any:
        """Draws the tissue with matplotlib, as a figure that can be saved as SVG or PDF.

        Cells are discs of their true size, in the colours of `Simulation.show`. This needs the
        extra ``morula[matplotlib]``. Under MPI only the first rank's axes are drawn on.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default they are those of a new figure.
        section : bool, default False
            In 3D, whether to draw only the discs that one plane cuts from the cells. Otherwise all
            cells are drawn, with the near ones on top.
        plane : float or str, optional
            The place of that plane along ``slice_axis``, in micrometres. It implies a section. By
            default it lies at the share ``slice`` of the space, which is its middle.
        **view
            The ``view`` keys, as in `Simulation.show`, but for those of the camera and of the
            picture's size. In 3D the figure looks along ``slice_axis``. ``cut`` and ``size`` count
            only if they are given here.

        Returns
        -------
        matplotlib.axes.Axes
            The axes, whose unit is the micrometre.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.plot(header=False).figure.savefig("dish.svg")
        """
        request = plots.Request(ax, section, plane, view)
        with self._started() as engine:
            still = request.take_still(engine, self.keys)
        return request.draw(still)

    def movie(
        self, path: PathLike, every: Quantity, *, fps: float = 10, refit: bool = False, **view: Any
    ) -> AbstractContextManager[Movie]:
        """Films the runs within a ``with`` block.

        The first frame is the state at the start. The film is drawn as the block ends, even by an
        exception, with one camera and one scale of colours that suit all frames. It changes no
        result. This needs the extra ``morula[films]``.

        Parameters
        ----------
        path : str or path-like
            The film's file, whose name ends in ``.mp4`` or ``.gif``.
        every : float, str or duration
            The simulated time between two frames. It is rounded to whole steps, with a notice.
        fps : float, default 10
            The frames in a second of the film: from 0.1 to 100, or to 50 in a gif.
        refit : bool, default False
            Whether to fit the camera and the colour scales to each frame by itself.
        **view
            The ``view`` keys, as in `Simulation.show`.

        Returns
        -------
        context manager
            It gives a `Movie`, which a notebook plays after the block.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> with sim.movie("dish.mp4", every="1 h", width=160, height=120):
        ...     sim.run("3 h")
        """
        return films.Filming(self._life, path, every, fps, refit, view)

    def view(self, port: int = 0, host: str = "127.0.0.1") -> Viewer:
        """Opens the live page, which shows and steers the runs that follow.

        Parameters
        ----------
        port : int, default 0
            The port to listen on. With 0, a free one is taken.
        host : str, default "127.0.0.1"
            The address to listen on. The default is reached only from this machine.

        Returns
        -------
        Viewer
            The page's address, which a notebook shows as a link. Whoever has it can steer the run.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.view().url.startswith("http://127.0.0.1:")
        True
        >>> sim.close()
        """
        with self._life.opened() as engine:
            if not self._life.viewer:
                url = ffi.new("const char **")
                engine.check(lib.mor_session_serve(engine.handle, encode(host), port, url))
                self._life.viewer = Viewer(decode(url[0]))
                if engine.ranks == 1:
                    answer_viewer_when_idle(engine)
            return self._life.viewer

    def checkpoint(self, folder: PathLike | None = None) -> Path:
        """Saves the whole state, so that ``Simulation(resume=...)`` can go on from it.

        Parameters
        ----------
        folder : path, optional
            Where to write the checkpoint. The default is the simulation's ``out``.

        Returns
        -------
        pathlib.Path
            That folder.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.run("1 h")
        >>> folder = sim.checkpoint("saved")
        >>> morula.Simulation(config=morula.example("dish.ini"), resume=folder).time
        60.0
        """
        if folder is None and self._life.out is None:
            raise Error("name a folder for the checkpoint, or give the simulation one as `out`")
        return self._life.checkpoint(as_path(folder) if folder else None)

    def close(self) -> None:
        """Frees the simulation's memory at once. It can then no longer be used.

        The results in ``out`` stay, and another simulation may then write to that folder.

        Examples
        --------
        >>> import morula
        >>> sim = morula.Simulation(config=morula.example("dish.ini"))
        >>> sim.close()
        >>> sim
        <Simulation 'tissue', closed>
        """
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
