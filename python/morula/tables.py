"""Tables of cells, to and from pandas and AnnData."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula import _anndata
from morula._engine import notify
from morula._labels import refuse_unit
from morula._round_trip import followers
from morula._round_trip.origins import Descent
from morula._space_keys import SPACE
from morula.errors import Error

PAIR = np.dtype([("ids", np.int64, 2), ("distance", np.float64)])
Table: TypeAlias = pd.DataFrame | Path
Frame = TypeVar("Frame", bound=pd.DataFrame)
TABLE = "the table of cells"  # Messages call a DataFrame so.
RESULT = "morula_result"
NAMED = "morula_named"  # The index has the names of the cells, and not their ids.
STEP = "morula_time_step"  # The column `dead` counts steps of so many minutes.


def as_result(cells: Frame, step: float) -> Frame:
    """Marks a run's own cells. pandas hands the mark on to the tables that are made from them."""
    cells.attrs |= {RESULT: True, STEP: step}
    return cells


def is_result(table: Any) -> bool:
    if hasattr(table, "obsm"):
        return _anndata.is_from_run(table)
    return bool(getattr(table, "attrs", {}).get(RESULT))


def looks_like_result(frame: pd.DataFrame) -> bool:
    """Whether a table has a run's mark, or else its headings, which outlast a merge or a file."""
    headings = ["id", "type", "x", "y", "z", "diameter"]
    return is_result(frame) or list(frame.columns[: len(headings)]) == headings


def _step_of(source: Any) -> float | None:
    step = (source.uns if hasattr(source, "obsm") else getattr(source, "attrs", {})).get(STEP)
    return float(step) if isinstance(step, float) and 0 < step < np.inf else None


def with_step(frame: pd.DataFrame, step: float) -> pd.DataFrame:
    """A table whose bodies last as long in steps of this length. It is `frame` if that one does."""
    old = frame.attrs.get(STEP)
    if old in (None, step) or "dead" not in list(frame) or frame["dead"].dtype.kind not in "iuf":
        return frame
    # The reader takes a 1 for one step only after the headings of an agents.csv, and else for true.
    counts_steps = list(frame.columns[:2]) == ["id", "type"]
    if not (frame["dead"] > (0 if counts_steps else 1)).any():
        return frame
    steps = np.ceil(frame["dead"].astype(float) * (old / step) * (1 - 1e-12))
    converted = frame.assign(dead=steps.clip(upper=2**31 - 1).astype("Int64"))
    if not counts_steps and "type" in list(frame) and (steps == 1).any():
        converted = converted.drop(columns=["id", "type"], errors="ignore")
        converted.insert(0, "type", frame["type"].to_numpy())
        converted.insert(0, "id", np.arange(len(frame)))
    converted.attrs = frame.attrs | {STEP: step}
    return converted


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy in which each named level of the index is a column too."""
    frame = frame.copy()
    for level, name in enumerate(frame.index.names):
        if name is None:
            continue
        values = frame.index.get_level_values(level)
        # In CellProfiler's two rows of headings, what concerns no object is under Image.
        heading = ("Image", name) if frame.columns.nlevels == 2 else name
        if heading not in frame.columns:
            # The reader knows an agents.csv by its first two headings, and PhysiCell's by four.
            is_first = name == "id" and list(frame.columns[:1]) == ["type"]
            frame.insert(0 if is_first else frame.shape[1], heading, values)
        elif not np.array_equal(frame[heading].astype(str), values.astype(str)):
            raise Error(f"the cells' index and their column {name!r} differ; rename one")
    return frame


def _as_frame(source: Any, description: str) -> tuple[pd.DataFrame, list[str]]:
    if hasattr(source, "obsm"):
        frame, remarks = _anndata.as_frame(source, description)
        followers.settle(frame, source, description)
        return frame, remarks
    if not isinstance(source, pd.DataFrame | Mapping):
        raise Error(
            "cells come from a DataFrame, an AnnData, a dict of arrays or a path, "
            f"not from a {type(source).__name__}"
        )
    for name, values in source.items():
        refuse_unit(values, f"the cells' column {name!r}")
    try:
        return pd.DataFrame(source), _anndata.remarks_of(getattr(source, "attrs", {}))
    except ValueError as error:
        raise Error(f"the cells are no table: {error}") from None


def as_table(source: Any, description: str) -> Table:
    """A copy of what `cells.add` was given, as a DataFrame or as the path of a file.

    `description` is the text of the model's keys, which may name columns.
    """
    if isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        if not path.exists():
            raise Error(f"there is no file {os.fspath(source)!r}")
        return path.absolute()
    frame, remarks = _as_frame(source, description)
    frame = _with_index(frame)
    for axis in frame.columns.intersection(["x", "y", "z"]):
        faulty = ~np.isfinite(pd.to_numeric(frame[axis], errors="coerce").astype(float))
        if faulty.any():
            raise Error(
                f"the cells' column {axis!r} has no number in row {faulty.idxmax()!r}; "
                "drop the rows whose position is missing or masked"
            )
    # A narrow float would be written with fewer digits than it has as a double.
    narrow = [name for name, kind in frame.dtypes.items() if kind.kind == "f" and kind.itemsize < 8]
    frame = frame.astype(dict.fromkeys(narrow, float)) if narrow else frame
    frame.attrs = {"remarks": remarks, RESULT: is_result(source), STEP: _step_of(source)}
    return frame


def as_csv(frame: pd.DataFrame) -> bytes:
    """The file that stands for a table of `as_table`."""
    remarks = "".join(f"# {remark}\n" for remark in frame.attrs.get("remarks", []))
    # The byte-order mark keeps input.encoding, which is about users' files, from applying.
    return (remarks + str(frame.to_csv(index=False))).encode("utf-8-sig")


def as_anndata(cells: pd.DataFrame, pairs: NDArray[Any], dimensions: int, descent: Descent) -> Any:
    """The cells with their places and their contact graph, under the names that squidpy uses."""
    try:
        import anndata
        from scipy import sparse

        from morula._round_trip.assembly import assembled
    except ImportError:
        raise Error("this needs anndata: pip install 'morula[anndata]'") from None
    obs = pd.DataFrame(cells).drop(columns=["x", "y", "z"])
    if descent.untraced:
        notify(
            f"{descent.untraced:,} cells descend from an AnnData that this run does not hold; for "
            "their names and their rows, give it again, as in to_anndata(original)"
        )
    if descent.families:
        data = assembled(obs, descent)
        data.obs.attrs[NAMED] = True
    else:
        obs.index = pd.Index(descent.names(), dtype=object)
        data = anndata.AnnData(obs=obs.astype({"type": "category"}))
    data.obs.attrs[RESULT] = True
    if step := _step_of(cells):
        data.uns[STEP] = step
    if SPACE in cells.attrs:
        data.uns[SPACE] = cells.attrs[SPACE]
    data.obsm["spatial"] = cells[list("xyz"[:dimensions])].to_numpy()
    one, other = pd.Index(cells["id"]).get_indexer(pairs["ids"].ravel()).reshape(-1, 2).T
    for name, weights in (
        ("connectivities", np.ones(len(pairs))),
        ("distances", pairs["distance"]),
    ):
        data.obsp[f"spatial_{name}"] = sparse.csr_matrix(
            (np.tile(weights, 2), (np.r_[one, other], np.r_[other, one])), shape=2 * (len(cells),)
        )
    data.uns["spatial_neighbors"] = {
        "connectivities_key": "spatial_connectivities",
        "distances_key": "spatial_distances",
        "params": {"coord_type": "generic", "method": "contact"},
    }
    return data
