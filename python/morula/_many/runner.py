"""Makes the runs of `sweep`, `converge` and `fit`, in forked processes or through an executor."""

import operator
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from itertools import islice
from typing import Any

from morula._many.executors import Submissions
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
        if executor is None:
            self._pool = Workers(function, jobs or len(os.sched_getaffinity(0)))
        else:
            self._pool = Submissions(function, executor, jobs)
        self._bar = Bar(progress)
        self._ended = self._failed = 0
        self.planned: int | None = None  # The number of all runs, if it is known beforehand.

    def __enter__(self) -> "Runner":
        self._pool.__enter__()
        return self

    def __exit__(self, *failure: object) -> None:
        self._pool.__exit__(*failure)
        self._draw(is_last=True)

    def map(self, tasks: Sequence[Any]) -> Iterator[tuple[int, Report]]:
        """Gives the place and the report of each task, as it ends."""
        pool, sent = self._pool, 0
        pool.withdraw()
        while pool.busy:  # These were under way when the caller left an earlier map.
            pool.receive(SECONDS_A_REDRAW)
        while sent < len(tasks) or pool.busy:
            has_room = sent < len(tasks) and len(pool.busy) < pool.jobs
            if has_room:
                pool.send(sent, tasks[sent])
                sent += 1
            if ended := pool.receive(0 if has_room else SECONDS_A_REDRAW):
                if isinstance(ended[1].error, KeyboardInterrupt):
                    raise ended[1].error
                self._ended += 1
                self._failed += ended[1].error is not None
                yield ended
            self._draw()

    def _draw(self, is_last: bool = False) -> None:
        if not self._bar.is_due(is_last):
            return
        planned = "" if self.planned is None else f" of {self.planned:,}"
        failed = f", {self._failed:,} failed" if self._failed else ""
        share = None if self.planned is None else self._ended / max(self.planned, 1)
        self._bar.draw(share, f"{self._ended:,}{planned} runs{failed}", is_last)
