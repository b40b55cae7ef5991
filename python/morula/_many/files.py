"""The files of a job's simulations: which ones they read, and the folders that they write."""

import hashlib
import os
import shutil
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

# Linux stamps files by this clock, CLOCK_REALTIME_COARSE, which ticks every few milliseconds.
_CLOCK_OF_FILES = 5
# This file in a simulation's folder says which run of which study has made it.
LABEL_FILE = ".made_by"


def _now() -> int:
    return time.clock_gettime_ns(_CLOCK_OF_FILES)


def wait_for_tick() -> None:
    """Afterwards, a file that is there already cannot pass for one that a job has written."""
    time.sleep(2 * time.clock_getres(_CLOCK_OF_FILES))


def contents_of(path: str | Path) -> str | None:
    """A digest, or None if there is no such file. A pipe is left unread."""
    with suppress(OSError):
        if os.path.isfile(path):
            about = os.stat(path)
            return _digest(str(path), (about.st_ino, about.st_size, about.st_ctime_ns))
    return None


@lru_cache(maxsize=1024)
def _digest(path: str, state: tuple[int, ...]) -> str:
    """The file's `state` is only there to tell the cache when it has changed."""
    digest = hashlib.sha256()
    with open(path, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()[:20]


@dataclass
class Files:
    label: str = ""  # It is the same whenever this run is made for the same notes.
    is_repeat: bool = False  # The run has been finished before, and is made again as a check.
    _read: set[str] = field(default_factory=set)
    _written: set[Path] = field(default_factory=set)
    _stand_ins: dict[Path, Path] = field(default_factory=dict)
    _start: int = field(default_factory=_now)

    def note_reading(self, path: str | Path) -> None:
        self._read.add(os.path.abspath(path))

    def inputs(self) -> dict[str, str]:
        """The digest of each file that was read, but for those that the job has written itself."""
        found = {}
        for path in sorted(self._read):
            with suppress(OSError):
                is_own = self._start <= os.stat(path).st_mtime_ns <= time.time_ns()
                if not is_own and (contents := contents_of(path)):
                    found[path] = contents
        return found

    def to_resume(self, path: Path) -> Path:
        """Where a simulation finds the checkpoint for which it was given this path."""
        if path not in self._written:
            self.note_reading(path if path.is_file() else path / "checkpoint.h5")
        return self._stand_ins.get(path, path)

    def to_write(self, out: Path, force: bool) -> Path:
        """A repeated run leaves its finished folder alone, and writes a temporary one."""
        is_taken = not force and out not in self._written and (out / "series.csv").exists()
        if self.is_repeat and is_taken and out not in self._stand_ins:
            folder = tempfile.mkdtemp(prefix="morula-", dir=os.getenv("MORULA_TMPDIR"))
            self._stand_ins[out] = Path(folder)
        return self._stand_ins.get(out, out)

    def may_replace(self, out: Path) -> bool:
        """Whether the folder holds what an earlier attempt at this same run has left."""
        with suppress(OSError):
            if self.label and out not in self._written:
                return (out / LABEL_FILE).read_bytes() == self.label.encode()
        return False

    def note_writing(self, out: Path) -> None:
        self._written.add(out)
        if self.label:
            (out / LABEL_FILE).write_text(self.label)

    def clean_up(self) -> None:
        for folder in self._stand_ins.values():
            shutil.rmtree(folder, ignore_errors=True)
