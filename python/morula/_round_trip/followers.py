"""The user's columns that the engine keeps under another name, as it keeps `cell_type` as `type`.

In a result such a column follows the engine's. The user may change either before the next run.
"""

from typing import Any

import numpy as np
import pandas as pd

from morula import _anndata
from morula._round_trip.origins import Source
from morula.errors import Error

# Each size is a factor times a power of the diameter.
SIZES = {"diameter": (1, 1), "radius": (0.5, 1), "area": (np.pi / 4, 2), "volume": (np.pi / 6, 3)}
TOLERANCE = 1e-6  # A size may have been stored as a float32.


def leader(source: Source) -> str:
    """The engine's column that holds what a source gave."""
    return "diameter" if source.target in SIZES else source.target


def followed(source: Source, obs: pd.DataFrame) -> pd.Series:
    """The engine's values of a type, a size or a mark of death, in the user's unit."""
    if source.target in SIZES:
        factor, power = SIZES[source.target]
        return factor * obs["diameter"] ** power / source.scale
    return obs["dead"] > 0 if source.target == "dead" else obs["type"]


def numbers(values: Any) -> Any:
    return pd.to_numeric(pd.Series(values).astype(object), errors="coerce").to_numpy(
        float, na_value=np.nan
    )


def texts(values: pd.Series) -> Any:
    """The values as the reader is given them."""
    values = values.astype(float) if values.dtype.kind == "f" else values
    return values.astype(str).where(values.notna(), "").to_numpy(object)


def noted(data: Any) -> list[Source]:
    """The followers of a result that it still has."""
    sources = (Source(*one) for one in _anndata.noted_columns(data, "followers"))
    return [one for one in sources if one.heading in data.obs]


def disagreements(source: Source, obs: pd.DataFrame) -> int:
    """The number of cells in which a follower, or else its leader, has been changed."""
    if leader(source) not in obs:
        return 0
    own, engines = obs[source.heading], followed(source, obs)
    if source.target == "type":
        return int((texts(own) != texts(engines)).sum())
    return int((~np.isclose(numbers(own), numbers(engines), rtol=TOLERANCE, atol=0)).sum())


def _as_leader(source: Source, values: pd.Series) -> Any:
    if source.target not in SIZES:
        return values.to_numpy()
    factor, power = SIZES[source.target]
    return (numbers(values) * source.scale / factor) ** (1 / power)


def settle(frame: pd.DataFrame, data: Any, description: str) -> None:
    """Sees to it that no change of a result's follower is lost on the way to the reader.

    `frame` is the table that stands for `data`. `description` has the keys of the model.
    """
    for source in noted(data):
        name = leader(source)
        meanings = SIZES if source.target in SIZES else [name]
        if any(f"column.{meaning}" in description for meaning in meanings):
            continue
        if name not in data.obs:
            # The reader knows a run's own table by `id` and `type` as its first headings.
            place = min(1, frame.shape[1]) if name == "type" else frame.shape[1]
            frame.insert(place, name, _as_leader(source, data.obs[source.heading]))
        elif count := disagreements(source, data.obs):
            raise Error(
                f"obs[{source.heading!r}] and obs[{name!r}] said the same when the run gave them, "
                f"but now differ in {count:,} cells; delete the one that is not to count, as in "
                f"del data.obs[{name!r}]"
            )
