"""Reads the VTK files that a run writes as snapshots."""

import mmap
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula._figures import finished, plots
from morula._library import ffi, lib
from morula.display import Picture
from morula.errors import Error

if TYPE_CHECKING:
    from morula.runs import Run

MARK = b'<AppendedData encoding="raw">\n_'
LONGEST_BLOCK = 1 << 24


def _unpack(data: mmap.mmap, offset: int) -> bytes:
    count, full, last = map(int, np.frombuffer(data[offset : offset + 24], "<u8"))
    if full > LONGEST_BLOCK or 8 * count > len(data):
        raise ValueError("its blocks are too large")
    blocks, start = [], offset + 24 + 8 * count
    for place, size in enumerate(map(int, np.frombuffer(data[offset + 24 : start], "<u8"))):
        packed, room = data[start : start + size], ffi.new("char[]", full)
        length = lib.mor_py_unpack(packed, room, len(packed), full)
        if length != (last if last and place == count - 1 else full):
            raise ValueError("a block is cut short")
        blocks.append(ffi.buffer(room, length)[:])
        start += size
    return b"".join(blocks)


def _read_piece(path: Path) -> tuple[dict[str, Any], list[int]]:
    """The arrays of one file by name, and its extent if it is an image."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        end = data.find(MARK)
        root = ElementTree.fromstring(data[: max(end, 0)] + b"</VTKFile>")
        arrays: dict[str, Any] = {}
        for group in ("FieldData", "PointData", "CellData", "Points"):
            for tag in root.iterfind(f".//{group}/*"):
                raw, kind = (
                    _unpack(data, end + len(MARK) + int(tag.attrib["offset"])),
                    tag.get("type"),
                )
                name = tag.attrib["Name"] if group in ("PointData", "CellData") else group
                arrays[name] = (
                    np.array(raw.decode().split("\0")[:-1], dtype=object)
                    if kind == "String"
                    else np.frombuffer(raw, str(kind).lower()).copy()
                )
    extent = next(root.iter("Piece")).get("Extent", "")
    return arrays, list(map(int, extent.split()))


def _read_pieces(path: Path) -> list[tuple[dict[str, Any], list[int]]]:
    try:
        if not path.suffix.startswith(".p"):
            return [_read_piece(path)]
        pieces = ElementTree.parse(path).iter("Piece")
        return [_read_piece(path.parent / Path(piece.attrib["Source"]).name) for piece in pieces]
    except (OSError, ValueError, KeyError, TypeError, ElementTree.ParseError) as error:
        raise Error(f"cannot read the snapshot {str(path)!r}: {error}") from None


def _read_agents(path: Path) -> pd.DataFrame:
    frames = []
    for arrays, _ in _read_pieces(path):
        count, names = len(arrays["id"]), arrays.pop("FieldData", np.array([], dtype=object))
        places = arrays.pop("Points").reshape(-1, 3)
        places = places[1::2] if len(places) > count else places  # A neurite is at its end.
        first = {"id": arrays.pop("id").astype(np.int64), "type": names[arrays.pop("type")]}
        frames.append(pd.DataFrame(first | dict(zip("xyz", places.T, strict=True)) | arrays))
    return pd.concat(frames).sort_values("id", ignore_index=True)


def _read_image(path: Path) -> dict[str, NDArray[Any]]:
    pieces = _read_pieces(path)
    _, width, first, end, low, high = pieces[0][1]
    shape = (-1, end - first, width) if high > low else (1, -1, width)
    return {
        name: np.concatenate([arrays[name] for arrays, _ in pieces]).reshape(shape)
        for name in pieces[0][0]
    }


@dataclass
class Snapshot:
    """The state at one time of a run, from `Run.snapshots`. Its files are read when first needed.

    Attributes
    ----------
    time : float
        Its time, in minutes.

    Examples
    --------
    >>> import morula
    >>> config = morula.example("dish.ini")
    >>> morula.Simulation({"snapshot.every": 5}, config=config, out="dish").run("1 h")
    >>> snapshot = morula.load("dish").snapshots[-1]
    >>> snapshot.time
    60.0
    """

    time: float
    _files: dict[str, Path] = field(repr=False)
    _run: "Run" = field(repr=False)

    @cached_property
    def cells(self) -> pd.DataFrame:
        """The cells at that time, in order of id.

        Returns
        -------
        CellTable

        Examples
        --------
        >>> import morula
        >>> config = morula.example("dish.ini")
        >>> morula.Simulation({"snapshot.every": 5}, config=config, out="dish").run("1 h")
        >>> snapshot = morula.load("dish").snapshots[-1]
        >>> len(snapshot.cells)
        30
        """
        return self._run._as_cells(_read_agents(self._files["agents"]))

    @cached_property
    def populations(self) -> dict[str, pd.DataFrame]:
        """The cells at that time, and any other agents, such as neurites.

        Returns
        -------
        dict of str to pandas.DataFrame

        Examples
        --------
        >>> import morula
        >>> config = morula.example("dish.ini")
        >>> morula.Simulation({"snapshot.every": 5}, config=config, out="dish").run("1 h")
        >>> snapshot = morula.load("dish").snapshots[-1]
        >>> list(snapshot.populations)
        ['cells']
        """
        others = {
            n: p for n, p in self._files.items() if p.suffix.endswith("vtp") and n != "agents"
        }
        return {"cells": self.cells} | {name: _read_agents(path) for name, path in others.items()}

    @cached_property
    def fields(self) -> dict[str, NDArray[Any]]:
        """The fields at that time.

        Returns
        -------
        dict of str to numpy.ndarray
            Each field as [z, y, x], and each column of a lattice under the name ``LATTICE.COLUMN``.

        Examples
        --------
        >>> import morula
        >>> config = morula.example("dish.ini")
        >>> morula.Simulation({"snapshot.every": 5}, config=config, out="dish").run("1 h")
        >>> snapshot = morula.load("dish").snapshots[-1]
        >>> snapshot.fields["drug"].shape
        (1, 20, 20)
        """
        return {
            name if part == f"field.{name}" else f"{part}.{name}": values
            for part, path in self._files.items()
            if path.suffix.endswith("vti")
            for name, values in _read_image(path).items()
        }

    def show(self, **view: Any) -> Picture:
        """Draws the tissue at that time, as `Simulation.show` does.

        Parameters
        ----------
        **view
            The ``view`` keys, as in `Simulation.show`.

        Returns
        -------
        Picture

        Examples
        --------
        >>> import morula
        >>> config = morula.example("dish.ini")
        >>> morula.Simulation({"snapshot.every": 5}, config=config, out="dish").run("1 h")
        >>> morula.load("dish").snapshots[0].show(colour="diameter").save("dish.png")
        """
        return finished.show(self._run, self, view)

    def plot(
        self,
        ax: Any = None,
        *,
        section: bool = False,
        plane: float | str | None = None,
        **view: Any,
    ) -> Any:
        """Draws the tissue at that time with matplotlib, as `Simulation.plot` does.

        Parameters
        ----------
        ax, section, plane, **view
            As in `Simulation.plot`.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> import morula
        >>> config = morula.example("dish.ini")
        >>> morula.Simulation({"snapshot.every": 5}, config=config, out="dish").run("1 h")
        >>> morula.load("dish").snapshots[0].plot(scale_bar=False).get_xlabel()
        'x (µm)'
        """
        return finished.plot(self._run, self, plots.Request(ax, section, plane, view))
