"""Makes the runs of `sweep`, `converge` and `fit`, in forked processes or through an executor."""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import islice
from typing import Any

from morula._engine import notify
from morula._library import lib
from morula._many.executors import Submissions
from morula._many.job import current_files, current_job
from morula._many.reports import Report
from morula._progress import Bar
from morula._workers import Workers
from morula.errors import Error

MOST_RUNS = 1_000_000
SECONDS_A_REDRAW = 0.5


def check_seeds(seeds: Iterable[int]) -> list[int]:
    if not isinstance(seeds, Iterable) or isinstance(seeds, str | bytes):
        raise Error(f"`seeds` is {seeds!r}; it must list the seeds themselves, as range(4) does")
    listed = [whole_seed(seed) for seed in islice(seeds, MOST_RUNS + 1)]
    if not 0 < len(set(listed)) == len(listed) <= MOST_RUNS:
        raise Error(f"it takes one or more seeds, all different, and at most {MOST_RUNS:,}")
    return listed


def whole_seed(seed: Any) -> int:
    try:
        return int(seed) if isinstance(seed, float) and seed.is_integer() else operator.index(seed)
    except TypeError:
        raise Error(f"the seed {seed!r} is not a whole number") from None


def _default_threads() -> int:
    threads = int(lib.mor_threads_set_default(1))
    lib.mor_threads_set_default(threads)
    return threads


def _carry_out(function: Callable[[Any], Any], order: tuple[Any, int, str, bool]) -> Any:
    """A run gets its share of the cores, or OMP_NUM_THREADS if that is less."""
    files = current_files()
    task, share, files.label, files.is_repeat = order
    usual = _default_threads()
    lib.mor_threads_set_default(min(share, usual))
    try:
        return function(task)
    finally:
        lib.mor_threads_set_default(usual)


class Runner:
    """Calls `function(task)` for many tasks at once, within a `with` block."""

    def __init__(
        self,
        function: Callable[[Any], Any],
        jobs: int | None,
        executor: Executor | None,
        progress: bool | None,
    ) -> None:
        if jobs is not None and jobs < 1:
            raise Error(f"`jobs` is {jobs}; it must be 1 or more")
        if executor is not None and not isinstance(executor, Executor):
            raise Error(
                f"`executor` is {executor!r}; it must be an executor of concurrent.futures, such "
                "as ProcessPoolExecutor() or Dask's client.get_executor()"
            )
        self._pool: Workers | Submissions
        work = partial(_carry_out, function)
        if executor is None:
            # A job that makes many runs of its own has only its share of the cores for them.
            self._cores = _default_threads() if current_job.get() else int(lib.mor_cores())
            self._pool = Workers(work, jobs or self._cores)
        else:
            self._cores = 1  # How many runs share a machine is known only to the executor.
            self._pool = Submissions(work, executor, jobs)
        if executor is None and lib.mor_is_launched() and not current_job.get():
            notify(
                "each MPI rank makes all of these runs by itself; to share them out, give an "
                "`executor`, such as mpi4py's MPIPoolExecutor"
            )
        self._bar = Bar(progress)
        self._ended = self._failed = 0
        self._planned: int | None = None  # The number of all runs, if it is known beforehand.

    def __enter__(self) -> "Runner":
        self._pool.__enter__()
        return self

    def __exit__(self, *failure: object) -> None:
        self._pool.__exit__(*failure)
        self._draw(is_last=True)

    def expect(self, runs: int) -> None:
        """Tells the bar how many runs are to come."""
        self._ended, self._planned = 0, runs

    def map(
        self,
        tasks: Sequence[Any],
        label: Callable[[Any], str] = lambda task: "",
        is_repeat: bool = False,
    ) -> Iterator[tuple[int, Report]]:
        """Gives the place and the report of each task, as it ends.

        `Files` says what a task's `label` and `is_repeat` are for.
        """
        pool, sent = self._pool, 0
        threads = max(self._cores // max(min(pool.jobs, len(tasks)), 1), 1)
        pool.withdraw()
        while pool.busy:  # These were under way when the caller left an earlier map.
            pool.receive(SECONDS_A_REDRAW)
        while sent < len(tasks) or pool.busy:
            has_room = sent < len(tasks) and len(pool.busy) < pool.jobs
            if has_room:
                pool.send(sent, (tasks[sent], threads, label(tasks[sent]), is_repeat))
                sent += 1
            if ended := pool.receive(0 if has_room else SECONDS_A_REDRAW):
                if isinstance(ended[1].error, KeyboardInterrupt):
                    raise ended[1].error
                self._ended += 1
                self._failed += ended[1].error is not None
                for path in ended[1].inputs:  # This caller may itself be one of many runs.
                    current_files().note_reading(path)
                yield ended
            self._draw()

    def _draw(self, is_last: bool = False) -> None:
        if not self._bar.is_due(is_last):
            return
        planned = "" if self._planned is None else f" of {self._planned:,}"
        failed = f", {self._failed:,} failed" if self._failed else ""
        share = None if self._planned is None else self._ended / max(self._planned, 1)
        self._bar.draw(share, f"{self._ended:,}{planned} runs{failed}", is_last)
