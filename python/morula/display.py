"""What a notebook shows: pictures, the progress of a run, and the way to the live viewer."""

import html
import sys
import threading
import time
import weakref
from dataclasses import dataclass, field
from typing import Any

from morula._engine import Engine
from morula._library import lib
from morula.errors import Error
from morula.keys import PathLike, as_path

OTHER_FORMATS = frozenset(
    {"avif", "bmp", "emf", "eps", "gif", "heic", "htm", "html", "ico", "jp2", "jpeg", "jpg", "mp4"}
    | {"pdf", "pgf", "pgm", "ppm", "ps", "raw", "rgba", "svg", "svgz", "tga", "tif", "tiff", "webp"}
)


@dataclass(frozen=True)
class Picture:
    """A PNG, which a notebook shows by itself. Under MPI only the first rank's has any bytes."""

    png: bytes = field(repr=False)

    def save(self, path: PathLike) -> None:
        """Writes the PNG. A name that promises another format is refused."""
        target = as_path(path)
        if target.suffix.lower().removeprefix(".") in OTHER_FORMATS:
            raise Error(f"a picture is a PNG, so it cannot be saved as {target.name!r}; use .png")
        if self.png:
            target.write_bytes(self.png)

    def _repr_png_(self) -> bytes:
        return self.png


@dataclass(frozen=True)
class Viewer:
    """The address of the live page. It holds the key to the run, so share it with care."""

    url: str

    def _repr_html_(self) -> str:
        return f'<a href="{html.escape(self.url)}" target="_blank">Watch and steer this run</a>'


def answer_viewer_when_idle(engine: Engine) -> None:
    """A run answers the page by itself. This thread does so between runs."""
    reference = weakref.ref(engine)
    # A fork while the thread was looking these up would leave cffi locked in the child.
    answer_page, ok = lib.mor_session_answer, lib.MOR_OK

    def answer() -> bool:
        own = reference()
        if not own:
            return False
        with own.lock:
            return bool(own.close.alive) and answer_page(own.handle) == ok

    def keep_answering() -> None:
        while answer():
            time.sleep(0.02)

    threading.Thread(target=keep_answering, name="morula viewer", daemon=True).start()


def _notebook() -> Any:
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    return shell if hasattr(shell, "kernel") else None


class Progress:
    """A bar that appears once a run has taken a second, or at once if it is asked for."""

    def __init__(self, first: int, last: int, wanted: bool | None) -> None:
        self._first, self._last, self._began = first, last, time.monotonic()
        shows = (bool(_notebook()) or sys.stderr.isatty()) if wanted is None else wanted
        self._due = self._began + (0 if wanted else 1) if shows else float("inf")
        self._handle: Any = None
        self._is_shown = False

    def update(self, step: int, agents: int, is_last: bool = False) -> None:
        now = time.monotonic()
        if now < self._due and not (is_last and self._is_shown):
            return
        self._due, self._is_shown = now + 0.25, True
        share = (step - self._first) / max(self._last - self._first, 1)
        spent = now - self._began
        left = (
            f"took {spent:.0f} s" if is_last else f"{spent / max(share, 1e-9) - spent:.0f} s left"
        )
        text = f"step {step:,} of {self._last:,}, {agents:,} cells, {left}"
        if not _notebook():
            bar = "#" * int(20 * share)
            print(f"\r[{bar:20}] {text:60}", end="\n" if is_last else "", file=sys.stderr)
            return
        shown = {"text/html": f'<progress value="{share}"></progress> {text}', "text/plain": text}
        if self._handle:
            self._handle.update(shown, raw=True)
        else:
            self._handle = sys.modules["IPython.display"].display(shown, raw=True, display_id=True)
