"""Owns one simulation in C: its lifetime, its failures and its notices."""

import atexit
import os
import re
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
from morula._many.job import current_job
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
# The engine speaks of the command line's flags and of C's functions. These are Python's words.
_WORDING = {
    "--print-config lists": "sim.keys lists",
    "in --print-config": "in sim.keys",
    "add --force": "give force=True",
    "another --out": "another `out`",
    "with --out": "with `out`",
    "--seed wins": "`seed` wins",
    "--render-every writes": "render.every writes",
    "no --agents table": "no table of cells from cells.add()",
    "which --config cannot read": "which `config` cannot read",
    "--checkpoint-every, or when a signal stops it": "sim.checkpoint() or checkpoint.every",
    "so it starts again": "so it starts again, with the cells, rules and schedule that it is given",
    "mor_sim_schedule": "sim.schedule()",
    "mor_batch_take_up()": "cells.take_up()",
    "mor_batch_take_up": "cells.take_up()",
    "mor_batch_secrete": "cells.secrete()",
    "as --agents gives": "as cells.add() gives",
    "--out needs": "`out` needs",
}
RULES = "the list of rules"
_SCRATCH_NAMES = {"rules": RULES, "cells": "the table of cells"}
_SCRATCH_FILE = re.compile(r"[^\s']*/morula-\w{8}/(rules|cells)\.csv")
# The engine cannot know whether Python will write the column `damage`.
_NO_DAMAGE = "nothing damages its cells"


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


def notify(message: str) -> None:
    warnings.warn(message, Notice, stacklevel=_callers_depth())


class Engine:
    """`define` is called in place of the model's own, which it is handed."""

    def __init__(
        self, model: Any, define: Callable[["Engine", Callable[[], None]], None], joins: bool
    ) -> None:
        self.lock = threading.RLock()
        self.process = os.getpid()
        self.scratch = Path(tempfile.mkdtemp(prefix="morula-", dir=os.getenv("MORULA_TMPDIR")))
        self.notices: list[str] = []
        self.notices_of_damage: list[str] = []  # They wait for the end of a run.
        self.written_columns: set[str] = set()  # Python has assigned to these.
        self.names: dict[str, str] = {}  # What messages call the files that stand for tables.
        self.arrivals: list[Any] = []  # The AnnDatas that have joined; see _round_trip/origins.py.
        # Once the engine has started, it is handed to this; see _new_cells.offer.
        self.finish_first_table: Callable[[Engine], None] = lambda engine: None
        self.kept: list[Any] = []  # Memory that C points at.
        self.touching: Any = None
        self.has_planned_end = False  # The user has said where the last run is to end.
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
        if joins and not current_job.get():
            self.check(lib.mor_sim_join_ranks(self.handle))
        self.is_first = lib.mor_sim_rank(self.handle) == 0
        self.ranks: int = lib.mor_sim_ranks(self.handle)
        lib.mor_sim_on_notice(self.handle, noticing if self.is_first else ffi.NULL, ffi.NULL)

    def _worded(self, message: str) -> str:
        for path, name in self.names.items():
            for key in ("rules.file", "input.agents"):
                message = message.replace(f"{key} = '{path}'", name)
            message = message.replace(path, name)
        # A checkpoint's rules and notices name the files of the engine that wrote it.
        message = _SCRATCH_FILE.sub(lambda found: _SCRATCH_NAMES[found[1]], message)
        for theirs, ours in _WORDING.items():
            message = message.replace(theirs, ours)
        return message

    def check(self, status: int = 0) -> None:
        """Raises what a call has failed with, and else gives its notices as warnings."""
        if status or self._raised:
            message = self._worded(decode(lib.mor_sim_error(self.handle)))
            lib.mor_sim_recover(self.handle)
            raise self._raised.pop() if self._raised else Error(message)
        while self.notices:
            notice = self._worded(self.notices.pop(0))
            if _NO_DAMAGE in notice:
                self.notices_of_damage.append(notice)
            else:
                notify(notice)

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
