"""Makes a list of runs, each once, and keeps their outcomes in a folder if it is given one."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from morula._many import values
from morula._many.notes import Notes
from morula._many.reports import Report
from morula._many.runner import Runner
from morula._many.settings import Task
from morula._many.sources import Sources
from morula.errors import Error


class Study:
    """The result of each run is a dict by name, whose values `values.encode` has made.

    `function` is the user's own, which messages call `name`. Unless the user says to `trust` them,
    the notes must have the same sources, and one of their runs must repeat exactly.
    """

    def __init__(self, name: str, function: Any, path: Path | None, trust: bool) -> None:
        self._trust = trust
        self._notes = Notes(path, is_exclusive=True) if path else None
        self._sources = Sources(name, function, path, self._notes, trust)
        self._reports: dict[str, Report] = {}

    def __enter__(self) -> "Study":
        with ExitStack() as stack:
            if self._notes:
                stack.enter_context(self._notes).read(self._take_note)
            self._sources.check(has_runs=bool(self._reports))
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *failure: object) -> None:
        self._close()

    def _take_note(self, note: Any) -> None:
        if "inputs" in note:
            self._sources.take_note(note)
            return
        for outcome in note["outcomes"].values():
            values.decode(outcome)
        identity = json.dumps([dict(note["keys"]), int(note["seed"])], sort_keys=True)
        notices, seeds = ([*map(str, note[name])] for name in ("notices", "seeds_used"))
        self._reports[identity] = Report(note["outcomes"], notices=notices, seeds=seeds)

    def _to_repeat(self, tasks: Sequence[Task]) -> Task | None:
        """The last noted one with the fewest zeros, since a change may leave a control alone."""
        if self._trust:
            return None
        if noted := [task for task in reversed(tasks) if task.identity in self._reports]:
            return min(noted, key=_count_zeros)
        for identity in sorted(self._reports, reverse=True):
            keys, seed = json.loads(identity)
            try:
                return Task({name: values.decode(value) for name, value in keys.items()}, seed)
            except (LookupError, ValueError, TypeError):
                continue  # One of its values was an object, of which only a digest is noted.
        return None

    def _check_repeat(self, task: Task, report: Report) -> None:
        self._sources.check_repeat(report)
        then, run = self._reports[task.identity].result, f"the run with {task}"
        if report.error is not None:
            raise Error(
                f"{run} has been noted before, and was made again as a check, but now it fails: "
                f"{report.failure}. Mend that, or skip the check with trust=True"
            ) from report.cause
        for name in report.result | then:
            if json.dumps(then.get(name)) != json.dumps(report.result.get(name)):
                raise self._sources.refusal(f"{run} now gives another {name!r}")

    def _note(self, task: Task, report: Report) -> None:
        if report.error is not None:
            return
        self._sources.add(report)
        if not self._notes:
            return
        keys, seed = json.loads(task.identity)
        note = {"keys": keys, "seed": seed, "outcomes": report.result}
        self._notes.add(note | {"notices": report.notices, "seeds_used": report.seeds})

    def run(self, runner: Runner, tasks: Sequence[Task], stops_at_failure: bool) -> list[Report]:
        """The report of each task."""
        new = list({t.identity: t for t in tasks if t.identity not in self._reports}.values())
        repeated = self._to_repeat(tasks)
        runner.expect(len(new) + bool(repeated))
        if repeated:
            [(_, report)] = runner.map([repeated], is_repeat=True)
            self._check_repeat(repeated, report)
        self._sources.save()
        for place, report in runner.map(new, lambda task: self._sources.label(task.identity)):
            self._reports[new[place].identity] = report
            self._note(new[place], report)
            if stops_at_failure and report.error is not None:
                cause = RuntimeError(f"in the run with {new[place]}\n{report.trace}")
                raise report.error from cause
        self._sources.tell_edits()
        return [self._reports[task.identity] for task in tasks]


def _count_zeros(task: Task) -> int:
    return sum(isinstance(value, int | float | None) and not value for value in task.keys.values())
