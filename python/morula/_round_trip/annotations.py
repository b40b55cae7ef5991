"""Decides what of an AnnData still holds once its cells have moved, divided and died.

What was computed from the old positions or the old neighbours is left out. The old positions
themselves, and whatever rests on their frame, stay under names with the reader's prefix `input_`.
"""

import copy
import re
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from morula import _anndata
from morula._projects import column_name
from morula._round_trip.followers import SIZES, disagreements, leader, noted, numbers, texts
from morula._round_trip.origins import Family, Source
from morula.errors import Error

PREFIX = "input_"
OWN_COLUMNS = ("founder_name", "anndata_number", "is_measured")
# These are the keys under which squidpy, scanpy and SpatialData keep such results.
STALE_NOTES = re.compile(
    r".*_(nhood_enrichment|interactions|centrality_scores|co_occurrence|ripley_[FGL]|ligrec)"
    r"|moranI|gearyC|sepal_score|paga|(.*_)?neighbors|spatialdata_attrs|morula_.*"
)
SPATIAL_COLUMNS = re.compile(r"(nhood|utag|cellcharter)_niche.*|spatialleiden.*|sliding_window_.*")
SPATIAL_ARRAYS = re.compile(r"(?i).*spatial.*|design_matrix")
POSITIONS = ("x", "y", "z")


def prefixed(name: str, taken: Collection[Any]) -> str:
    name = PREFIX + name
    return prefixed(name, taken) if name in taken else name


class Observations(NamedTuple):
    """A family's rows of `obs`, under the names that the result gives to their columns."""

    table: pd.DataFrame
    followers: list[Source]  # The engine keeps these under another name, as `cell_type` or `area`.


def _lasting_followers(family: Family) -> list[Source]:
    """The followers of an earlier result go on, unless this run took their meaning from another
    column, or the user has given them other values than it took."""
    read = {leader(one): one.heading for one in family.arrival.sources}
    return [
        one
        for one in noted(family.data)
        if read.get(leader(one)) == leader(one) and not disagreements(one, family.data.obs)
    ]


def observations(family: Family, own: Collection[str]) -> Observations:
    """`own` has the names of the engine's columns."""
    data, names, followers = family.data, {}, []
    is_result = _anndata.is_from_run(data)
    sources = {one.heading: one for one in _lasting_followers(family)}
    sources |= {one.heading: one for one in reversed(family.arrival.sources)}
    # An earlier run's columns give way to this run's, but its types must not be lost by that.
    has_copy_of_types = any(
        one.target == "type" and not disagreements(one, data.obs) for one in noted(data)
    )
    old_positions = [
        name for name in _anndata.columns_of_positions(data) if not name.startswith(PREFIX)
    ]
    for heading in data.obs.columns:
        source = sources.get(str(heading))
        target = source.target if source else ""
        kept_as = [name for name in (target, column_name(target)) if name in own]
        if (
            target in POSITIONS
            or heading in old_positions
            or SPATIAL_COLUMNS.fullmatch(str(heading))
        ):
            names[heading] = prefixed(str(heading), [*data.obs.columns, *own])
        elif source and heading not in own and target in ("type", *SIZES, *{"dead"} & set(own)):
            names[heading] = heading
            followers.append(source)
        elif kept_as and (heading not in own or kept_as[0] in (heading, PREFIX + heading)):
            names[heading] = kept_as[0]
        elif heading not in own and heading not in OWN_COLUMNS:
            names[heading] = heading
        elif not source and (not is_result or (heading == "type" and not has_copy_of_types)):
            names[heading] = prefixed(heading, [*data.obs.columns, *own])
    table = data.obs[list(names)].take(family.rows).rename(columns=names)
    return Observations(table, followers)


def in_form_of(given: pd.Series, current: pd.Series, tolerance: float = 0) -> pd.Series:
    """The engine's values of a column, with the categories or the dtype that the user gave it, as
    far as those can hold them. Numbers that agree within the relative `tolerance` are unchanged."""
    is_text = current.dtype.kind == "O"
    if not isinstance(given.dtype, pd.CategoricalDtype):
        if is_text:
            return given if np.array_equal(texts(given), texts(current)) else current
        is_same = np.allclose(numbers(given), current, rtol=tolerance, atol=0, equal_nan=True)
        return given if is_same else current
    labels = given.cat.categories
    codes, values = pd.factorize(current.where(current != "") if is_text else current)
    compared = texts(labels.to_series()) if is_text else numbers(labels)
    known = {label: code for code, label in enumerate(compared)}
    if new := [value for value in values if value not in known]:
        if not is_text:
            return current
        labels = pd.Index([*compared, *new])
        known = {label: code for code, label in enumerate(labels)}
    codes = np.array([*(known[value] for value in values), -1])[codes]
    return pd.Series(pd.Categorical.from_codes(codes, labels, given.cat.ordered), current.index)


def arrays(family: Family) -> dict[str, Any]:
    """The entries of `obsm`, for all of the AnnData's rows."""
    found = {}
    # The positions come first, so those of an earlier trip, which its images go with, replace them.
    for name in sorted(family.data.obsm, key=lambda name: name.startswith(PREFIX)):
        is_old = SPATIAL_ARRAYS.fullmatch(name) and not name.startswith(PREFIX)
        found[PREFIX + name if is_old else name] = family.data.obsm[name]
    return found


def _uniform_scale(family: Family) -> float | None:
    """The factor that took x and y of `obsm["spatial"]` to the run's, if that is all it took."""
    sources = {one.target: one for one in family.arrival.sources}
    x, y = sources["x"], sources["y"]
    is_plain = _anndata.takes_first_columns(family.data, [x.heading, y.heading])
    return x.scale if is_plain and x.scale == y.scale and x.shift == y.shift == 0 else None


def _rescale(libraries: Any, scale: float) -> None:
    """squidpy multiplies the positions by a `scalef` to find their pixels in an image."""
    for library in libraries.values() if isinstance(libraries, Mapping) else ():
        factors = library.get("scalefactors", {}) if isinstance(library, Mapping) else {}
        for name, value in factors.items():
            if name.endswith("_scalef"):
                factors[name] = value / scale
            elif name.endswith("_diameter_fullres"):
                factors[name] = value * scale


def _misdescribes_positions(name: str, note: Any) -> bool:
    """Whether an entry of `uns` says that the positions are not x, y and z in um."""
    try:
        _anndata.remarks_of({name: note, "xyz_unit": "um"})
    except Error:
        return True
    return _anndata.reorders_axes({name: note})


def notes(family: Family) -> dict[str, Any]:
    """The entries of `uns`."""
    found, scale = {}, _uniform_scale(family) if "spatial" in family.data.uns else None
    for name, note in family.data.uns.items():
        is_graph = isinstance(note, Mapping) and "connectivities_key" in note
        if is_graph or STALE_NOTES.fullmatch(name):
            continue
        note = copy.deepcopy(note)
        if _misdescribes_positions(name, note) or (name == "spatial" and scale is None):
            name = prefixed(name, family.data.uns)
        elif name == "spatial" and scale is not None:
            _rescale(note, scale)
        found[name] = note
    return found
