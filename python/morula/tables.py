"""Tables of cells, to and from pandas and AnnData."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula.errors import Error

PAIR = np.dtype([("ids", np.int64, 2), ("distance", np.float64)])
Table: TypeAlias = pd.DataFrame | Path


def as_table(source: Any) -> Table:
    """A copy of what `cells.add` was given, as a DataFrame or as the path of a file."""
    if isinstance(source, str | os.PathLike):
        if not os.path.exists(source):
            raise Error(f"there is no file {os.fspath(source)!r}")
        return Path(source).absolute()
    if hasattr(source, "obsm"):
        if "spatial" not in source.obsm:
            raise Error('the AnnData has no obsm["spatial"], which should hold the positions')
        places = np.asarray(source.obsm["spatial"], dtype=float)
        frame = source.obs.assign(**dict(zip("xyz", places.T, strict=False)))
    elif isinstance(source, pd.DataFrame | Mapping):
        try:
            frame = pd.DataFrame(source).copy()
        except ValueError as error:
            raise Error(f"the cells are no table: {error}") from None
    else:
        raise Error(
            "cells come from a DataFrame, an AnnData, a dict of arrays or a path, "
            f"not from a {type(source).__name__}"
        )
    for axis in frame.columns.intersection(["x", "y", "z"]):
        faulty = ~np.isfinite(pd.to_numeric(frame[axis], errors="coerce").astype(float))
        if faulty.any():
            raise Error(f"the cells' column {axis!r} has no number in row {faulty.idxmax()!r}")
    # A narrow float would be written with fewer digits than it has as a double.
    narrow = frame.select_dtypes(["float16", "float32"]).columns
    return frame.astype(dict.fromkeys(narrow, float)).reset_index(drop=True)


def as_anndata(cells: pd.DataFrame, pairs: NDArray[Any], dimensions: int) -> Any:
    """The cells with their places and their contact graph, under the names that squidpy uses."""
    try:
        import anndata
        from scipy import sparse
    except ImportError:
        raise Error("this needs anndata: pip install 'morula[anndata]'") from None
    obs = pd.DataFrame(cells).drop(columns=["x", "y", "z"]).astype({"type": "category"})
    obs.index = pd.Index(cells["id"].astype(str).to_numpy(dtype=object))
    data = anndata.AnnData(obs=obs)
    data.obsm["spatial"] = cells[list("xyz"[:dimensions])].to_numpy()
    one, other = np.searchsorted(cells["id"].to_numpy(), pairs["ids"]).T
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
