"""Hands runs to an executor of concurrent.futures, which stays its owner's to shut down."""

import pickle
import queue
import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future
from functools import cached_property, partial
from importlib import import_module
from importlib.util import find_spec
from typing import Any

from morula._many.reports import Killed, Report, report_on
from morula.errors import Error

# No more runs than this wait in an executor, so that a large sweep does not flood its scheduler.
MOST_SUBMITTED = 10_000
_ADVICE = "pip install 'morula[executors]' brings cloudpickle, which can send it"


def _pack(thing: Any) -> bytes:
    """pickle sends a function as its name, and cloudpickle sends one of a notebook as its code."""
    has_cloudpickle = find_spec("cloudpickle") is not None
    try:
        packed: bytes = import_module("cloudpickle" if has_cloudpickle else "pickle").dumps(thing)
    except Exception as cause:
        advice = "" if has_cloudpickle else f"; {_ADVICE}"
        raise Error(f"the function cannot be sent to another process: {cause}{advice}") from cause
    is_interactive = not hasattr(sys.modules["__main__"], "__file__")
    if not has_cloudpickle and is_interactive and b"__main__" in packed:
        raise Error(f"another process may know an older function of this name, or none; {_ADVICE}")
    return packed


def _call_packed(packed: bytes, *arguments: Any) -> Any:
    return pickle.loads(packed)(*arguments)


class _Parcel:
    """A function that is packed only if it leaves this process. It is unpacked within the run,
    since a pool of processes breaks if its worker cannot unpack what it is sent."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def __call__(self, *arguments: Any) -> Any:
        return self._function(*arguments)

    @cached_property
    def _packed(self) -> bytes:
        return _pack(self._function)

    def __reduce__(self) -> tuple[Any, ...]:
        return partial, (_call_packed, self._packed)


class Submissions:
    """It has the methods of `Workers`."""

    def __init__(self, function: Callable[[int], Any], executor: Executor, jobs: int | None):
        self._function, self._executor = _Parcel(function), executor
        self.jobs = jobs or MOST_SUBMITTED
        self.busy: dict[Future[Report], int] = {}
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
        run = partial(_run, self._function, _Parcel(partial(_given, task)))
        try:
            future = self._executor.submit(run)
        except BrokenExecutor as error:
            future = Future()
            future.set_exception(error)
        self.busy[future] = number
        future.add_done_callback(self._ended.put)

    def receive(self, seconds: float) -> tuple[int, Report] | None:
        try:
            future = self._ended.get(timeout=seconds)
        except queue.Empty:
            return None
        number = self.busy.pop(future)
        if future.cancelled():
            return number, Report(error=Killed("the executor has cancelled the run"))
        error = future.exception()
        if isinstance(error, Error):  # The function could not be packed.
            raise error
        if error is not None:
            return number, Report(error=Killed(f"the executor has lost the run: {error!r}"))
        return number, future.result()


def _given(task: Any) -> Any:
    return task


def _run(function: Callable[[Any], Any], give_task: Callable[[], Any]) -> Report:
    return report_on(lambda give: function(give()), give_task)
