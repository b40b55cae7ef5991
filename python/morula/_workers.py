"""Forked processes that share the calls of one function, and leave nothing behind."""

from __future__ import annotations

import contextlib
import ctypes
import multiprocessing
import os
import pickle
import shutil
import signal
import subprocess
import tempfile
import time
import traceback
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import Any, Generic, TypeVar, cast

from morula.errors import Error

Task = TypeVar("Task")
Result = TypeVar("Result")

PR_SET_PDEATHSIG = 1
SECONDS_TO_END = 2
# A killed process cannot clean up, so a shell does. It reads the workers' process groups from a
# pipe, which ends when the parent and all the workers have died.
CLEAN_UP = 'for group in $(cat); do kill -s KILL -- "-$group"; done; rm -rf -- "$1"'


class Killed(Error):
    """A worker died in the middle of a call."""


class _Terminated(SystemExit):
    """Unwinds the call of a worker that got SIGTERM."""


def _terminate(*signal_and_frame: object) -> None:
    raise _Terminated


class Workers(Generic[Task, Result]):
    """The workers are forked, so `function` may be any function, such as one of a notebook.

    They and the programs that they start end with the `with` block, or with this process, however
    that ends. Their simulations keep their temporary files in one folder, which is then removed.
    """

    def __init__(self, function: Callable[[Task], Result], jobs: int | None) -> None:
        if jobs is not None and jobs < 1:
            raise Error(f"`jobs` is {jobs}; it must be 1 or more")
        self._function = function
        self._jobs = jobs or len(os.sched_getaffinity(0))
        self._processes: dict[Connection, BaseProcess] = {}
        self._busy: dict[Connection, Task] = {}

    def __enter__(self) -> Workers[Task, Result]:
        self._folder = tempfile.mkdtemp(prefix="morula-")
        self._cleaner = subprocess.Popen(
            ["/bin/sh", "-c", CLEAN_UP, "sh", self._folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            start_new_session=True,
        )
        return self

    def __exit__(self, *failure: object) -> None:
        # A worker is asked to end first, so that its call can clean up and its output is flushed.
        for pipe, process in self._processes.items():
            with contextlib.suppress(ConnectionError):
                pipe.send(None)
            if pipe in self._busy:
                process.terminate()
        deadline = time.monotonic() + SECONDS_TO_END
        for process in self._processes.values():
            wait([process.sentinel], timeout=max(deadline - time.monotonic(), 0))
            process.kill()
            with contextlib.suppress(ProcessLookupError):
                os.killpg(cast(int, process.pid), signal.SIGKILL)
        for pipe, process in self._processes.items():
            process.join()
            pipe.close()
        shutil.rmtree(self._folder, ignore_errors=True)
        with self._cleaner:
            self._cleaner.kill()

    def map(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Result]]:
        """Gives each task with its result as it is done, and raises what a call has raised."""
        while self._busy:  # These calls were under way when an earlier one raised.
            self._receive()
        waiting = list(tasks)[::-1]
        while waiting or self._busy:
            if waiting and len(self._busy) < self._jobs:
                self._send(waiting.pop())
                continue
            task, result, trace = self._receive()
            if trace:
                raise result from RuntimeError(f"in the run's process:\n{trace}")
            yield task, result

    def _send(self, task: Task) -> None:
        idle = [pipe for pipe in self._processes if pipe not in self._busy]
        pipe = idle[0] if idle else self._start()
        self._busy[pipe] = task
        with contextlib.suppress(ConnectionError):  # `_receive` reports a dead worker.
            pipe.send(task)

    def _receive(self) -> tuple[Task, Any, str]:
        pipe = cast(Connection, wait(list(self._busy))[0])
        try:
            result, trace = pipe.recv()
        except (EOFError, ConnectionError) as cause:
            raise Killed("a run's process was killed, perhaps for lack of memory") from cause
        return self._busy.pop(pipe), result, trace

    def _start(self) -> Connection:
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        process = context.Process(target=self._work, args=(theirs, os.getpid()))
        process.start()
        theirs.close()
        self._processes[ours] = process
        return ours

    def _work(self, pipe: Connection, parent: int) -> None:
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:
            return
        os.setsid()
        assert self._cleaner.stdin
        os.write(self._cleaner.stdin.fileno(), b"%d\n" % os.getpid())
        signal.signal(signal.SIGTERM, _terminate)
        os.environ["MORULA_TMPDIR"] = self._folder
        # The engine deals out the GPUs and their memory by these slots.
        os.environ["MORULA_JOB_SLOT"] = str(len(self._processes))
        os.environ["MORULA_JOB_SLOTS"] = str(self._jobs)
        while (task := pipe.recv()) is not None:
            try:
                pipe.send((self._function(task), ""))
            except _Terminated:
                raise
            except BaseException as error:
                pipe.send((_picklable(error), traceback.format_exc()))


def _picklable(error: BaseException) -> BaseException:
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return Error(f"a run raised {error!r}")
    return error
