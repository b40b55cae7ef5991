"""What a thread knows while it makes one of many runs, and how it gathers that run's notices."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from morula._many.files import Files
from morula.errors import Notice


@dataclass
class Job:
    notices: list[str] = field(default_factory=list)
    seeds: set[str] = field(default_factory=set)  # Those of the simulations that it has run.
    files: Files = field(default_factory=Files)


# A simulation within a job draws no progress bar, and joins no MPI ranks.
current_job: ContextVar[Job | None] = ContextVar("current_job", default=None)


class _Diversion:
    """Python's filters of warnings belong to the process, so the jobs on its threads share one
    change of them. The first job to begin makes it, and the last to end takes it back."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._jobs = 0
        self._undo = ExitStack()

    def __enter__(self) -> None:
        with self._lock:
            self._jobs += 1
            if self._jobs > 1:
                return
            self._undo.enter_context(warnings.catch_warnings())
            warnings.simplefilter("always", Notice)
            show_as_usual = warnings.showwarning

            def show(message: Warning | str, category: type[Warning], *place: Any) -> None:
                job = current_job.get()
                if job and issubclass(category, Notice):
                    job.notices.append(str(message))
                else:
                    show_as_usual(message, category, *place)

            warnings.showwarning = show  # type: ignore[assignment]

    def __exit__(self, *failure: object) -> None:
        with self._lock:
            self._jobs -= 1
            if not self._jobs:
                self._undo.close()


_diversion = _Diversion()


@contextmanager
def as_job() -> Iterator[Job]:
    job = Job()
    earlier = current_job.set(job)
    try:
        with _diversion:
            yield job
    finally:
        current_job.reset(earlier)
        job.files.clean_up()


def current_files() -> Files:
    """Outside a job, these leave every path as it is, and what they are told is dropped."""
    job = current_job.get()
    return job.files if job else Files()
