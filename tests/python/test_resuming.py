"""A run that is stopped or killed, and then resumed, takes the course of an unbroken one."""

import os
import random
import signal
import traceback
import warnings
from contextlib import contextmanager
from functools import partial

import morula
import pytest
from conftest import box

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
KEYS = box(100, 100, 100) | {"time.step": 1, "mechanics.enabled": False, "output.report": False}
KILLED, STOPPED, FINISHED = -signal.SIGKILL, 3, 0


def simulation(keys=None, **options):
    return morula.Simulation(KEYS | (keys or {}), seed=1, threads=1, backend="cpu", **options)


def spots(*x):
    return {"x": list(x), "y": 5.0, "z": 5.0, "type": "a"}


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def in_child(job):
    """Gives the status with which a process that does the job ends."""
    child = os.fork()
    if child == 0:
        try:
            signal.alarm(120)
            os._exit(job() or 0)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


@contextmanager
def notices():
    said = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield said
    said += [str(one.message) for one in caught]


class Program:
    """A random description, and then stages that each make some changes and run to a time.

    Each timed call adds its weight to the field `tally`, so a sum says which calls were made.
    """

    def __init__(self, seed):
        self.random = chance = random.Random(seed)
        self.ends = sorted(chance.sample(range(1, 25), 5))
        self.keys = {"checkpoint.every": chance.choice([0, 1, 3, 4]), "type.a.count": 6}
        self.tally, self.hazard = 0, lambda: None
        self.description = [self.statement(0) for _ in range(chance.randint(3, 8))]
        self.stages = [
            [self.statement(start + 1) for _ in range(chance.randint(0, 3) if start else 0)]
            for start in [0, *self.ends[:-1]]
        ]

    def change(self):
        value, rate = self.random.uniform(1, 90), self.random.choice([0, 0.02, 0.05])
        return self.random.choice(
            [
                lambda sim: sim.set({"type.a.division": rate}),
                lambda sim: sim.type("a", death=rate),
                lambda sim: sim.cells.add(spots(value, value + 1)),
                lambda sim: sim.field("drug").fill(value),
                lambda sim: sim.cells.__setitem__("age", value),
            ]
        )

    def statement(self, earliest):
        """Gives its kind, and a function of the simulation."""
        chance = self.random
        time, every = chance.randint(earliest, 24), chance.choice([0, 0, 1, 4])
        kind = chance.choice(["change", "change", "row", "call"])
        if kind == "change":
            return kind, self.change()
        if kind == "row":
            name = chance.choice(["type.a.division", "field.drug.add"])
            return kind, partial(
                morula.Simulation.schedule,
                time=time,
                name=name,
                value=chance.uniform(0, 0.05),
                every=every,
            )
        change, weight = self.change(), chance.randint(1, 10**6)
        self.tally += weight * len(range(time, self.ends[-1] + 1, every or 100))

        def call(sim):
            self.hazard()
            sim.fields["tally"] = sim.fields["tally"] + weight
            self.hazard()
            change(sim)

        return kind, lambda sim: sim.at(time, partial(call, sim), every or None)

    def describe(self, **where):
        sim = simulation(self.keys, **where)
        sim.type("a", division=0.03, death=0.01)
        sim.field("drug", diffusion=10, decay=0.1, spacing=50)
        sim.field("tally", diffusion=0, spacing=100)
        sim.column("age")

        @sim.behaviour
        def grow_old(cells, dt):
            self.hazard()
            cells["age"] += cells.random() + cells.sample("drug")

        for _, make in self.description:
            make(sim)
        return sim

    def unbroken(self):
        sim = self.describe()
        for end, stage in zip(self.ends, self.stages, strict=True):
            for _, make in stage:
                make(sim)
            sim.run(until=end)
        return sim

    def live(self, folder, luck, last_fate):
        """Goes on from the folder until the process is killed, stops, or finishes."""
        sim = self.describe(out=folder, resume=folder if last_fate else None)
        step = sim.step
        starts = [0, *self.ends[:-1]]
        for start, stage in zip(starts, self.stages, strict=True):
            # A checkpoint holds no functions. It holds the rows, which may be given again.
            for kind, make in stage if start < step else []:
                if kind == "call" or (kind == "row" and luck.random() < 0.5):
                    make(sim)
        self.hazard = lambda: luck.random() < 0.07 and die()
        if last_fate == KILLED and step > 0:
            sim.run(steps=0)  # The calls of this step come before the next stage's changes.
        for start, end, stage in zip(starts, self.ends, self.stages, strict=True):
            for _, make in stage if start >= step else []:
                make(sim)
            if end > step:
                sim.run(until=end)
                if end < self.ends[-1] and luck.random() < 0.5:
                    sim.checkpoint()
                    if luck.random() < 0.7:
                        return STOPPED
        sim.checkpoint()
        return FINISHED


def state_of(sim):
    keys = [float(sim.keys[f"type.a.{name}"]) for name in ("division", "death")]
    return sim.cells.to_pandas().to_csv(), sim.series.to_csv(), sim.fields["drug"].tolist(), keys


@pytest.mark.parametrize("seed", range(int(os.environ.get("MORULA_PROGRAMS", 8))))
def test_a_random_program_ends_the_same_however_it_is_broken(tmp_path, seed, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))  # A killed process leaves its folder.
    program, folder, fates = Program(seed), tmp_path / "run", [None]
    while fates[-1] != FINISHED:
        luck = random.Random(f"{seed} {len(fates)}")
        fates.append(in_child(partial(program.live, folder, luck, fates[-1])))
        assert fates[-1] in (KILLED, STOPPED, FINISHED) and len(fates) < 500
    with program.unbroken() as unbroken:
        resumed = program.describe(resume=folder)
        assert resumed.fields["tally"].item() == unbroken.fields["tally"].item() == program.tally
        assert state_of(resumed) == state_of(unbroken)


def checkpoint_of(sim, folder, until=4):
    with sim:
        sim.run(until=until)
        return sim.checkpoint(folder)


@pytest.mark.parametrize("source", ["keys", "config"])
@pytest.mark.parametrize("key, first, later", [("division", 0.1, 0), ("speed", 1, 3)])
def test_a_scheduled_value_outlasts_the_described_one(tmp_path, save, source, key, first, later):
    def describe(**where):
        if source == "config":
            sim = simulation(config=save(f"type.a.{key} = {first}\n", "model.ini"), **where)
        else:
            sim = simulation({f"type.a.{key}": first}, **where)
        sim.type("a", count=20)
        sim.schedule(2, f"type.a.{key}", later)
        return sim

    folder = checkpoint_of(describe(), tmp_path / "one")
    folder = checkpoint_of(describe(resume=folder), tmp_path / "two", until=6)
    with notices() as said, describe(resume=folder) as sim:
        sim.run(steps=1)
        assert float(sim.keys[f"type.a.{key}"]) == later
    assert not [one for one in said if "before" in one or "checkpoint" in one]


def test_what_is_new_to_a_resumed_run_arrives_or_is_refused(tmp_path):
    def describe(**where):
        sim = simulation({"type.a.death": 1e-12, "space.boundary": "closed"}, **where)
        sim.field("drug", diffusion=0, spacing=50, initial=[1, 2])
        sim.rule("a", "drug", "increases", "migration speed", to=1, half=1, power=1)
        sim.cells.add(spots(1, 2, 3))
        sim.schedule(5, "type.a.add", 10)
        return sim

    folder = checkpoint_of(describe(), tmp_path / "kept")
    for sim in describe(resume=folder), morula.Simulation(resume=folder):
        with notices() as said:
            sim.cells.add(spots(4))
            sim.schedule(6, "type.a.add", 100)
            sim.field("drug").fill(7)
            sim.set({"type.a.death": 0})
            sim.run(until=8)
        assert len(sim.cells) == 114 and (sim.fields["drug"] == 7).all() and not said
        assert float(sim.keys["type.a.death"]) == 0
    for change, words in [
        (lambda sim: sim.schedule(1, "type.a.add", 1), r"sim.schedule\(\): minute 1 is past"),
        (lambda sim: sim.set({"time.step": 2}), "cannot change"),
        (lambda sim: sim.set({"type.a.death": None}), "type.a.death"),
        (lambda sim: sim.column("new"), "new"),
        (
            lambda sim: sim.rule("a", "drug", "increases", "apoptosis", to=1, half=1, power=1),
            "rule",
        ),
    ]:
        with describe(resume=folder) as sim, pytest.raises(morula.Error, match=words):
            change(sim)
            sim.run(steps=1)
    for change, words in [
        (lambda sim: sim.at(1, print), "lies before the checkpoint"),
        (lambda sim: sim.field("drug", initial=[3, 4]), "has no effect on a resumed run"),
    ]:
        with describe(resume=folder) as sim, pytest.warns(morula.Notice, match=words):
            change(sim)
            sim.run(steps=1)


def test_a_resumed_run_misses_its_functions(tmp_path):
    sim = simulation({"type.a.count": 1})
    sim.at(6, print)
    sim.behaviour(lambda cells, dt: None)
    with notices() as said:
        simulation(resume=checkpoint_of(sim, tmp_path / "kept")).run(until=6)
    assert len(said) == 2 and "define them again" in said[0] and "print at minute 6" in said[1]


def test_a_timed_call_may_write_the_checkpoint(tmp_path):
    def describe(**where):
        sim = simulation({"type.a.count": 1}, **where)
        sim.at(2, lambda: sim.cells.add(spots(1)), every=2)
        sim.at(2, lambda: (sim.checkpoint(), sim.cells.add(spots(2, 3))), every=2)
        sim.at(2, lambda: sim.cells.add(spots(4, 5, 6, 7)), every=2)
        return sim

    def killed():
        sim = describe(out=tmp_path)
        sim.at(5, die)
        sim.run(until=6)

    assert in_child(killed) == KILLED
    with describe(resume=tmp_path, out=tmp_path) as sim:
        sim.run(until=6)
        assert len(sim.cells) == 1 + 3 * 7


def test_a_checkpoint_without_a_memo_resumes(run):
    """The command line writes none, and nor did the first release."""
    keys = KEYS | {"type.a.count": 3, "checkpoint.every": 4}
    sim = simulation(keys, resume=run("--steps", 4, "--seed", 1, keys=keys).folder)
    times = []
    sim.at(0, lambda: times.append(sim.time), every=2)
    sim.cells.add(spots(1))
    with pytest.warns(morula.Notice, match="does not record how its run was described"):
        sim.run(until=8)
    assert times == [6, 8] and len(sim.cells) == 3


def test_ctrl_c_waits_for_the_end_of_a_timed_call():
    sim = simulation({"type.a.count": 1})
    sim.at(1, lambda: (signal.raise_signal(signal.SIGINT), sim.cells.add(spots(1))))
    sim.at(2, lambda: [signal.raise_signal(signal.SIGINT) for _ in "12"] + [sim.close()])
    for step in 1, 2:
        with pytest.raises(KeyboardInterrupt):
            sim.run(until=3)
        assert (sim.step, len(sim.cells)) == (step, 2)


@pytest.mark.parametrize("changes_first", [False, True])
def test_a_call_that_raises_is_made_on_resuming_or_named(tmp_path, changes_first):
    def describe(fails, **where):
        def call():
            if changes_first:
                sim.cells.add(spots(1))
            if fails:
                raise SystemExit
            sim.cells.add(spots(2, 3))

        sim = simulation({"type.a.count": 1}, **where)
        sim.at(2, call)
        return sim

    first = describe(True)
    with pytest.raises(SystemExit):
        first.run(until=4)
    resumed = describe(False, resume=first.checkpoint(tmp_path))
    with notices() as said:
        resumed.run(until=4)
    assert (len(resumed.cells), len(said)) == ((2, 1) if changes_first else (3, 0))
    with pytest.warns(morula.Notice, match="raised before its end"):
        first.run(until=4)


def test_types_keep_their_numbers_whichever_of_them_have_keys(tmp_path):
    def describe(**where):
        sim = simulation({"type.m": {"count": 9, "division": 0.1}}, **where)
        sim.type("z")
        sim.type("a")
        sim.at(1, lambda: sim.cells.add(spots(1, 2) | {"type": ["a", "b"]}), every=2)
        return sim

    unbroken = describe()
    unbroken.run(until=8)
    folder = checkpoint_of(describe(), tmp_path / "one")
    resumed = describe(resume=checkpoint_of(describe(resume=folder), tmp_path / "two", until=6))
    resumed.run(until=8)
    assert resumed.cells.to_pandas().equals(unbroken.cells.to_pandas())
    assert resumed.series.equals(unbroken.series)


def dosed(rows, leave_out="", start=1, **where):
    sim = simulation({} if leave_out == "key" else {"type.a.death": 1e-12}, **where)
    sim.field("drug", diffusion=0, spacing=100)
    sim.column("mark", start)
    sim.cells.add(spots(1, 2))
    if leave_out != "rule":
        sim.rule("a", "drug", "increases", "migration speed", to=1, half=1, power=1)
    if leave_out != "assignment":
        sim.field("drug").fill(100)
    for time, dose, every, until in rows:
        sim.schedule(time, "field.drug.add", dose, every=every, until=until)
    return sim


PAST, DUE, REPEATED = (1, 1, 2, 4), (6, 10, 0, 0), (2, 1000, 3, 0)


def test_a_row_that_is_still_due_cannot_be_edited_in_silence(tmp_path):
    folder = checkpoint_of(dosed([PAST, DUE, REPEATED]), tmp_path)
    for rows, words in [
        ([PAST, (6, 20, 0, 0), REPEATED], "= 10 at minute 6"),
        ([PAST, (7, 10, 0, 0), REPEATED], "= 10 at minute 6"),
        ([PAST, REPEATED], "= 10 at minute 6"),
        ([PAST, DUE], "= 1000 at minute 2 and every 3 min"),
    ]:
        with pytest.raises(morula.Error, match=f"{words}, which is now left out or changed"):
            dosed(rows, resume=folder).run(until=7)
    bare = morula.Simulation(resume=folder)
    bare.schedule(6, "field.drug.add", 20)
    for sim, added, words in [
        (dosed([DUE, REPEATED], resume=folder), 0, []),
        (dosed([], resume=folder), 0, 2 * ["still stands"]),
        (dosed([(5, 1, 0, 0), DUE, REPEATED], resume=folder), 1, ["has been applied"]),
        (bare, 20, ["= 10 at minute 6 is not given again, but still stands"]),
    ]:
        with notices() as said:
            sim.run(until=7)
        assert sim.fields["drug"].item() == 100 + 2 + 10 + 2000 + added
        assert all(word in one for word, one in zip(words, said, strict=True))


@pytest.mark.parametrize(
    "edit, words",
    [
        ({"leave_out": "key"}, "keeps type.a.death = 1e-12"),
        ({"leave_out": "rule"}, "keeps the rule 'a, drug, increases, migration speed'"),
        ({"leave_out": "assignment"}, "keeps the assignment to the field 'drug'"),
        ({"start": 2}, "the column 'mark' started at 1"),
    ],
)
def test_only_the_edit_that_does_not_arrive_is_named(tmp_path, edit, words):
    sim = dosed([DUE], resume=checkpoint_of(dosed([DUE]), tmp_path), **edit)
    with notices() as said:
        sim.run(until=7)
    assert len(said) == 1 and words in said[0]
    assert sim.cells["mark"].tolist() == [1, 1] and sim.fields["drug"].item() == 110


def test_a_stage_that_is_past_is_refused_with_a_remedy(tmp_path):
    keys = {"time.step": 2, "type.a.count": 1}
    sim = simulation(keys, resume=checkpoint_of(simulation(keys), tmp_path, until=8))
    with pytest.raises(morula.Error, match="at minute 8, and cannot go back to minute 4.*skip"):
        sim.run(until=4)


def test_a_call_that_was_made_and_is_moved_to_a_later_time_is_named(tmp_path):
    def describe(time, **where):
        sim = simulation({"type.a.count": 1}, **where)
        sim.at(time, lambda: sim.cells.add(spots(1)))
        return sim

    sim = describe(6, resume=checkpoint_of(describe(2), tmp_path))
    with pytest.warns(morula.Notice, match="at minute 2, and .* at minute 6 is made as well"):
        sim.run(until=6)
    assert len(sim.cells) == 3


@pytest.mark.filterwarnings("error::morula.Notice")
def test_resuming_without_a_folder_to_write_names_the_keys_that_need_one(tmp_path):
    keys = {"type.a.count": 1, "checkpoint.every": 2, "snapshot.every": 2}
    with simulation(keys, out=tmp_path) as sim:
        sim.run(2)
    sim = simulation(keys, resume=tmp_path)
    assert sim.time == 2  # A look loses nothing.
    with pytest.warns(morula.Notice, match="checkpoint.every, snapshot.every have no.*`out` too"):
        sim.run(2)
    sim.run(2)  # The notice comes once.
    assert morula.load(tmp_path).series["time"].iloc[-1] == 2
    with simulation(keys, resume=tmp_path, out=tmp_path) as sim:
        sim.run(2)
    assert morula.load(tmp_path).series["time"].iloc[-1] == 4


@pytest.mark.filterwarnings("error::morula.Notice")
@pytest.mark.parametrize("key", ["render.every", "snapshot.every", "output.agents"])
def test_a_key_that_only_writes_files_draws_a_notice_without_a_folder(key):
    sim = simulation({"type.a.count": 1, key: 0, "output.lineage": True})
    sim.run(1)
    sim.at(2, lambda: sim.set({key: 1}))
    with pytest.warns(morula.Notice, match=f"{key} has no effect.*a folder as `out`"):
        sim.run(1)
