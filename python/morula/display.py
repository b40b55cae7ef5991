"""What a notebook shows: pictures, and the way to the live viewer."""

import html
import threading
import time
import weakref
from dataclasses import dataclass, field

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
