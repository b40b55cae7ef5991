"""What a checkpoint keeps of the Python side of a run, so that a resumed one knows what it has had.

The memo is lines of JSON. Each but the last is an `Entry`, and stays. The last is the `Position`.
"""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from morula._engine import Engine
from morula._library import lib

Kind = Literal[
    "key",
    "config",
    "type",
    "column",
    "rule",
    "row",
    "cells",
    "initial",
    "assignment",
    "call",
    "anndata",
]


class Entry(NamedTuple):
    """One thing that a run was given."""

    kind: Kind
    target: str
    value: str = ""
    step: int | None = None  # It is None in the first description.
    follows_look: bool = False  # The program had read the simulation, so the value may rest on it.


@dataclass
class Position:
    """How far the program has come. All timed calls that were due before `step` have been made."""

    step: int = -1
    made: dict[str, int] = field(default_factory=dict)  # The counts of those that `step` has made.
    interrupted: str = ""  # This names a call that has made some of its changes.
    end: int = 0  # The latest run was going to this step,
    excess: float = 0  # which lies so many minutes past the time that was asked for.
    reached: int = -1  # It has ended at this step, or is under way if that is -1.
    behaviours: list[str] = field(default_factory=list)


class Memo:
    def __init__(self, text: str = "") -> None:
        lines = [json.loads(line) for line in text.splitlines()]
        self.position = Position(**lines.pop()) if lines else Position()
        self.entries = [Entry(*line) for line in lines]
        self._written_entries = self._written_bytes = 0

    def _unwritten(self) -> tuple[bytes, bytes]:
        lines = (json.dumps(entry) + "\n" for entry in self.entries[self._written_entries :])
        return "".join(lines).encode(), json.dumps(vars(self.position)).encode()

    def text(self) -> bytes:
        """All of it, for a session that is yet to open."""
        return b"".join(self._unwritten())

    def write(self, engine: Engine) -> None:
        """Brings the session's copy up to date, at a cost that does not grow with the entries."""
        entries, position = self._unwritten()
        status = lib.mor_session_write_memo(engine.handle, self._written_bytes, entries + position)
        if status:
            engine.check(status)
        self._written_entries = len(self.entries)
        self._written_bytes += len(entries)


def fingerprint(value: Any) -> str:
    """A short text that is the same, in any process, for the same data or the same file."""
    digest = hashlib.sha256()

    def add(part: Any) -> None:
        if isinstance(part, Path):
            digest.update(part.read_bytes() if part.is_file() else bytes(part))
        elif isinstance(part, pd.DataFrame):
            add([(str(name), column.to_numpy()) for name, column in part.items()])
        elif isinstance(part, pd.Index):
            add(part.to_numpy())
        elif isinstance(part, np.ndarray):
            plain = part.astype(float if part.dtype.kind in "biuf" else str)
            digest.update(repr(part.shape).encode() + plain.tobytes())
        elif isinstance(part, list | tuple):
            for item in part:
                add(item)
        else:
            digest.update(repr(part).encode())

    add(value)
    return digest.hexdigest()[:20]
