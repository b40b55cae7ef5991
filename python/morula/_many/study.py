"""Makes a list of runs, each once, and keeps their outcomes in a folder if it is given one."""

import json
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from morula._library import version
from morula._many import values
from morula._many.fingerprints import fingerprints
from morula._many.notes import Notes
from morula._many.reports import Report
from morula._many.runner import Runner
from morula._many.settings import Task
from morula.errors import Error


class Study:
    """The result of each run is a dict by name, whose values `values.encode` has made.

    `function` is the user's own, which messages call `name`. Unless the user says to `trust` them,
    the notes must be of the same function, and one of their runs must repeat exactly.
    """

    def __init__(self, name: str, function: Any, path: Path | None, trust: bool) -> None:
        self._name, self._function, self._trust = name, function, trust
        self._notes = Notes(path, is_exclusive=True) if path else None
        self._noted_prints: dict[str, str] = {}
        self._reports: dict[str, Report] = {}

    def __enter__(self) -> "Study":
        with ExitStack() as stack:
            if self._notes:
                stack.enter_context(self._notes).read(self._take_note)
                self._prints = {"morula's version": version()} | fingerprints(self._function)
                self._check_prints()
            self._close = stack.pop_all().close
        return self

    def __exit__(self, *failure: object) -> None:
        self._close()

    def _take_note(self, note: Any) -> None:
        if "function" in note:
            self._noted_prints = dict(note["function"])
            return
        for outcome in note["outcomes"].values():
            values.decode(outcome)
        identity = json.dumps([dict(note["keys"]), int(note["seed"])], sort_keys=True)
        notices, seeds = ([*map(str, note[name])] for name in ("notices", "seeds_used"))
        self._reports[identity] = Report(note["outcomes"], notices=notices, seeds=seeds)

    def _refuse(self, reason: str) -> Error:
        assert self._notes
        return Error(
            f"{self._notes.path} holds runs of another `{self._name}`: {reason}. Give another "
            "`out`, or delete that file; or, if its runs still hold, give trust=True"
        )

    def _check_prints(self) -> None:
        then, now = self._noted_prints, self._prints
        changed = [name for name in now | then if then.get(name) != now.get(name)]
        if self._reports and changed and not self._trust:
            raise self._refuse(f"it differs in {', '.join(changed[:5])}")

    def _to_repeat(self, tasks: Sequence[Task]) -> Task | None:
        """The last that is noted. The first is often a control, which a change may leave alone."""
        if self._trust:
            return None
        for task in reversed(tasks):
            if task.identity in self._reports:
                return task
        for identity in sorted(self._reports, reverse=True):
            keys, seed = json.loads(identity)
            try:
                return Task({name: values.decode(value) for name, value in keys.items()}, seed)
            except (LookupError, ValueError, TypeError):
                continue  # One of its values was an object, of which only a digest is noted.
        return None

    def _check_repeat(self, task: Task, report: Report) -> None:
        then = self._reports[task.identity].result
        if report.error is not None:
            raise self._refuse(
                f"the run with {task} now fails ({report.failure})"
            ) from report.cause
        for name in report.result | then:
            if json.dumps(then.get(name)) != json.dumps(report.result.get(name)):
                raise self._refuse(f"the run with {task} now gives another {name!r}")

    def _note(self, task: Task, report: Report) -> None:
        if not self._notes or report.error is not None:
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
            [(_, report)] = runner.map([repeated])
            self._check_repeat(repeated, report)
        if self._notes and self._noted_prints != self._prints:
            self._notes.add({"function": self._prints})
        for place, report in runner.map(new):
            self._reports[new[place].identity] = report
            self._note(new[place], report)
            if stops_at_failure and report.error is not None:
                cause = RuntimeError(f"in the run with {new[place]}\n{report.trace}")
                raise report.error from cause
        return [self._reports[task.identity] for task in tasks]
