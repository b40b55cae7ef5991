"""Turns an AnnData into a table of cells that says all that the AnnData did of its positions.

The engine's reader then heeds or refuses the table's units and samples, as it does those of a file.
"""

import json
import re
import warnings
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula._engine import _callers_depth
from morula._labels import unlabelled
from morula._library import encode, lib
from morula.errors import Error, Notice

AXES = {"x": 0, "y": 1, "z": 2, "col": 0, "column": 0, "row": 1, "imagecol": 0, "imagerow": 1}
PIXEL_WORDS = {"px", "pxl", "pixel", "pixels", "imagecol", "imagerow"}
OF_POSITIONS = (
    "spatial|space|length|positions?|coordinates?|coords?|distance|xyz?|x|y|z|obsm|metadata|attrs"
)
OF_SCALE = (
    r"\b(mpp|(pixel|px|voxel) ?size|(um|microns?) per (pixel|px)|spatial (scale|resolution))\b"
)
OF_AXES = rf"(({OF_POSITIONS}) )+(axes|axis|columns|dims)( order| names)?"
OF_IMAGES = r"(?i)(major|minor).?axis.?length|eccentricity|aspectratio|areashape_.*|.*[ _(]px\)?"
CELL_RADIUS = 5
INHERITED = "morula_obs"  # This entry of a result's `uns` says which columns are not the engine's.


def _words(name: Any) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", str(name)).lower())


def _axis(name: Any) -> int | None:
    if (known := int(lib.mor_table_axis(encode(str(name))))) >= 0:
        return known
    axes = {AXES[word] for word in _words(name) if word in AXES}
    return axes.pop() if len(axes) == 1 else None


def _unit(name: Any) -> str:
    um = lib.mor_table_unit(encode(str(name)))
    if um > 0:
        return {1e-3: "nm", 1: "um", 1e3: "mm", 1e4: "cm", 1e6: "m"}[um]
    return "px" if um == 0 or PIXEL_WORDS.intersection(_words(name)) else ""


def _axes_of(names: list[Any]) -> list[int | None]:
    """scikit-image and napari number the axes as an image's array does, with x last."""
    numbered = [re.fullmatch(r"(centroid|axis)-([012])", str(name)) for name in names]
    if all(numbered):
        return [len(names) - 1 - int(match[2]) for match in numbered if match]
    return list(map(_axis, names))


def _noted_axes(notes: Mapping[Any, Any]) -> list[str] | None:
    """The names that `uns` gives to the columns of the positions."""
    for path, value in _entries(notes):
        if re.fullmatch(OF_AXES, " ".join(_words(path))) and isinstance(value, str):
            return list(value) if re.fullmatch("(?i)[xyz]+", value) else re.split(r"[,\s]+", value)
    return None


def _positions(spatial: Any, noted: list[str] | None) -> tuple[NDArray[np.float64], list[str]]:
    """The positions in the order x, y, z, and their headings if those name the axes."""
    names: list[str] = []
    if isinstance(spatial, np.ndarray) and spatial.dtype.names:
        spatial = pd.DataFrame({name: spatial[name] for name in spatial.dtype.names})
    elif isinstance(spatial, np.ndarray) and noted and spatial.shape[1:] == (len(noted),):
        spatial = pd.DataFrame(spatial, columns=noted)
    if isinstance(spatial, pd.DataFrame):
        axes = _axes_of(list(spatial.columns))
        named = sorted(axis for axis in axes if axis is not None)
        if named and named not in ([0, 1], [0, 1, 2]):
            raise Error(
                f'obsm["spatial"] has the columns {", ".join(map(str, spatial.columns))}; '
                "name one each x and y, and at most one z"
            )
        if named:
            spatial = spatial.iloc[:, [axes.index(axis) for axis in named]]
        names = list(map(str, spatial.columns))
    try:
        places = unlabelled(spatial, 'obsm["spatial"]').astype(float)
    except (ValueError, TypeError) as error:
        raise Error(f'obsm["spatial"] must hold numbers: {error}') from None
    if places.ndim != 2 or places.shape[1] < 2:
        raise Error('obsm["spatial"] must have a column for x and one for y')
    return places[:, :3], names[:3]


def _has_same_scale(one: NDArray[np.float64], other: NDArray[np.float64]) -> bool:
    """Whether two columns differ by no more than a shift, a flip and the rounding of a float."""
    slack = 1e-6 * np.abs(np.r_[one, other]).max()
    if np.ptp(one) <= slack:
        return bool(np.abs(one - other).max() <= slack)
    return bool(min(np.ptp(one - other), np.ptp(one + other)) <= slack)


def _origins(obs: pd.DataFrame, places: NDArray[np.float64]) -> list[str]:
    """The headings in `obs` of the x and y that the positions were made from, if it has both."""
    found: dict[int, str] = {}
    # A heading that the reader knows comes last, and so wins.
    for name in sorted(obs.columns, key=lambda name: lib.mor_table_axis(encode(str(name))) >= 0):
        axis = _axis(name)
        if axis is None or axis >= places.shape[1] or obs[name].dtype.kind not in "iuf":
            continue
        values = obs[name].to_numpy(float, na_value=np.nan)
        if any(_has_same_scale(values, column) for column in places.T):
            found[axis] = str(name)
    return [found[axis] for axis in sorted(found)] if {0, 1} <= set(found) else []


def _says_more(names: list[str]) -> bool:
    """Whether headings tell a unit, or a program that may have one."""
    return any(
        _unit(name) or (lib.mor_table_axis(encode(name)) >= 0 and name.lower() not in "xyz")
        for name in names
    )


def _headings(names: list[str], count: int) -> list[str]:
    """Headings that the reader takes for positions, with what the given names say."""
    names = names + list("xyz"[len(names) : count])
    if all(lib.mor_table_axis(encode(name)) == axis for axis, name in enumerate(names)):
        return names
    units = map(_unit, names)
    return [f"{x} ({unit})" if unit else x for x, unit in zip("xyz", units, strict=False)]


def _entries(notes: Mapping[Any, Any], path: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in notes.items():
        if isinstance(value, Mapping):
            yield from _entries(value, f"{path}{key}.")
        elif isinstance(value, str | Real):
            yield f"{path}{key}", value
        elif isinstance(value, list | tuple | np.ndarray) and np.size(np.array(value, object)) in (
            2,
            3,
        ):
            # It may have an entry for each axis.
            items = list(dict.fromkeys(map(str, np.array(value, object).ravel())))
            yield f"{path}{key}", ", ".join(items)


def remarks_of(notes: Mapping[Any, Any]) -> list[str]:
    """What `uns`, or a DataFrame's `attrs`, says of lengths, as the comments of a file would."""
    units, hints = set(), []
    for path, value in _entries(notes):
        words = " ".join(_words(path))
        subject = re.sub(rf"\b({OF_POSITIONS})\b", "", words).strip()
        if isinstance(value, str) and subject in ("unit", "units"):
            unit = _unit(f"x ({value})")
            if unit or subject != words:  # A bare `unit` may be that of the measurements.
                units.add(unit or " ".join(value.split()))
        elif "scalefactors" in words and value != 1:
            hints.append("units: px")  # Visium's positions count the pixels of an image.
        elif re.search(OF_SCALE, words) and value not in (1, "1", "1.0"):
            hints.append(" ".join(f"scale: {value}, under {path}".split()))
    if len(units) > 1:
        raise Error(f"the cells' positions are said to be in {' and in '.join(sorted(units))}")
    return [f"units: {unit}" for unit in units] or hints[:1]


def _lie_on_each_other(groups: pd.Series, places: NDArray[np.float64], may_nest: bool) -> bool:
    """Whether most cells outside the largest group are in groups whose box covers that group's."""
    grouped = pd.DataFrame(places).groupby(pd.factorize(groups)[0])
    sizes = grouped.size().to_numpy()
    low, high = grouped.min().to_numpy() - CELL_RADIUS, grouped.max().to_numpy() + CELL_RADIUS
    main = sizes.argmax()
    shared = (np.minimum(high, high[main]) - np.maximum(low, low[main])).clip(0).prod(axis=1)
    boxes = (high - low).prod(axis=1)
    # One region of a tissue may well surround another.
    whole = np.maximum(boxes, boxes[main]) if may_nest else np.minimum(boxes, boxes[main])
    sizes = np.where(np.arange(len(sizes)) == main, 0, sizes)
    return bool(2 * sizes[2 * shared > whole].sum() > sizes.sum())


def _has_suffixes_of_samples(names: pd.Index, places: NDArray[np.float64]) -> bool:
    """anndata and Cell Ranger make the names of joined samples unique with endings such as -1."""
    parts = pd.Series(names.astype(str)).str.rpartition("-")
    stems, endings = parts[0].where(parts[1] != "", parts[2]), parts[2].where(parts[1] != "", "")
    repeats = not stems.is_unique and 1 < endings.nunique() <= stems.nunique()
    return repeats and _lie_on_each_other(endings, places, False)


def _notice(text: str) -> None:
    warnings.warn(text, Notice, stacklevel=_callers_depth())


def _marks_of_samples(data: Any, obs: pd.DataFrame, places: NDArray[np.float64]) -> dict[str, Any]:
    """Further columns, under headings that the reader watches for several samples."""
    marks = {}
    attributes = data.uns.get("spatialdata_attrs", {})
    libraries = data.uns.get("spatial")
    for name in obs.columns:
        kind = re.fullmatch(
            "(region|batch|fov|tile|roi|dataset)( id| name)?", " ".join(_words(name))
        )
        if name == attributes.get("region_key") or (
            kind and _lie_on_each_other(obs[name], places, kind[1] in ("region", "roi"))
        ):
            is_mark = obs[name].nunique() > 1
        else:
            # squidpy keeps each sample's image under the sample's name.
            is_mark = (
                not kind
                and isinstance(libraries, Mapping)
                and len(libraries) > 1
                and obs[name].dtype.kind == "O"
                and set(map(str, obs[name].unique())) == set(libraries)
            )
        if is_mark:
            marks[f"sample ({name})"] = obs[name].to_numpy()
        elif kind and kind[1] not in ("fov", "tile") and obs[name].nunique() > 1:
            _notice(
                f"{name!r} holds several values, whose cells all load together; if they are "
                f"separate samples, choose one with input.frame = {name}=VALUE"
            )
    if not obs.index.is_unique:
        marks["cell number (obs_names)"] = obs.index.to_numpy()
    elif not marks and INHERITED not in data.uns and _has_suffixes_of_samples(obs.index, places):
        _notice(
            "the cells' names repeat but for their endings, so they may be of several samples, "
            "which all load together; if so, give the cells of one"
        )
    return marks


def _position_headings(
    obs: pd.DataFrame, places: NDArray[np.float64], names: list[str]
) -> list[str]:
    names = names if _says_more(names) else _origins(obs, places)
    return _headings(names if _says_more(names) else [], places.shape[1])


def columns_of_positions(data: Any) -> list[Any]:
    """The columns of `obs` that hold positions."""
    places, _ = _positions(data.obsm["spatial"], _noted_axes(data.uns))
    known = [name for name in data.obs.columns if lib.mor_table_axis(encode(str(name))) >= 0]
    return known + _origins(data.obs, places)


def reorders_axes(notes: Mapping[Any, Any]) -> bool:
    """Whether `uns` names the columns of the positions in another order than x, y, z."""
    axes = _axes_of(_noted_axes(notes) or [])
    return axes != list(range(len(axes)))


def takes_first_columns(data: Any, headings: list[str]) -> bool:
    """Whether the table of `as_frame` has the first two columns of the positions under these."""
    spatial = data.obsm["spatial"]
    places, names = _positions(spatial, _noted_axes(data.uns))
    is_plain = np.ndim(spatial) == 2 and np.array_equal(np.asarray(spatial)[:, :2], places[:, :2])
    return is_plain and headings == _position_headings(_for_reader(data, ""), places, names)[:2]


def is_from_run(data: Any) -> bool:
    return any(str(name).startswith("morula_") for name in data.uns)


def notes_of_result(inherited: list[Any], followers: list[Any]) -> dict[str, str]:
    """The entries of `uns` by which a result can start another run."""
    columns = {"inherited": list(map(str, inherited)), "followers": followers}
    return {"spatial_unit": "um", INHERITED: json.dumps(columns)}


def noted_columns(data: Any, kind: str) -> list[Any]:
    """One of the lists that `notes_of_result` was given."""
    return list(json.loads(data.uns[INHERITED])[kind]) if INHERITED in data.uns else []


def _for_reader(data: Any, description: str) -> pd.DataFrame:
    """A result's inherited columns tell of its founders. The reader would take a `cell_id` that
    sisters share for the mark of several images, so it gets only those that the model names."""
    named = description.lower()
    hidden = [name for name in noted_columns(data, "inherited") if name.lower() not in named]
    return data.obs.drop(columns=hidden, errors="ignore")


def as_frame(data: Any, description: str) -> tuple[pd.DataFrame, list[str]]:
    """The table, and the remarks that go above it. `description` has the model's keys."""
    if "spatial" not in data.obsm:
        raise Error('the AnnData has no obsm["spatial"], which should hold the positions')
    places, names = _positions(data.obsm["spatial"], _noted_axes(data.uns))
    obs = _for_reader(data, description)
    if not len(obs):
        return obs.copy(), []
    if not np.isfinite(places).all():
        cell = obs.index[np.isfinite(places).all(axis=1).argmin()]
        raise Error(f'obsm["spatial"] is masked or has no number in row {cell!r}')
    headings = _position_headings(obs, places, names)
    remarks = remarks_of(data.uns)
    if all(_unit(heading) not in ("", "px") for heading in headings):
        remarks = []
    measured = [name for name in obs.columns if re.fullmatch(OF_IMAGES, str(name))]
    has_positions = any(lib.mor_table_axis(encode(str(name))) >= 0 for name in obs.columns)
    if measured and not (remarks or _says_more(headings) or has_positions):
        _notice(
            f"{measured[0]!r} was measured in an image, but nothing gives the unit of "
            'obsm["spatial"]; it is taken as um, unless input.scale gives the size of a pixel'
        )
    # The reader must not take other positions in `obs` for these. It prefers a plain x and y.
    rivals = [
        name
        for name in obs.columns
        if 0 <= lib.mor_table_axis(encode(str(name))) < len(headings)
        and name not in headings
        and (_says_more(headings) or str(name).lower() in "xyz")
    ]
    columns = dict(zip(headings, places.T, strict=True)) | _marks_of_samples(data, obs, places)
    return obs.drop(columns=rivals).assign(**columns), remarks
