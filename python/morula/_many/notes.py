"""A file with a line of JSON for each finished run, from which interrupted work goes on."""

import errno
import fcntl
import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from morula.errors import Error


class Notes:
    """Within its `with` block, no other process can have the file if it `is_exclusive`."""

    def __init__(self, path: Path, is_exclusive: bool) -> None:
        self.path, self._is_exclusive = path, is_exclusive

    def __enter__(self) -> "Notes":
        with self._naming_failure():
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = self.path.open("a+b")
        try:
            if self._is_exclusive:  # Forked processes do not inherit this kind of lock.
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError as cause:
            # Any other cause is a file system without locks, as some clusters have.
            if cause.errno in (errno.EACCES, errno.EAGAIN):
                self._file.close()
                raise Error(f"another process is noting its runs in {self.path}") from None
        return self

    def __exit__(self, *failure: object) -> None:
        with self._naming_failure():
            self._file.close()

    def read(self, take: Callable[[Any], None]) -> None:
        """Hands over each note. A last line that a kill cut short is dropped."""
        with self._naming_failure():
            self._file.seek(0)
            for number, line in enumerate(self._file, 1):
                if not line.endswith(b"\n"):
                    self._file.truncate(self._file.tell() - len(line))
                    break
                try:
                    take(json.loads(line))
                except (
                    ValueError,
                    TypeError,
                    LookupError,
                    AttributeError,
                    OverflowError,
                    RecursionError,
                ) as cause:
                    place = f"{self.path}, line {number}"
                    raise Error(f"{place}: this is not the note of a run") from cause

    def add(self, note: Any) -> None:
        with self._naming_failure():
            self._file.write(json.dumps(note).encode() + b"\n")
            self._file.flush()

    @contextmanager
    def _naming_failure(self) -> Iterator[None]:
        try:
            yield
        except OSError as cause:
            raise Error(f"the runs cannot be noted in {self.path}: {cause.strerror}") from cause
