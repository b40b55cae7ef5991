"""What a notebook shows: pictures, films, and the way to the live viewer."""

import base64
import html
import threading
import time
import weakref
from dataclasses import dataclass, field
from pathlib import Path

from morula._engine import Engine
from morula._library import lib
from morula.errors import Error
from morula.keys import PathLike, as_path

OTHER_FORMATS = frozenset(
    {"avif", "bmp", "emf", "eps", "gif", "heic", "htm", "html", "ico", "jp2", "jpeg", "jpg", "mp4"}
    | {"pdf", "pgf", "pgm", "ppm", "ps", "raw", "rgba", "svg", "svgz", "tga", "tif", "tiff", "webp"}
)
# A notebook holds the films that it shows, and a larger one would choke it.
MOST_SHOWN_BYTES = 50 << 20


@dataclass(frozen=True)
class Picture:
    """A PNG from `Simulation.show`, which a notebook shows by itself.

    Attributes
    ----------
    png : bytes
        The contents of the file. Under MPI only the first rank's picture has any.

    Examples
    --------
    >>> import morula
    >>> picture = morula.Simulation(config=morula.example("dish.ini")).show()
    >>> picture.png[1:4]
    b'PNG'
    """

    png: bytes = field(repr=False)

    def save(self, path: PathLike) -> None:
        """Writes the picture to a file.

        Parameters
        ----------
        path : str or path-like
            The file. A name that promises another format than PNG is refused. For SVG or PDF, draw
            with `Simulation.plot`.

        Examples
        --------
        >>> import morula
        >>> morula.Simulation(config=morula.example("dish.ini")).show().save("dish.png")
        """
        target = as_path(path)
        if target.suffix.lower().removeprefix(".") in OTHER_FORMATS:
            raise Error(
                f"a picture is a PNG, so it cannot be saved as {target.name!r}; use .png, or call "
                f"sim.plot(...).figure.savefig({target.name!r}) for a figure, or sim.movie() for a "
                "film"
            )
        if self.png:
            target.write_bytes(self.png)

    def _repr_png_(self) -> bytes:
        return self.png


@dataclass(frozen=True)
class Movie:
    """A film from `Simulation.movie` or `Run.movie`, which a notebook plays by itself.

    Attributes
    ----------
    path : pathlib.Path
        Its file, which `Simulation.movie` writes as its block ends.

    Examples
    --------
    >>> import morula
    >>> sim = morula.Simulation(config=morula.example("dish.ini"))
    >>> with sim.movie("dish.gif", every="1 h", width=160, height=120) as film:
    ...     sim.run("2 h")
    >>> film.path.name
    'dish.gif'
    """

    path: Path

    def _repr_html_(self) -> str:
        name = html.escape(self.path.name)
        if not self.path.exists():
            return f"The film {name} is written as its <code>with</code> block ends."
        if self.path.stat().st_size > MOST_SHOWN_BYTES:
            return f"The film {name} is too large for a notebook; open it in a player."
        data = base64.b64encode(self.path.read_bytes()).decode()
        if self.path.suffix.lower() == ".gif":
            return f'<img alt="{name}" src="data:image/gif;base64,{data}">'
        return f'<video title="{name}" controls loop src="data:video/mp4;base64,{data}"></video>'


@dataclass(frozen=True)
class Viewer:
    """The way to the live page, from `Simulation.view`. A notebook shows it as a link.

    Attributes
    ----------
    url : str
        The page's address. Whoever has it can steer the run, so share it with care.

    Examples
    --------
    >>> import morula
    >>> with morula.Simulation(config=morula.example("dish.ini")) as sim:
    ...     sim.view().url
    'http://127.0.0.1:...'
    """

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
