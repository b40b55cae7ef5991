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
from collections.abc import Callable
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any, NamedTuple, cast

from morula._many.reports import Killed, Report, Terminated, report_on

PR_SET_PDEATHSIG = 1
SECONDS_TO_END = 2
# A killed process cannot clean up, so a shell does. It waits on a pipe, which ends when the parent
# and all the workers have died. Each worker has left a file that is named for its process group.
CLEAN_UP = 'cat; for file in "$1"/group-*; do kill -s KILL -- "-${file##*-}"; done; rm -rf -- "$1"'


def _terminate(*signal_and_frame: object) -> None:
    raise Terminated


class _Worker(NamedTuple):
    process: BaseProcess
    slot: int


class Workers:
    """The workers are forked, so `function` may be any function, such as one of a notebook.

    They and the programs that they start end with the `with` block, or with this process, however
    that ends. Their simulations keep their temporary files in one folder, which is then removed.
    """

    def __init__(self, function: Callable[[Any], Any], jobs: int) -> None:
        self._function, self.jobs = function, jobs
        self._workers: dict[Connection, _Worker] = {}
        self.busy: dict[Connection, int] = {}

    def __enter__(self) -> Workers:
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
        self._dismiss(list(self._workers))
        shutil.rmtree(self._folder, ignore_errors=True)
        with self._cleaner:
            self._cleaner.kill()

    def _dismiss(self, pipes: list[Connection]) -> None:
        """A worker is asked to end first, so that its call can clean up and flush its output."""
        for pipe in pipes:
            with contextlib.suppress(ConnectionError):
                pipe.send(None)
            if pipe in self.busy:
                self._workers[pipe].process.terminate()
        deadline = time.monotonic() + SECONDS_TO_END
        for pipe in pipes:
            wait([self._workers[pipe].process.sentinel], max(deadline - time.monotonic(), 0))
            self._remove(pipe)

    def withdraw(self) -> None:
        """A task is under way as soon as it is sent, so none can be taken back."""

    def send(self, number: int, task: Any) -> None:
        idle = [pipe for pipe in self._workers if pipe not in self.busy]
        try:
            packed = pickle.dumps(task)
        except Exception:
            # A lambda, say, can reach a worker only by being there when that is forked.
            self._dismiss(idle[:1])
            self.busy[self._start(task)] = number
            return
        pipe = idle[0] if idle else self._start(None)
        self.busy[pipe] = number
        with contextlib.suppress(ConnectionError):  # `receive` reports a dead worker.
            pipe.send_bytes(packed)

    def receive(self, seconds: float) -> tuple[int, Report] | None:
        """The number and the report of a task that ends within this time."""
        for pipe in cast(list[Connection], wait(list(self.busy), seconds)):
            try:
                report = pipe.recv()
            except (EOFError, OSError):
                report = Report(error=Killed(_cause_of_death(self._remove(pipe))))
            return self.busy.pop(pipe), report
        return None

    def _remove(self, pipe: Connection) -> int:
        """Ends a worker and the programs that it has started, and gives its exit code."""
        process = self._workers.pop(pipe).process
        process.kill()
        with contextlib.suppress(ProcessLookupError):
            os.killpg(cast(int, process.pid), signal.SIGKILL)
        Path(self._folder, f"group-{process.pid}").unlink(missing_ok=True)
        process.join()
        pipe.close()
        return cast(int, process.exitcode)

    def _start(self, first_task: Any) -> Connection:
        context = multiprocessing.get_context("fork")
        ours, theirs = context.Pipe()
        taken = {worker.slot for worker in self._workers.values()}
        slot = min(set(range(len(taken) + 1)) - taken)
        process = context.Process(target=self._work, args=(theirs, os.getpid(), slot, first_task))
        process.start()
        theirs.close()
        self._workers[ours] = _Worker(process, slot)
        return ours

    def _work(self, pipe: Connection, parent: int, slot: int, first_task: Any) -> None:
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
        if os.getppid() != parent:
            return
        os.setsid()
        Path(self._folder, f"group-{os.getpid()}").touch()
        signal.signal(signal.SIGTERM, _terminate)
        os.environ["MORULA_TMPDIR"] = self._folder
        os.environ["MORULA_ALONE"] = "1"  # A program that a run starts is no MPI rank either.
        # The engine deals out the GPUs and their memory by these slots.
        os.environ["MORULA_JOB_SLOT"] = str(slot)
        os.environ["MORULA_JOB_SLOTS"] = str(self.jobs)
        if first_task is not None:
            pipe.send(report_on(self._function, first_task))
        while (task := pipe.recv()) is not None:
            pipe.send(report_on(self._function, task))


def _cause_of_death(code: int) -> str:
    if code == -signal.SIGKILL:
        return "a run's process was killed, perhaps for lack of memory"
    if code < 0:
        return f"a run's process was killed by a signal: {signal.strsignal(-code)}"
    return f"a run's process was killed, or has exited by itself, with the status {code}"
