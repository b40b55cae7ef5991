"""The states of a simulation, and what a change does in each.

    DESCRIBING --run--> RUNNING <--run-- BETWEEN_RUNS
                           |                  ^
                           +------------------+          any but RUNNING --close--> CLOSED

While it is DESCRIBING, a change goes into the description. A look starts an engine from that, and
a further change may drop the engine again. From the first run on there is one engine, which takes
each change at once or refuses it. Nothing here refers back to the `Simulation`, so one that is
dropped is freed at once, unless the user's own functions refer to it.
"""

import gc
import json
import os
import shutil
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import chain
from pathlib import Path

from morula import _new_cells
from morula._calendar import Appointment, Calendar
from morula._columns import unknown
from morula._description import Description, Edit, Row
from morula._engine import Engine, notify
from morula._idle import Review
from morula._library import decode, encode, ffi, lib
from morula._many.job import current_files, current_job
from morula._memo import Entry, Memo
from morula._own_series import Measure, OwnSeries
from morula._progress import Progress
from morula._resuming import Resumption
from morula._round_trip import origins
from morula._round_trip.record import FounderRecord
from morula._stepping import Stepper, Watcher
from morula.display import Viewer
from morula.errors import Error

# A timed call or a behaviour that names its simulation closes a cycle of references. Python's
# collector is paced by Python's own objects, and does not see what the engine holds. So a start
# calls it once the engines that have run since its last call hold this many cells and voxels.
ITEMS_A_COLLECTION = 200_000
ITEMS_OF_AN_EMPTY_ENGINE = 10_000
ENDED_EARLY = ("stopped", "failed")
_items_since_collection: "weakref.WeakKeyDictionary[Engine, int]" = weakref.WeakKeyDictionary()
_writers: "weakref.WeakValueDictionary[Path, Lifecycle]" = weakref.WeakValueDictionary()


class State(Enum):
    DESCRIBING = auto()
    RUNNING = auto()
    BETWEEN_RUNS = auto()
    CLOSED = auto()


@dataclass
class _Call:
    """A timed call that is under way, or that has raised."""

    appointment: Appointment
    changes: int = 0
    checkpoints: dict[Path | None, int] = field(default_factory=dict)  # The changes that each has.


class Lifecycle:
    def __init__(
        self, description: Description, own_series: OwnSeries, out: Path | None, force: bool
    ) -> None:
        self.own_series = own_series
        files = current_files()  # They matter only in one of the runs of a sweep.
        if description.resume:
            description.resume = files.to_resume(description.resume)
        if out:
            out = files.to_write(out, force)
            force |= not description.resume and files.may_replace(out)
        self.description, self.out, self._force = description, out, force
        self.state = State.DESCRIBING
        self.calendar = Calendar()
        self.recorders: list[Watcher] = []  # There is one for each film, and one for the founders.
        self.adds_later = False  # Some cells of the description arrive only after the start.
        self.was_looked_at = False
        self.engine: Engine | None = None
        self.viewer: Viewer | None = None
        self.stepper: Stepper
        self._review: Review
        self._founders: FounderRecord
        self.planned_end = 0
        self.memo = Memo()
        self._lock = threading.RLock()
        self._resumption: Resumption | None = None
        self._notices: list[str] = []  # They wait until the description is complete.
        self._call: _Call | None = None
        self._failed_call: _Call | None = None  # It is forgotten as the next run begins.
        self._given: set[Entry] = set()
        self._rows: dict[tuple[str, float], Row] = {}  # The latest for each name and time.

    @property
    def is_describing(self) -> bool:
        return self.state is State.DESCRIBING

    @property
    def _has_callbacks(self) -> bool:
        return bool(self.calendar.appointments) or self.adds_later

    def drop_engine(self) -> None:
        """The next look starts another from the description."""
        with self._lock:
            self.own_series.refuse_change()
            if self.engine:
                self.engine.close()
            self.engine = self.viewer = None

    def describe(self, what: str) -> Description:
        """Gives the description for a change that no later state allows."""
        if self.state is State.CLOSED:
            raise Error("this simulation is closed")
        if not self.is_describing:
            raise Error(f"{what} before the first run; make a new Simulation")
        self.drop_engine()
        return self.description

    def close(self) -> None:
        with self._lock:
            if self.state is State.RUNNING:
                raise Error("a simulation cannot be closed from within its run")
            self.drop_engine()
            self.description.forget_edits()
            self.description.originals.clear()
            self.description.first_original = None
            self.state = State.CLOSED

    def _start(self) -> Engine:
        if sum(_items_since_collection.values()) >= ITEMS_A_COLLECTION:
            _items_since_collection.clear()
            gc.collect()
        description, resumption = self.description, None
        if description.has_checkpoint:
            calls = [Entry("call", one.timing) for one in self.calendar.appointments]
            resumption = Resumption(description, calls)
        elif description.resume:
            self._leave_stopped_run(description.resume)
        try:
            engine, behaviours = description.start(bool(self.out), self._has_callbacks, resumption)
        except Error as error:
            self._forget_table_at_fault(error)
            raise
        try:
            self._complete(engine, resumption)
            late = self.own_series.install_all(engine)
            self._notices += late if resumption else []
        except BaseException:
            engine.close()
            raise
        self.engine, self.stepper = engine, Stepper(engine, behaviours, self.own_series)
        self._review = Review(engine)
        if self.out:
            self._founders = FounderRecord(engine)
            films = [one for one in self.recorders if not isinstance(one, FounderRecord)]
            self.recorders[:] = [*films, self._founders]
        self.planned_end = int(decode(lib.mor_key_value(engine.handle, b"run.steps")))
        self._weigh(engine)
        return engine

    def _forget_table_at_fault(self, error: Error) -> None:
        """A better first table can then take its place."""
        description = self.description
        if not description.has_checkpoint and _new_cells.is_at_fault(description.table, error):
            description.table = None
            description.edits[:] = [one for one in description.edits if not one.is_first_table]

    def _leave_stopped_run(self, folder: Path) -> None:
        """The record of a stopped run has its keys as they were at its end. Without a checkpoint,
        a run that is described again therefore takes only its seed from there."""
        description = self.description
        if not (description.settings or description.config):
            return
        try:
            record = json.loads((folder / "run.json").read_bytes())
            is_stopped, seed = record["status"] in ENDED_EARLY, record["settings"]["run.seed"]
        except (OSError, ValueError, LookupError, TypeError):
            return  # The engine says what is wrong with the folder.
        if is_stopped and record.get("model") == decode(description.model.name):
            description.resume = None
            description.keys.setdefault("run.seed", seed)
            self._force |= self.out is not None and self.out.resolve() == folder.resolve()
            notify(
                f"the run in {str(folder)!r} ended before its first checkpoint, so it starts "
                "again, with only what it is given now"
            )

    def _complete(self, engine: Engine, resumption: Resumption | None) -> None:
        """Makes the changes of the description that need a started engine."""
        description = self.description

        def make(change: Edit | Row) -> None:
            try:
                change.make(engine)
            except Error:
                description.forget(change)
                raise

        self._resumption = resumption
        if resumption:
            engine.arrivals = origins.arrivals_in(resumption.memo)
            resumption.bring_news(engine, make)
            origins.enter_arrivals(engine, resumption.memo)
            rows = (Row.of(entry) for entry in resumption.memo.entries if entry.kind == "row")
            self._rows |= {(row.name, row.times[0]): row for row in rows}
            self.memo, self._notices = resumption.memo, resumption.notices
            self._notices += self.calendar.open(engine, self.memo, resumption.step)
            if not resumption.has_memo:
                self.calendar.count_as_made(engine, resumption.step)
                self._notices[:] = [one for one in self._notices if "lies before" not in one]
            return
        try:
            engine.finish_first_table(engine)
        except Error as error:
            self._forget_table_at_fault(error)
            raise
        for edit in [*description.initial_values.values(), *description.edits]:
            if not edit.is_first_table:
                make(edit)
        self.memo, self._notices = Memo(), []
        origins.enter_arrivals(engine, self.memo)
        self.calendar.open(engine, self.memo, None)

    def _weigh(self, engine: Engine) -> None:
        items = ITEMS_OF_AN_EMPTY_ENGINE + lib.mor_population_count(
            lib.mor_sim_cells(engine.handle)
        )
        size = ffi.new("size_t[3]")
        for place in range(lib.mor_field_count(engine.handle)):
            lib.mor_field_shape(lib.mor_field_get(engine.handle, place), size)
            items += size[0] * size[1] * size[2]
        _items_since_collection[engine] = items

    @contextmanager
    def started(self) -> Iterator[Engine]:
        if self.engine and self.engine.process != os.getpid():
            if not self.is_describing:
                raise Error("this simulation belongs to the parent process; make one in the child")
            self._lock, self.engine = threading.RLock(), None
        with self._lock:
            if self.state is State.CLOSED:
                raise Error("this simulation is closed")
            engine = self.engine or self._start()
            with engine.lock:
                engine.check()
                yield engine

    @contextmanager
    def between_steps(self) -> Iterator[Engine]:
        with self.started() as engine:
            self.own_series.refuse_change()
            if self.stepper.is_in_behaviour:
                raise Error("a behaviour changes only its `cells`; use sim.at() for other changes")
            yield engine

    @contextmanager
    def changing(self) -> Iterator[Engine]:
        with self.between_steps() as engine:
            yield engine
            if self._call:
                self._call.changes += 1

    @contextmanager
    def opened(self) -> Iterator[Engine]:
        """Gives an engine that has its folder, and the first row of its series."""
        with self.started() as engine:
            if not lib.mor_session_folder(engine.handle):
                try:
                    with self.stepper.measuring():
                        self._open(engine)
                except BaseException:
                    if self.own_series.measures:
                        self.drop_engine()  # A mended measure then gets its first row.
                    raise
            yield engine

    def _open(self, engine: Engine) -> None:
        if self.out and self._force and _writers.get(self.out, self) is not self:
            _writers[self.out].close()
        entries, count = self.memo.entries, len(self.memo.entries)
        if not self._resumption:
            entries += self.description.first_entries(engine, self._has_callbacks)
        folder = ffi.new("char[]", encode(str(self.out or engine.scratch / "run")))
        how = ffi.new("mor_run_def *", [folder, self._force])
        if status := lib.mor_session_open_with_memo(engine.handle, how, self.memo.text()):
            del entries[count:]
            engine.check(status)
        if self.out:
            _writers[self.out], self._force = self, True
            current_files().note_writing(self.out)
        engine.check()

    def _note_repetition(self, entry: Entry, what: str) -> None:
        if entry in self._given:
            notify(f"{what} is given twice, so it counts twice")
        self._given.add(entry)

    def edit(self, edit: Edit) -> None:
        """Changes the cells or a field."""
        self.own_series.refuse_change()
        description = self.description
        if edit.entry.kind == "cells":
            step = self.stepper.step if self.engine and not self.is_describing else None
            self._note_repetition(edit.entry._replace(step=step), "the same table of cells")
        if not self.is_describing:
            with self.changing() as engine:
                try:
                    edit.make(engine)
                finally:
                    if engine.arrivals and edit.entry.kind == "cells":
                        origins.enter_arrivals(engine, self.memo)
                        self.memo.write(engine)
        elif description.has_checkpoint or edit.entry.kind == "cells":
            self.describe("add cells").edits.append(edit)
        else:
            if self.engine and lib.mor_session_folder(self.engine.handle):
                self.drop_engine()  # The first row of the series must see the change.
            with self.changing() as engine:
                edit.make(engine)
            description.edits.append(edit)

    def _note_row(self, row: Row) -> None:
        """A notebook's cell that is run again, edited or not, adds its rows once more."""
        earlier = self._rows.get((row.name, row.times[0]))
        if earlier and earlier != row and row.entry not in self._given:
            notify(f"{row} does not replace {earlier}, so both are applied")
        self._rows[row.name, row.times[0]] = row
        self._note_repetition(row.entry, f"the same row of the schedule for {row.name}")

    def plan_row(self, row: Row) -> None:
        if self.is_describing:
            self.own_series.refuse_change()
            self._note_row(row)
            self.describe("plan rows").rows.append(row)
            return
        with self.changing() as engine:
            resumption = self._resumption
            is_as_resumed = resumption and resumption.step == self.stepper.step and not self._call
            if resumption and is_as_resumed and resumption.claim(row.entry):
                return
            row.make(engine)
            self.memo.entries.append(row.entry._replace(step=self.stepper.step))
            self.memo.write(engine)
            self.stepper.catch_up()
            self._note_row(row)

    def plan_call(self, time: float, every: float, function: Callable[[], object]) -> None:
        if self.is_describing:
            self.describe("plan calls")
            self.calendar.add(time, every, function)
            return
        with self.started() as engine:
            self.own_series.refuse_change()
            if lib.mor_sim_step_at(engine.handle, time) < self.stepper.step:
                now = lib.mor_sim_time(engine.handle)
                raise Error(f"minute {time:g} is past; the simulation is at {now:g} min")
            if appointment := self.calendar.add(time, every, function):
                self.calendar.take_up(appointment, self.stepper.step)
                self.memo.write(engine)

    def add_measure(self, name: str, measure: Measure) -> None:
        if self.is_describing:
            self.describe("add measures")
            self.own_series.measures[name] = measure
            return
        with self.between_steps() as engine:
            self.own_series.add_late(engine, name, measure)

    def remove_measure(self, name: str) -> None:
        self.own_series.refuse_change()
        if name not in self.own_series.measures:
            raise unknown("measure", name, list(self.own_series.measures))
        if self.is_describing:
            self.describe("remove measures")
        del self.own_series.measures[name]

    def _give_notices(self, engine: Engine) -> None:
        while self._notices:
            notice = self._notices.pop(0)
            if engine.is_first:
                notify(notice)

    def run(self, engine: Engine, end: int, excess: float, progress: Progress) -> None:
        """Runs to the step `end`, which lies `excess` minutes past the time that was asked for."""
        engine.check(lib.mor_session_set_end(engine.handle, end))
        if job := current_job.get():
            job.seeds.add(decode(lib.mor_key_value(engine.handle, b"run.seed")))
        self._notices += [
            f"the checkpoint's run had planned {one}, which is not made unless sim.at() plans it "
            "again"
            for one in self.calendar.missing(engine, end)
        ]
        self._notices += [
            f"{one} is still made, with the function as it was before it was defined again"
            for one in self.calendar.outdated()
        ]
        if failed := self._failed_call:
            self._failed_call = None
            self._notices.append(f"{failed.appointment} raised before its end, and is not repeated")
        self._give_notices(engine)
        if not self.out:
            self._review.notice_unkept_files(self.description)
        position = self.memo.position
        position.end, position.excess, position.reached, position.interrupted = end, excess, -1, ""
        position.behaviours = self.description.behaviour_names
        with self.opened():
            self.memo.write(engine)

        def progress_so_far() -> tuple[int, int, int]:
            return self.stepper.step, position.step, sum(position.made.values())

        state, before = self.state, progress_so_far()
        self.state, after = State.RUNNING, State.BETWEEN_RUNS
        try:
            self.stepper.run(
                end, progress, self.calendar, self.memo, self._make_call, self.recorders
            )
        except Exception:
            # If nothing has happened yet, a forgotten column or field can still be added.
            after = state if progress_so_far() == before else after
            raise
        finally:
            self.state, position.reached = after, self.stepper.step
            if not self.is_describing:
                self.description.forget_edits()
            self._weigh(engine)
        self.memo.write(engine)
        if self.out:
            with self.stepper.measuring():
                engine.check(lib.mor_session_save(engine.handle))
            self._founders.complete()
        else:  # A schedule or a timed call may have set such a key.
            self._review.notice_unkept_files(self.description)
        if before[0] < self.stepper.step == end:
            self._review.notice_late_row(max(end, self.planned_end * engine.has_planned_end))
            behaviours = (one.function for one in self.description.behaviours if one)
            calls = (one.function for one in self.calendar.appointments)
            self._review.notice_damage(chain(behaviours, calls))

    def _make_call(self, appointment: Appointment) -> None:
        call = self._call = _Call(appointment)
        try:
            appointment.function()
        except BaseException:
            self._failed_call = call
            raise
        finally:
            self._call = None
        # These checkpoints hold all that the call has changed, and can now say that it is made.
        for folder, changes in call.checkpoints.items():
            if changes == call.changes:
                self.checkpoint(folder)

    def checkpoint(self, folder: Path | None) -> Path:
        with self.between_steps(), self.opened() as engine:
            self._give_notices(engine)
            self.memo.position.behaviours = self.description.behaviour_names
            with self._marking_call(folder):
                self.memo.write(engine)
                engine.check(lib.mor_session_checkpoint(engine.handle))
            own = Path(decode(lib.mor_session_folder(engine.handle)))
            target, failure = folder or own.absolute(), None
            try:
                if engine.is_first and target.resolve() != own.resolve():
                    _copy_checkpoint(own, target)
            except OSError as error:
                failure = error
            if engine.on_any_rank(failure is not None):
                raise Error(f"cannot write the checkpoint to {str(target)!r}: {failure}")
            return target

    @contextmanager
    def _marking_call(self, folder: Path | None) -> Iterator[None]:
        """A timed call that has changed nothing yet counts as not made in a checkpoint of its own,
        so a resumed run makes all of it. One that has changed something cannot be made again."""
        call, position = self._call or self._failed_call, self.memo.position
        if not call:
            yield
            return
        number, calls = str(call.appointment.number), call.appointment.calls
        if call.changes:
            position.interrupted = str(call.appointment)
        else:
            position.made[number] = calls - 1
        try:
            yield
            call.checkpoints[folder] = call.changes
        finally:
            position.made[number], position.interrupted = calls, ""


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
