"""What the noted runs of `sweep`, `converge` and `fit` rest on: a function, and input files."""

import secrets
from pathlib import Path
from typing import Any

from morula._engine import notify
from morula._library import version
from morula._many.files import contents_of, wait_for_tick
from morula._many.fingerprints import differences, digest, fingerprints
from morula._many.notes import Notes
from morula._many.reports import Report
from morula.errors import Error

# Without its notes a study no longer knows the folders of its runs, and so would not replace them.
HOW_TO_START_AFRESH = (
    "To start afresh, give another `out` or delete that file; and if its simulations have written "
    "folders, give them new ones or delete those too"
)


class Sources:
    """`function` is the user's own, which messages call `name`. `runs` is the file of the runs.

    The sources are kept in `notes`, which may be that same file. A note with a "function" replaces
    all earlier ones, and one with only "inputs" adds to them.
    """

    def __init__(
        self, name: str, function: Any, runs: Path | None, notes: Notes | None, trust: bool
    ) -> None:
        self._name, self._function, self._trust = name, function, trust
        self._runs, self._notes = runs, notes
        self._study = secrets.token_hex(8)  # It lasts as long as the notes do.
        self._prints: dict[str, str] = {}
        self._inputs: dict[str, str] = {}
        self._is_saved = False
        self._edited: set[str] = set()

    @property
    def are_known(self) -> bool:
        """The folders of the first release's fits say nothing of their sources."""
        return bool(self._prints)

    def take_note(self, note: Any) -> None:
        if "function" in note:
            self._study, self._prints, self._inputs = str(note["study"]), dict(note["function"]), {}
        self._inputs |= {str(path): str(contents) for path, contents in note["inputs"].items()}

    def refusal(self, reason: str) -> Error:
        return Error(
            f"{self._runs} holds runs of another model: {reason}. {HOW_TO_START_AFRESH}. "
            "If its runs still hold, give trust=True instead"
        )

    def check(self, has_runs: bool) -> None:
        """Compares the noted sources with the present ones, which then take their place."""
        wait_for_tick()
        if not self._notes:
            return
        prints = {"morula's version": version()} | fingerprints(self._function)
        # A file that is not here may be on the machines of an executor.
        inputs = {
            path: contents_of(self._home / path) or noted for path, noted in self._inputs.items()
        }
        if has_runs and self.are_known and not self._trust:
            if changed := differences(self._prints, prints):
                raise self.refusal(f"`{self._name}` differs in {changed}")
            self._expect_same(inputs)
        if not has_runs or self._trust:
            inputs = {p: new for p, new in inputs.items() if has_runs and (self._home / p).exists()}
        self._is_saved = (prints, inputs) == (self._prints, self._inputs)
        self._prints, self._inputs = prints, inputs

    def check_repeat(self, report: Report) -> None:
        """The run's own machine may have files that this one lacks."""
        self._expect_same(self._inputs_of(report))

    def _expect_same(self, inputs: dict[str, str]) -> None:
        for path, contents in inputs.items():
            if self._inputs.get(path, contents) != contents:
                raise self.refusal(f"they have read {str(self._home / path)!r}, which has changed")

    def save(self) -> None:
        if self._notes and not self._is_saved:
            note = {"function": self._prints, "study": self._study, "inputs": self._inputs}
            self._notes.add(note)
        self._is_saved = True

    def label(self, run: str) -> str:
        """A text for a run, by which it knows the folders that it has left unfinished."""
        return digest([self._study, run]) if self._notes else ""

    def add(self, report: Report) -> None:
        """Takes in the input files of a run that has ended."""
        inputs = self._inputs_of(report)
        new = {path: contents for path, contents in inputs.items() if path not in self._inputs}
        if new and self._notes:
            self._notes.add({"inputs": new})
        self._inputs |= new
        self._edited |= {path for path in inputs if inputs[path] != self._inputs[path]}

    def tell_edits(self) -> None:
        for path in sorted(self._edited):
            notify(
                f"the runs have read different versions of {str(self._home / path)!r}, since it "
                "was edited meanwhile or differs between machines"
            )

    @property
    def _home(self) -> Path:
        """Files within the folder that holds `out` are noted relative to it, so it can be moved."""
        return self._runs.parent.parent if self._runs else Path("/")

    def _inputs_of(self, report: Report) -> dict[str, str]:
        home = self._home
        return {
            str(Path(path).relative_to(home) if Path(path).is_relative_to(home) else path): contents
            for path, contents in report.inputs.items()
        }
