"""Reads the folder of a finished run."""

import json
import os
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula import lineage, tables, trees
from morula._figures import finished, plots
from morula._many.job import as_job
from morula._round_trip import origins, record
from morula._space_keys import CONTACT_KEYS, SPACE, space_text
from morula.display import Movie, Picture
from morula.errors import Error
from morula.keys import PathLike, minutes
from morula.populations import add_spheres
from morula.simulation import Simulation
from morula.snapshots import Snapshot

NO_AGENTS = ("series.csv", "steering.csv", "lineage.csv")
# The engine writes this before any text that a spreadsheet would run, or that starts with it.
GUARD = "'"
NO_PLAIN_NUMBER = r"-?(0\d+|\d{16,})|(?i:true|false)"

# From 3.1 on pandas always reads a number back exactly, and warns of this option.
_PANDAS_VERSION = tuple(int(part) for part in pd.__version__.split(".")[:2])
_EXACT_FLOATS: dict[str, Any] = (
    {"float_precision": "round_trip"} if _PANDAS_VERSION < (3, 1) else {}
)


class CellTable(pd.DataFrame):  # type: ignore[misc]
    """The cells of a loaded run or a snapshot: a DataFrame with the methods of `Population`.

    A selection of its rows has them too.

    Examples
    --------
    >>> import morula
    >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
    >>> run = morula.load("dish")
    >>> len(run.cells.query("type == 'tumour'"))
    30
    """

    _metadata = ["_keys", "_founders"]
    _keys: dict[str, Any] = {}  # pandas leaves it so in a table that it makes from several.

    @property
    def _constructor(self) -> type["CellTable"]:
        """pandas makes selections with this, so they have the methods too."""
        return CellTable

    def _expect_cells(self) -> None:
        needed = ["id", "type", "x", "y", "z", "diameter"]
        if not self._keys or not set(needed) <= set(self.columns) or not self["id"].is_unique:
            raise Error(
                "this needs a selection of the cells of one run or snapshot, with each cell at "
                f"most once, and with the columns {', '.join(needed)}"
            )

    def _pairs(self) -> NDArray[Any]:
        self._expect_cells()
        keys = {name: self._keys.get(name) for name in CONTACT_KEYS}
        with as_job(), Simulation._aside(keys) as sim:  # The job drops its notices.
            sim.set({"mechanics.enabled": False})
            sim.run(steps=0)
            with sim._started() as engine:
                add_spheres(engine, self)
            pairs = sim.cells._pairs()
        pairs["ids"] = np.sort(self["id"].to_numpy()[pairs["ids"]], axis=1)
        return pairs

    def contacts(self) -> NDArray[np.int64]:
        """The pairs of cells that touch, found again from their positions and the run's keys.

        Returns
        -------
        numpy.ndarray
            A row of two ids for each pair, with the lower id first.

        Examples
        --------
        >>> import morula
        >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> run = morula.load("dish")
        >>> run.cells.contacts().shape[1]
        2
        """
        return np.ascontiguousarray(self._pairs()["ids"])

    def to_pandas(self) -> pd.DataFrame:
        """A copy as a plain DataFrame.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import morula
        >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> run = morula.load("dish")
        >>> type(run.cells.to_pandas()).__name__
        'DataFrame'
        """
        table = pd.DataFrame(self).copy()
        table.attrs = dict(self.attrs)  # These have the run's space and its step.
        return table

    def to_anndata(self, *originals: Any) -> Any:
        """The cells as an AnnData, as `Population.to_anndata` gives them.

        Parameters
        ----------
        *originals : anndata.AnnData
            The AnnDatas that the run was given. The folder does not hold them, but says which of
            their rows each cell descends from.

        Returns
        -------
        anndata.AnnData

        Examples
        --------
        >>> import morula
        >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> run = morula.load("dish")
        >>> run.cells.to_anndata().obsm["spatial"].shape
        (30, 2)
        """
        self._expect_cells()
        ids = self["id"].to_numpy()
        arrivals, clones = record.read_record(self._founders, ids)
        descent = origins.Descent(
            ids, clones, arrivals, given=list(map(origins.Original, originals))
        )
        return tables.as_anndata(self, self._pairs(), int(self._keys["space.dimensions"]), descent)


class Run:
    """The results in a run's folder. `load` gives one. Each file is read when it is first needed.

    Parameters
    ----------
    folder : path
        The folder that the run wrote.

    Attributes
    ----------
    folder : pathlib.Path
        That folder, as an absolute path.
    keys : dict
        Every key of the run, with its value as text.
    record : dict
        All of ``run.json``, with the run's status, its notices and its timings.

    Examples
    --------
    >>> import morula
    >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
    >>> run = morula.load("dish")
    >>> run.record["steps"], run.keys["space.dimensions"]
    (5, '2')
    """

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).expanduser().absolute()
        try:
            self.record: dict[str, Any] = json.loads((self.folder / "run.json").read_bytes())
            self.keys: dict[str, str | None] = self.record["settings"]
            self._files: list[str] = [Path(name).name for name in self.record["files"]]
            self._keeps_texts = bool(self.keys.get("input.keep"))
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise Error(f"{str(folder)!r} holds no run that can be read: {error}") from None

    def _read(self, name: str, **options: Any) -> pd.DataFrame:
        try:
            frame = pd.read_csv(
                self.folder / name,
                keep_default_na=False,  # A type may be called NA.
                na_values=[""],
                **_EXACT_FLOATS,
                **options,
            )
        except FileNotFoundError:
            status = self.record["status"]
            raise Error(f"the run has not written {name}; its status is {status!r}") from None
        except (OSError, ValueError) as error:
            raise Error(f"cannot read {str(self.folder / name)!r}: {error}") from None
        frame.columns = [heading.removeprefix(GUARD) for heading in frame.columns]
        for heading in frame.columns:
            if pd.api.types.infer_dtype(frame[heading]) == "string":
                texts = frame[heading].dropna().unique()
                if any(text.startswith(GUARD) for text in texts):
                    frame[heading] = frame[heading].str.removeprefix(GUARD)
        return frame

    def _agents(self, name: str) -> pd.DataFrame:
        reals = dict.fromkeys(["x", "y", "z", "diameter"], float)
        has_cycle = any(key.endswith(".start_phase") for key in self.keys)
        names = dict.fromkeys(["type", "cycle_phase"] if has_cycle else ["type"], str)
        frame = self._read(name, dtype=names | reals, low_memory=not self._keeps_texts)
        if self._keeps_texts:
            # The engine keeps a column as text where numbers would lose something, as of 007.
            for heading, texts in self._read(name, dtype=str).drop(columns="id").items():
                if texts.dropna().str.fullmatch(NO_PLAIN_NUMBER).any() and heading not in reals:
                    frame[heading] = texts
        return frame

    @cached_property
    def _founders(self) -> bytes | None:
        """It is read with the first cells, since another run may replace the folder after that."""
        try:
            return (self.folder / record.FILE).read_bytes()
        except FileNotFoundError:
            return None
        except OSError as error:
            raise Error(f"cannot read {str(self.folder / record.FILE)!r}: {error}") from None

    def _as_cells(self, frame: pd.DataFrame) -> CellTable:
        cells = CellTable(frame)
        cells._keys, cells._founders = self.keys, self._founders
        cells.attrs[SPACE] = space_text(self.keys)
        return tables.as_result(cells, minutes(self.keys.get("time.step") or 0))

    @cached_property
    def series(self) -> pd.DataFrame:
        """The counts and other measures of each step, from ``series.csv``.

        Returns
        -------
        pandas.DataFrame

        Examples
        --------
        >>> import morula
        >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> run = morula.load("dish")
        >>> run.series["time"].tolist()
        [0.0, 12.0, 24.0, 36.0, 48.0, 60.0]
        """
        return self._read("series.csv", dtype=float).astype({"step": int, "agents": int})

    @cached_property
    def cells(self) -> CellTable:
        """The cells at the end of the run, from ``agents.csv``.

        Returns
        -------
        CellTable

        Examples
        --------
        >>> import morula
        >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> run = morula.load("dish")
        >>> list(run.cells.columns[:6])
        ['id', 'type', 'x', 'y', 'z', 'diameter']
        """
        return self._as_cells(self._agents("agents.csv"))

    @cached_property
    def lineage(self) -> pd.DataFrame:
        """A row for each cell that there has been, from the ``lineage.csv`` of ``output.lineage``.

        Returns
        -------
        pandas.DataFrame
            The same columns as `Simulation.lineage` has.

        Examples
        --------
        >>> import morula
        >>> keys = {"output.lineage": True}
        >>> morula.Simulation(keys, config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> list(morula.load("dish").lineage)
        ['id', 'mother', 'type', 'born', 'ended', 'fate', 'clone', 'generation']
        """
        if "lineage.csv" not in self._files:
            raise Error(
                f"the run in {str(self.folder)!r} has written no lineage.csv; a run writes that at "
                "its end if it has output.lineage = true"
            )
        kinds = dict(zip(lineage.HEADINGS, ("int64", "int64", str, float, float, str), strict=True))
        end = self.record["steps"] * minutes(self.keys.get("time.step") or 0)
        return lineage.of_file(self._read("lineage.csv", dtype=kinds), end)

    def lineage_tree(
        self,
        *,
        living: bool = False,
        clone: trees.Ids = None,
        cells: trees.Ids = None,
        label: str | None = None,
    ) -> str:
        """The lineage as a tree in the Newick format, with branch lengths in minutes.

        Each division is a fork, and each cell is a leaf that is labelled with its id. All founders
        hang on one root at minute 0, so a leaf's distance from the root is the time at which the
        cell died, or else the run's end.

        Parameters
        ----------
        living : bool, optional
            Keeps only the living cells.
        clone : int or iterable of int, optional
            Keeps only the clones of these founders.
        cells : int or iterable of int, optional
            Keeps only the cells with these ids.
        label : str, optional
            A column of `lineage`, such as ``"type"``, whose value follows the id in each label.

        Returns
        -------
        str

        Examples
        --------
        >>> import morula
        >>> keys = {"output.lineage": True}
        >>> morula.Simulation(keys, config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> morula.load("dish").lineage_tree(cells=0)
        '(0:60);'
        """
        return trees.newick(self.lineage, living, clone, cells, label)

    @cached_property
    def populations(self) -> dict[str, pd.DataFrame]:
        """The cells at the end of the run, and any other agents, such as neurites.

        Returns
        -------
        dict of str to pandas.DataFrame

        Examples
        --------
        >>> import morula
        >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> run = morula.load("dish")
        >>> list(run.populations)
        ['cells']
        """
        names = [name for name in self._files if name.endswith(".csv") and name not in NO_AGENTS]
        return {"cells": self.cells} | {
            name.removesuffix(".csv"): self._agents(name) for name in names if name != "agents.csv"
        }

    @cached_property
    def fields(self) -> dict[str, NDArray[Any]]:
        """The fields at the end of the run.

        Returns
        -------
        dict of str to numpy.ndarray
            Each field as [z, y, x], and each column of a lattice under the name ``LATTICE.COLUMN``.

        Examples
        --------
        >>> import morula
        >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
        >>> run = morula.load("dish")
        >>> run.fields["drug"].shape
        (1, 20, 20)
        """
        try:
            names = [name.removesuffix(".npy") for name in self._files if name.endswith(".npy")]
            return {name: np.load(self.folder / f"{name}.npy") for name in names}
        except (OSError, ValueError, EOFError) as error:
            raise Error(f"cannot read the fields of {str(self.folder)!r}: {error}") from None

    @cached_property
    def snapshots(self) -> list[Snapshot]:
        """The states that the key ``snapshot.every`` has saved, in order of time.

        Returns
        -------
        list of Snapshot

        Examples
        --------
        >>> import morula
        >>> config = morula.example("dish.ini")
        >>> morula.Simulation({"snapshot.every": 5}, config=config, out="dish").run("2 h")
        >>> [snapshot.time for snapshot in morula.load("dish").snapshots]
        [0.0, 60.0, 120.0]
        """
        times: dict[float, dict[str, Path]] = {}
        path = self.folder / "run.pvd"
        try:
            for tag in ElementTree.parse(path).iter("DataSet") if path.exists() else []:
                files = times.setdefault(float(tag.attrib["timestep"]), {})
                files[tag.attrib["name"]] = (
                    self.folder / "snapshots" / Path(tag.attrib["file"]).name
                )
        except (OSError, ValueError, KeyError, ElementTree.ParseError) as error:
            raise Error(f"cannot read {str(path)!r}: {error}") from None
        return [Snapshot(time, files, self) for time, files in sorted(times.items())]

    def show(self, **view: Any) -> Picture:
        """Draws the end of the run, as `Simulation.show` does.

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
        >>> morula.load("dish").show(colour="diameter").save("dish.png")
        """
        return finished.show(self, None, view)

    def plot(
        self,
        ax: Any = None,
        *,
        section: bool = False,
        plane: float | str | None = None,
        **view: Any,
    ) -> Any:
        """Draws the end of the run with matplotlib, as `Simulation.plot` does.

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
        >>> morula.load("dish").plot(scale_bar=False).get_xlabel()
        'x (µm)'
        """
        return finished.plot(self, None, plots.Request(ax, section, plane, view))

    def movie(self, path: PathLike, *, fps: float = 10, refit: bool = False, **view: Any) -> Movie:
        """Makes a film with a frame for each snapshot, as the command ``morula movie`` does.

        This needs the extra ``morula[films]``.

        Parameters
        ----------
        path, fps, refit, **view
            As in `Simulation.movie`.

        Returns
        -------
        Movie

        Examples
        --------
        >>> import morula
        >>> config = morula.example("dish.ini")
        >>> morula.Simulation({"snapshot.every": 5}, config=config, out="dish").run("1 h")
        >>> morula.load("dish").movie("dish.gif", width=160, height=120).path.name
        'dish.gif'
        """
        return finished.movie(self, path, fps, refit, view)

    def __repr__(self) -> str:
        model, steps, status = (self.record[name] for name in ("model", "steps", "status"))
        return f"<Run of {model!r} in {str(self.folder)!r}: {steps:,} steps, {status}>"


def load(folder: str | os.PathLike[str]) -> Run:
    """Opens the folder of any run, from Python or from the command line.

    Parameters
    ----------
    folder : path
        The run's ``out`` folder.

    Returns
    -------
    Run

    Examples
    --------
    >>> import morula
    >>> morula.Simulation(config=morula.example("dish.ini"), out="dish").run("1 h")
    >>> run = morula.load("dish")
    >>> len(run.series), len(run.cells)
    (6, 30)
    """
    return Run(folder)
