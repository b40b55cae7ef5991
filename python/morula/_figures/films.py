"""Makes films. The engine draws and encodes them; this module brings it the stills.

A film's camera and colour scales must suit its last frame as well as its first. So a running
simulation only saves a still for each frame, and all are drawn once the block has ended.
"""

import math
import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from morula._engine import Engine, notify
from morula._figures.options import NOTEBOOK_SIZE, Options, as_options, as_words
from morula._figures.stills import Still, playing, show_still, take_still
from morula._library import decode, encode, ffi, lib
from morula._stepping import holding_ctrl_c
from morula.display import Movie
from morula.errors import Error
from morula.keys import PathLike, Quantity, as_path, minutes

if TYPE_CHECKING:
    from morula._lifecycle import Lifecycle


def _find_ffmpeg() -> str:
    try:
        import imageio_ffmpeg

        return str(imageio_ffmpeg.get_ffmpeg_exe())
    except (ImportError, RuntimeError) as error:
        raise Error("a film needs imageio-ffmpeg: pip install 'morula[films]'") from error


@dataclass(frozen=True)
class Film:
    path: Path
    fps: float
    refits: bool
    options: Options
    is_quiet: bool = False  # The simulation itself has given the notices.

    @contextmanager
    def _opened(self, playback: Engine) -> Iterator[Any]:
        words = as_words(self.options)
        path, ffmpeg = (ffi.new("char[]", encode(str(one))) for one in (self.path, _find_ffmpeg()))
        listed = ffi.new("char *[]", words)
        wanted = ffi.new("mor_film_def *", [path, ffmpeg, listed, float(self.fps)])
        film = lib.mor_film_open(playback.handle, wanted)
        try:
            self._check(playback, not film)
            yield film
        finally:
            status = lib.mor_film_close(film)
        self._check(playback, status)

    def _check(self, playback: Engine, status: int) -> None:
        if self.is_quiet:
            playback.notices.clear()
        playback.check(status)

    def write(self, stills: Callable[[], Iterator[Still]]) -> None:
        """`stills` gives all frames, and is called for each pass over them."""
        passes = [lib.mor_film_add] if self.refits else [lib.mor_film_survey, lib.mor_film_add]
        with playing(next(stills())) as playback, self._opened(playback) as film:
            for take in passes:
                for still in stills():
                    show_still(playback, still)
                    self._check(playback, take(film))

    def rehearse(self, still: Still) -> None:
        """Fails as `write` would for a bad path or a broken encoder, but leaves no file."""
        with playing(still) as playback, self._opened(playback):
            pass
        with tempfile.TemporaryDirectory(prefix="morula-") as folder:
            small = self.options | {"width": "64", "height": "64"}
            trial = replace(self, path=Path(folder, self.path.name), options=small)
            trial.write(lambda: iter([still]))


@contextmanager
def _failing_together(engine: Engine, path: Path) -> Iterator[None]:
    """Only the first rank writes, and the others must not go on without it."""
    failure = None
    try:
        yield
    except Error as error:
        failure = error
    except OSError as error:
        failure = Error(f"cannot keep the frames of {str(path)!r} beside it: {error}")
    if engine.on_any_rank(failure is not None):
        raise failure or Error(f"the first rank cannot write the film {str(path)!r}")


class Recorder:
    """Saves a still at every so many steps. Only the first rank has a file for them."""

    def __init__(self, film: Film, every: float, file: IO[bytes] | None) -> None:
        self._film, self._every, self._file = film, every, file
        self._stride = 0
        self._count, self._end = 0, 0  # These count the whole stills in the file, and their bytes.
        self.next_step = 0

    def _choose_stride(self, engine: Engine) -> int:
        dt = minutes(decode(lib.mor_key_value(engine.handle, b"time.step")))
        stride = max(round(self._every / dt), 1)
        if engine.is_first and not math.isclose(stride * dt, self._every, rel_tol=1e-9):
            notify(
                f"the step of {dt:g} min does not divide the film's {self._every:g} min, so its "
                f"frames are {stride * dt:g} min apart"
            )
        return stride

    def look(self, engine: Engine) -> None:
        step = int(lib.mor_sim_step(engine.handle))
        if step < self.next_step:
            return
        self._stride = self._stride or self._choose_stride(engine)
        still = take_still(engine, self._film.options)
        with _failing_together(engine, self._film.path):
            if self._file and still:
                self._file.seek(self._end)
                pickle.dump(still._replace(legend=""), self._file, pickle.HIGHEST_PROTOCOL)
                self._count, self._end = self._count + 1, self._file.tell()
        self.next_step = step + self._stride

    def _stills(self) -> Iterator[Still]:
        assert self._file
        self._file.seek(0)
        for _ in range(self._count):
            yield pickle.load(self._file)

    def write_film(self) -> None:
        if self._count:
            with holding_ctrl_c():
                self._film.write(self._stills)


@contextmanager
def filming(
    life: "Lifecycle",
    path: PathLike,
    every: Quantity,
    fps: float,
    refit: bool,
    view: Mapping[str, Any],
) -> Iterator[Movie]:
    if minutes(every) == 0:
        raise Error("a film needs a time above 0 between its frames")
    film = Film(as_path(path), fps, refit, NOTEBOOK_SIZE | as_options(view), is_quiet=True)
    with ExitStack() as stack:
        file = None
        with life.between_steps() as engine:
            still = take_still(engine, film.options)
            with _failing_together(engine, film.path):
                if still:
                    if film.path.parent == life.out:
                        film.path.parent.mkdir(parents=True, exist_ok=True)
                    film.rehearse(still)
                    # The folder for temporary files may be small, or lie in memory.
                    file = stack.enter_context(tempfile.TemporaryFile(dir=film.path.parent))
        del still
        recorder = Recorder(film, minutes(every), file)
        stack.callback(recorder.write_film)
        life.recorders.append(recorder)
        stack.callback(life.recorders.remove, recorder)
        yield Movie(film.path)
        if life.engine or life.is_describing:  # A block without a run has had no frame yet.
            with life.started() as engine:
                recorder.look(engine)
