"""Makes films. The engine draws and encodes them; this module brings it the stills.

A film's camera and colour scales must suit its last frame as well as its first. So a running
simulation only saves a still for each frame, and all are drawn once the block has ended.
"""

import itertools
import math
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from morula._engine import Engine, notify
from morula._figures.options import NOTEBOOK_SIZE, Options, as_options, as_words
from morula._figures.stills import Still, draw_picture, playing, show_still, take_still
from morula._library import decode, encode, ffi, lib
from morula._stepping import holding_ctrl_c
from morula.display import Movie
from morula.errors import Error
from morula.fields import field_names
from morula.keys import PathLike, Quantity, as_path, minutes

if TYPE_CHECKING:
    from morula._lifecycle import Lifecycle

USAGE = "sim.movie() films only the runs within `with sim.movie(...):`"
TINY = {"width": "64", "height": "64"}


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

    def write(self, playback: Engine, stills: Callable[[], Iterable[Still]]) -> None:
        """`stills` gives all frames, and is called for each pass over them."""
        passes = [lib.mor_film_add] if self.refits else [lib.mor_film_survey, lib.mor_film_add]
        with self._opened(playback) as film:
            for take in passes:
                for still in stills():
                    show_still(playback, still)
                    self._check(playback, take(film))

    def rehearse(self, still: Still) -> None:
        """Fails as `write` would for a bad path or a broken encoder, but leaves no file."""
        with playing(still) as playback, tempfile.TemporaryDirectory(prefix="morula-") as folder:
            with self._opened(playback):
                pass
            trial = replace(self, path=Path(folder, self.path.name), options=self.options | TINY)
            trial.write(playback, lambda: [still])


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


def _present_view(engine: Engine, options: Options) -> Options:
    """Gives every option its present value, so that no later change of a key reaches a film."""
    view, key = {}, ffi.new("mor_key_info *")
    for place in itertools.count():
        if not lib.mor_key_at(engine.handle, place, key):
            break
        if decode(key.name).startswith("view."):
            view[decode(key.name).removeprefix("view.")] = decode(key.value)
    view |= options
    if view["field"] == "auto":  # In 3D it depends on whether there are any cells.
        still = take_still(engine, options)
        shows_field = engine.on_any_rank(bool(still and still.voxels.size))
        view["field"] = field_names(engine)[0] if shows_field else "none"
    return view


class Recorder:
    """Saves a still at every so many steps. Only the first rank has a file for them."""

    def __init__(self, film: Film, every: float, file: IO[bytes] | None, held: ExitStack) -> None:
        self._film, self._every, self._file, self._held = film, every, file, held
        self._playback: Engine | None = None
        self._stride = 0
        self._count, self._end = 0, 0  # These count the whole stills in the file, and their bytes.
        self.next_step = 0

    def _begin(self, engine: Engine) -> None:
        self._film = replace(self._film, options=_present_view(engine, self._film.options))
        dt = minutes(decode(lib.mor_key_value(engine.handle, b"time.step")))
        self._stride = max(round(self._every / dt), 1)
        if engine.is_first and not math.isclose(self._stride * dt, self._every, rel_tol=1e-9):
            notify(
                f"the step of {dt:g} min does not divide the film's {self._every:g} min, so its "
                f"frames are {self._stride * dt:g} min apart"
            )

    def look(self, engine: Engine) -> None:
        """Saves a still if one is due."""
        step = int(lib.mor_sim_step(engine.handle))
        if step < self.next_step:
            return
        if not self._stride:
            self._begin(engine)
        still = take_still(engine, self._film.options)
        with _failing_together(engine, self._film.path):
            if self._file and still:
                # The playback starts now, while any mask that it must read is sure to be there.
                self._playback = self._playback or self._held.enter_context(playing(still))
                self._file.seek(self._end)
                pickle.dump(still._replace(legend=""), self._file, pickle.HIGHEST_PROTOCOL)
                self._file.flush()
                self._count, self._end = self._count + 1, self._file.tell()
        self.next_step = step + self._stride

    def _stills(self) -> Iterator[Still]:
        assert self._file
        self._file.seek(0)
        for _ in range(self._count):
            yield pickle.load(self._file)

    def write_film(self) -> None:
        """Draws the film, unless that has been tried already."""
        playback, self._playback = self._playback, None
        if playback:
            with holding_ctrl_c():
                self._film.write(playback, self._stills)


def _prepare(life: "Lifecycle", film: Film, held: ExitStack) -> IO[bytes] | None:
    """Makes sure that the film can be written. Gives the first rank a file for its stills."""
    with life.between_steps() as engine:
        # Only a picture says of every option whether it has an effect on the film.
        draw_picture(engine, film.options | TINY)
        still = take_still(engine, film.options)
        with _failing_together(engine, film.path):
            if not still:
                return None
            if film.path.parent == life.out:
                film.path.parent.mkdir(parents=True, exist_ok=True)
            film.rehearse(still)
            # The folder for temporary files may be small, or lie in memory.
            return held.enter_context(tempfile.TemporaryFile(dir=film.path.parent))


@contextmanager
def _recording(life: "Lifecycle", film: Film, every: float) -> Iterator[Movie]:
    with ExitStack() as held:
        recorder = Recorder(film, every, _prepare(life, film, held), held)
        life.recorders.append(recorder)
        try:
            yield Movie(film.path)
            # After an exception the ranks may be out of step, and must not wait for each other.
            if life.engine or life.is_describing:
                with life.started() as engine:
                    recorder.look(engine)  # A block without a run has had no frame yet.
                    with _failing_together(engine, film.path):
                        recorder.write_film()
        except KeyboardInterrupt:
            # It may have come between a step and its frame.
            if life.engine and life.engine.ranks == 1:
                with life.started() as engine:
                    recorder.look(engine)
            raise
        finally:
            life.recorders.remove(recorder)
            recorder.write_film()


class Filming(AbstractContextManager[Movie]):
    """What `Simulation.movie` gives. It says so if it is dropped without having been entered."""

    _is_waiting = False

    def __init__(
        self,
        life: "Lifecycle",
        path: PathLike,
        every: Quantity,
        fps: float,
        refit: bool,
        view: Mapping[str, Any],
    ) -> None:
        if minutes(every) == 0:
            raise Error("a film needs a time above 0 between its frames")
        film = Film(as_path(path), fps, refit, NOTEBOOK_SIZE | as_options(view), is_quiet=True)
        self._record = partial(_recording, life, film, minutes(every))
        self._is_waiting = True

    def __enter__(self) -> Movie:
        self._is_waiting = False
        self._block = self._record()
        return self._block.__enter__()

    def __exit__(self, *exception: Any) -> bool | None:
        return self._block.__exit__(*exception)

    def __repr__(self) -> str:
        return f"<{USAGE}>"

    def __del__(self) -> None:
        if self._is_waiting:
            notify(f"no film was made; {USAGE}")
