"""Starts the program that this script is named after, such as morula-tissue."""

import os
import signal
import sys
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path


def main() -> None:
    package = find_spec("morula")  # Importing it would load numpy and pandas for nothing.
    assert package and package.origin
    program = Path(package.origin).parent / "_native/bin" / Path(sys.argv[0]).name
    for number in (signal.SIGPIPE, signal.SIGXFSZ):  # Python ignores these.
        signal.signal(number, signal.SIG_DFL)
    if sys.argv[1:2] == ["movie"] and find_spec("imageio_ffmpeg"):
        import imageio_ffmpeg

        with suppress(RuntimeError):  # It has found no ffmpeg, and the program will say so.
            os.environ["IMAGEIO_FFMPEG_EXE"] = imageio_ffmpeg.get_ffmpeg_exe()
    os.execv(program, [str(program), *sys.argv[1:]])
