"""What comes back from one run, and how the notices of many are told."""

import pickle
import traceback
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from morula._engine import notify
from morula._library import decode, ffi, lib
from morula._many.job import as_job, current_files
from morula.errors import Error

MOST_RUNS_NAMED = 3


class Killed(Error):
    """A run's process died, or its executor lost it."""


@dataclass
class Report:
    result: Any = None
    error: BaseException | None = None
    trace: str = ""
    notices: list[str] = field(default_factory=list)
    seeds: list[str] = field(default_factory=list)  # Those of the simulations that it has run.
    inputs: dict[str, str] = field(default_factory=dict)  # The digests of their files, by path.

    @property
    def cause(self) -> BaseException | None:
        """An exception that shows where the run failed, since a pickled one has no traceback."""
        return RuntimeError(f"in the run:\n{self.trace}") if self.trace else None

    @property
    def failure(self) -> str:
        if isinstance(self.error, Error):
            return str(self.error)
        return f"{type(self.error).__name__}: {self.error}"

    def unwrap(self) -> Any:
        if self.error is not None:
            raise self.error from self.cause
        return self.result


class Terminated(SystemExit):
    """Unwinds the run of a worker that is asked to end."""


_note_reading = ffi.callback(
    "void(const char *)", lambda path: current_files().note_reading(decode(path))
)


def report_on(function: Callable[[Any], Any], task: Any) -> Report:
    """Makes one run, on the thread or in the process that it was dealt to."""
    with as_job() as job:
        lib.mor_files_watch(_note_reading)
        try:
            report = Report(function(task))
        except Terminated:
            raise
        except BaseException as error:
            report = Report(error=_portable(error), trace=traceback.format_exc())
        finally:
            lib.mor_files_watch(ffi.NULL)
        report.inputs = job.files.inputs()
    report.notices, report.seeds = list(dict.fromkeys(job.notices)), sorted(job.seeds)
    return report


def _portable(error: BaseException) -> BaseException:
    """A copy, which does not keep the run's frames and so its simulation alive."""
    try:
        copy: BaseException = pickle.loads(pickle.dumps(error))
    except Exception:
        return Error(f"a run raised {error!r}")
    return copy


def name_some(runs: Sequence[object], total: int) -> str:
    named = "; ".join(map(str, runs[:MOST_RUNS_NAMED]))
    others = f"; and {len(runs) - MOST_RUNS_NAMED:,} more" if len(runs) > MOST_RUNS_NAMED else ""
    return f"{len(runs):,} of {total:,} runs ({named}{others})"


def _without_figures(notice: str) -> bytes:
    text = ffi.new("char[]", notice.encode(errors="replace"))
    lib.mor_notice_drop_figures(text)
    return bytes(ffi.string(text))


def tell_notices(runs: Iterable[tuple[object, list[str]]]) -> None:
    """Takes each run's name and notices. Those that differ only in their figures count as one."""
    givers: dict[tuple[bytes, int], list[object]] = {}
    texts: dict[tuple[bytes, int], dict[str, None]] = {}
    total = 0
    for name, notices in runs:
        total += 1
        seen: Counter[bytes] = Counter()  # Two of one run stay apart, such as those of two rules.
        for notice in notices:
            form = _without_figures(notice)
            seen[form] += 1
            givers.setdefault((form, seen[form]), []).append(name)
            texts.setdefault((form, seen[form]), {})[notice] = None
    for kind, names in givers.items():
        first, *others = texts[kind]
        figures = ", with the figures of the first" if others else ""
        notify(f"{first} [in {name_some(names, total)}{figures}]")
