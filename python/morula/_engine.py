"""Owns one simulation in C: its lifetime, its failures and its notices."""

import atexit
import os
import shutil
import signal
import sys
import tempfile
import threading
import warnings
import weakref
from collections.abc import Callable
from pathlib import Path
from typing import Any

from morula._library import decode, ffi, lib
from morula.errors import Error, Notice

os.register_at_fork(before=lib.mor_threads_release)
# cffi looks a function up under a lock that cannot be taken twice. The garbage collector may call
# a finaliser while that lock is held, so a finaliser must have its functions at hand.
_destroy_simulation = lib.mor_sim_destroy


@atexit.register
def _leave_ranks() -> None:
    # A rank that dies of an exception must not wait for the others. The launcher then ends them.
    if not hasattr(sys, "last_value") and os.getpid() == _FIRST_PROCESS:
        lib.mor_ranks_leave()


_FIRST_PROCESS = os.getpid()


def _destroy(handle: Any, scratch: Path, lock: Any, process: int) -> None:
    if os.getpid() == process:  # A forked child must leave its parent's files alone.
        with lock:
            _destroy_simulation(handle)
        shutil.rmtree(scratch, ignore_errors=True)


def _callers_depth() -> int:
    """The stack level of the first caller outside this package, for a warning to point at."""
    frame, depth = sys._getframe(1), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(
        ("morula.", "contextlib")
    ):
        frame, depth = frame.f_back, depth + 1
    return depth


class Engine:
    """`define` is called in place of the model's own, which it is handed."""

    def __init__(
        self, model: Any, define: Callable[["Engine", Callable[[], None]], None], joins: bool
    ) -> None:
        self.lock = threading.RLock()
        self.process = os.getpid()
        self.scratch = Path(tempfile.mkdtemp(prefix="morula-", dir=os.getenv("MORULA_TMPDIR")))
        self.notices: list[str] = []
        self.names: dict[str, str] = {}  # What messages call the files that stand for tables.
        self.kept: list[Any] = []  # Memory that C points at.
        self.touching: Any = None
        raised: list[BaseException] = []
        self._raised, notices, me = raised, self.notices, weakref.proxy(self)

        def keep(kind: Any, error: BaseException, trace: Any) -> None:
            raised.append(error)

        def on_define(handle: Any, state: Any) -> None:
            define(me, lambda: model.define(handle, state))

        def on_notice(text: Any, context: Any) -> None:
            notices.append(decode(text))

        own = ffi.new("mor_model *", model[0])
        own.define = defining = ffi.callback("mor_operation", on_define, onerror=keep)
        noticing = ffi.callback("void(const char *, void *)", on_notice, onerror=keep)
        self.kept += [defining, noticing]
        self.handle = lib.mor_sim_create(own)
        self.close = weakref.finalize(
            self, _destroy, self.handle, self.scratch, self.lock, self.process
        )
        if not self.handle:
            raise MemoryError("not enough memory for a simulation")
        if joins:
            self.check(lib.mor_sim_join_ranks(self.handle))
        self.is_first = lib.mor_sim_rank(self.handle) == 0
        self.ranks: int = lib.mor_sim_ranks(self.handle)
        lib.mor_sim_on_notice(self.handle, noticing if self.is_first else ffi.NULL, ffi.NULL)

    def _worded(self, message: str) -> str:
        for path, name in self.names.items():
            message = message.replace(path, name)
        return message.replace("--print-config lists", "sim.keys lists").replace(
            "--force", "force=True"
        )

    def check(self, status: int = 0) -> None:
        """Raises what a call has failed with, and else gives its notices as warnings."""
        if status or self._raised:
            message = self._worded(decode(lib.mor_sim_error(self.handle)))
            lib.mor_sim_recover(self.handle)
            raise self._raised.pop() if self._raised else Error(message)
        while self.notices:
            warnings.warn(self._worded(self.notices.pop(0)), Notice, stacklevel=_callers_depth())

    def on_any_rank(self, flag: bool) -> bool:
        if self.ranks == 1:
            return flag
        shared = ffi.new("bool *", flag)
        self.check(lib.mor_sim_any_rank(self.handle, shared))
        return bool(shared[0])

    def note_device(self) -> None:
        if decode(lib.mor_sim_backend(self.handle)) == "cpu":
            return
        # OpenCL's compiler takes Ctrl-C for itself.
        handler = signal.getsignal(signal.SIGINT)
        if threading.current_thread() is threading.main_thread() and handler is not None:
            signal.signal(signal.SIGINT, handler)
