"""Radial profiles: counts, densities and means by the distance from a centre."""

from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from morula._engine import notify
from morula._labels import as_voxels
from morula.errors import Error
from morula.fields import Field
from morula.populations import Population
from morula.simulation import Simulation
from morula.spatial._cells import Dead, Sample, SpaceLike, expect_few_labels, read_cells
from morula.spatial._regions import Box, Reals, in_shells
from morula.spatial._space import Space, length, shell_columns, shell_edges

FieldsLike = Mapping[str, ArrayLike] | Sequence[str | Field] | str | Field


def _voxels_of(fields: FieldsLike, cells: Any) -> dict[str, Reals]:
    if isinstance(fields, Mapping):
        return {name: as_voxels(values, f"field {name!r}") for name, values in fields.items()}
    if not isinstance(fields, str | Field | list | tuple | Set):
        raise Error(
            f"fields is a {type(fields).__name__}, which has no name for its column; give a dict, "
            "as in fields={'oxygen': run.fields['oxygen']}, or all of run.fields"
        )
    sim = cells._sim if isinstance(cells, Population) else cells
    found = {}
    for field in [fields] if isinstance(fields, str | Field) else fields:
        if isinstance(field, Field):
            found[field.name] = field.values
        elif isinstance(sim, Simulation):
            found[field] = sim.fields[field]
        else:
            raise Error(
                f"a table has no field {field!r}; give its voxels, as in "
                f"fields={{{field!r}: run.fields[{field!r}]}}"
            )
    return found


def _centre(sample: Sample, centre: Any) -> Reals | None:
    """It is None if there are no cells to take it from."""
    if centre is not None and not np.isscalar(centre):
        return sample.space.point(centre, "the centre")
    points = sample.points if centre is None else sample.points[sample.having(centre)]
    return sample.space.centroid(points, "give a centre") if len(points) else None


def _shell_volumes(space: Space, centre: Reals, edges: Reals) -> Reals:
    """Only the part of a shell that cells can be in counts."""
    region = space.region
    if space.box and not region:
        notify("a profile does not know the room within a mask, so its densities are NaN")
        return np.full(len(edges) - 1, np.nan)
    if region is None or isinstance(region, Box):
        far = np.full(space.dimensions, np.inf)
        is_open = ~space.closed & ~space.periodic
        low, high = (region.low, region.high) if region else (-far, far)
        region = Box(np.where(is_open, -far, low), np.where(is_open, far, high), space.periodic)
    return in_shells(region.volume_within(centre, edges))


def _means(places: Reals, values: Reals, count: int) -> Reals:
    """The mean of the values at each place below `count`, leaving out those that are missing."""
    is_known = ~np.isnan(values)
    sums = np.bincount(places[is_known], values[is_known], count)[:count]
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / np.bincount(places[is_known], minlength=count)[:count])


def _field_means(name: str, voxels: Reals, space: Space, centre: Reals, edges: Reals) -> Reals:
    """The mean of the voxels whose centres lie in each shell."""
    box, dimensions = space.box, space.dimensions
    if not box:
        raise Error(f"the profile of the field {name!r} needs a space with a min and a max")
    given = voxels.shape
    voxels = voxels[None] if voxels.ndim == 2 else voxels
    counts = voxels.shape[::-1][:dimensions]
    is_whole = voxels.ndim == 3 and voxels.size == np.prod(counts) > 0
    if not is_whole or not np.allclose(box.reach / counts, box.reach[0] / counts[0]):
        raise Error(
            f"field {name!r} has the shape {given}, which does not tile the space as [z, y, x]"
        )
    squares: list[Reals] = [np.zeros(1)] * 3
    for axis, count in enumerate(counts):
        line = np.tile(centre, (count, 1))
        line[:, axis] = box.low[axis] + (np.arange(count) + 0.5) * 2 * box.reach[axis] / count
        squares[axis] = space.offsets(line, centre)[:, axis] ** 2
    in_plane = (squares[1][:, None] + squares[0]).ravel()
    sums: Reals = np.zeros(len(edges))
    numbers: Reals = np.zeros(len(edges))
    for plane, height in zip(voxels, squares[2], strict=True):
        shells = np.searchsorted(edges, np.sqrt(in_plane + height), side="right") - 1
        sums += np.bincount(shells, plane.ravel(), len(edges))
        numbers += np.bincount(shells, minlength=len(edges))
    with np.errstate(invalid="ignore"):
        return np.asarray(sums / numbers)[:-1]


def radial_profile(
    cells: Any,
    *,
    width: float | str = 10,
    radius: float | str | None = None,
    centre: Any = None,
    by: str | None = "type",
    columns: Sequence[str] | str = (),
    fields: FieldsLike = (),
    dead: Dead = "omit",
    space: SpaceLike = None,
) -> pd.DataFrame:
    """Counts the cells of each type in shells round a centre, and averages columns and fields.

    In 2D the shells are rings. A cell belongs to the shell that holds its centre.

    Parameters
    ----------
    cells : table
        ``sim.cells``, the cells of a run or a snapshot, or any DataFrame, dict or AnnData that
        `Population.add` takes. Its units, axes and samples are heeded as they are there.
    width : float or str, default 10
        The width of a shell, in micrometres.
    radius : float or str, optional
        Where the last shell ends. By default that shell holds the farthest cell.
    centre : sequence of float, or str, optional
        A point, or the type whose centroid is the centre. By default it is the centroid of all
        cells that count.
    by : str or None, default "type"
        The column whose values each get a profile. With None there is one for all cells.
    columns : str or sequence of str, optional
        Columns to average over the cells of each shell.
    fields : dict of arrays, or names, optional
        Fields to average over the voxels of each shell, such as ``run.fields``. With
        ``sim.cells`` their names will do.
    dead : {"omit", "include", "apart"}, default "omit"
        Whether dead cells are left out, count with their type, or get a label of their own, such
        as ``"dead tumour"``.
    space : Simulation, Run or dict, optional
        The space of a table that does not say, as in ``{"dimensions": 2}``. A dict may have the
        keys ``dimensions``, ``min``, ``max``, ``boundary`` and ``shape``, and ``input`` keys such
        as ``input.scale``. A simulation or a run gives its own ``input`` keys.

    Returns
    -------
    pandas.DataFrame
        A row for each type and shell. It has the type; the shell's middle ``r`` and its ``inner``
        and ``outer`` radius; the ``count``; the ``density`` per µm² or µm³ of the part of the shell
        that lies within the walls; and ``mean_NAME`` for each column and field. The centre is in
        ``attrs["centre"]``. If there are no cells to take it from, there are no rows.

    Examples
    --------
    >>> import morula
    >>> cells = {"x": [0, 15, -15, 0, 0], "y": [0, 0, 0, 15, -15], "age": [9, 1, 2, 3, 4]}
    >>> profile = morula.radial_profile(cells, columns="age", space={"dimensions": 2})
    >>> profile[["type", "r", "count", "mean_age"]]
       type     r  count  mean_age
    0  cell   5.0      1       9.0
    1  cell  15.0      4       2.5
    """
    columns = [columns] if isinstance(columns, str) else list(columns)
    sample, voxels = read_cells(cells, by, dead, space, columns), _voxels_of(fields, cells)
    if shared := set(columns) & set(voxels):
        raise Error(f"{shared.pop()!r} is both a column and a field; give the field another name")
    headings = ["r", "inner", "outer", "count", "density"]
    headings += [f"mean_{name}" for name in [*columns, *voxels]]
    expect_few_labels(sample, by, headings)
    shell_width, middle = length(width, "the width"), _centre(sample, centre)
    label_heading = by or "type"
    if middle is None:
        return pd.DataFrame(columns=[label_heading, *headings], dtype=float)

    distances = np.linalg.norm(sample.space.offsets(sample.points, middle), axis=1)
    holding_all = (distances.max(initial=0) // shell_width + 1) * shell_width
    edges = shell_edges(
        holding_all if radius is None else length(radius, "the radius"), shell_width
    )
    shells, groups = len(edges) - 1, len(sample.names)
    rows = groups * shells
    shell = np.searchsorted(edges, distances, side="right") - 1
    places = np.where(shell < shells, sample.labels * shells + shell, rows)

    result: dict[str, Any] = {label_heading: pd.Index(sample.names).repeat(shells)}
    result |= {name: np.tile(values, groups) for name, values in shell_columns(edges).items()}
    result["count"] = np.bincount(places, minlength=rows)[:rows]
    volumes = _shell_volumes(sample.space, middle, edges)
    result["density"] = result["count"] / np.tile(volumes, groups)
    for name in columns:
        result[f"mean_{name}"] = _means(places, sample.numbers(name), rows)
    for name, values in voxels.items():
        means = _field_means(name, values, sample.space, middle, edges)
        result[f"mean_{name}"] = np.tile(means, groups)
    profile = pd.DataFrame(result)
    profile.attrs["centre"] = middle.tolist()
    return profile
