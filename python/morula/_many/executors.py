"""Hands runs to an executor of concurrent.futures, which stays its owner's to shut down."""

import queue
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import partial
from typing import Any, NamedTuple

from morula._many.parcels import Parcel, Stale, advice
from morula._many.reports import Killed, Report, report_on
from morula.errors import Error

# No more runs than this wait in an executor, so that a large sweep does not flood its scheduler.
MOST_SUBMITTED = 10_000


class _Submitted(NamedTuple):
    number: int
    task: Any
    is_by_value: bool


class Submissions:
    """It has the methods of `Workers`."""

    def __init__(self, function: Callable[[int], Any], executor: Executor, jobs: int | None):
        self._function, self._executor = function, executor
        self._parcel = Parcel(function, is_shared=True)
        self._complaint = ""  # This is how a worker's code has differed from the caller's.
        self.jobs = jobs or MOST_SUBMITTED
        self.busy: dict[Future[Report], _Submitted] = {}
        self._ended: queue.SimpleQueue[Future[Report]] = queue.SimpleQueue()

    def __enter__(self) -> "Submissions":
        return self

    def __exit__(self, *failure: object) -> None:
        self.withdraw()

    def withdraw(self) -> None:
        for future in self.busy:
            future.cancel()

    def send(self, number: int, task: Any) -> None:
        # The task is inside the callable, because Dask looks into arguments for tasks of its own.
        run = partial(_run, self._parcel, Parcel(task, False, self._complaint))
        try:
            future = self._executor.submit(run)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self.busy[future] = _Submitted(number, task, bool(self._complaint))
        future.add_done_callback(self._ended.put)

    def receive(self, seconds: float) -> tuple[int, Report] | None:
        try:
            future = self._ended.get(timeout=seconds)
        except queue.Empty:
            return None
        number, task, is_by_value = self.busy.pop(future)
        if future.cancelled():
            return number, Report(error=Killed("the executor has cancelled the run"))
        error = future.exception()
        if isinstance(error, Error):  # The function could not be packed.
            raise error
        if error is not None:
            return number, Report(error=Killed(f"the executor has lost the run: {error!r}"))
        report = future.result()
        if not isinstance(report.error, Stale):
            return number, report
        if is_by_value:
            raise Error(advice(str(report.error)))
        if not self._complaint:
            self._complaint = str(report.error)
            self._parcel = Parcel(self._function, True, self._complaint)
        self.send(number, task)
        return None


def _run(give_function: Callable[[], Any], give_task: Callable[[], Any]) -> Report:
    return report_on(lambda give: give_function()(give()), give_task)
