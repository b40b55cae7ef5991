"""Neighbours by type: for each cell, and for each pair of types beside what chance would give."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from morula.errors import Error
from morula.spatial._cells import Dead, Sample, SpaceLike, expect_few_labels, read_cells
from morula.spatial._regions import Reals
from morula.spatial._search import count_contacts, count_neighbours
from morula.spatial._space import length

HEADINGS = ["neighbour", "count", "mean", "expected", "ratio", "z"]
MOST_COUNTS = 2**28  # There is one for each cell and label, and so many take a gigabyte.


def _count(sample: Sample, radius: float | str | None) -> Reals:
    space, columns = sample.space, len(sample.names)
    if len(sample.points) * columns > MOST_COUNTS:
        raise Error(
            f"{len(sample.points):,} cells with {columns:,} labels need over {MOST_COUNTS:,} "
            "counts, which is the limit; merge the rare labels"
        )
    if radius is not None:
        reach = length(radius, "the radius")
        keys = space.search_keys(space.periodic, reach)
        return count_neighbours(keys, sample.points, sample.labels, columns, reach)
    if "diameter" not in list(sample.table):
        raise Error("contacts need the column 'diameter'; without it, give a radius")
    diameters = sample.numbers("diameter")
    if not (np.isfinite(diameters) & (diameters > 0)).all():
        raise Error("contacts need a diameter above 0 for each cell; or give a radius")
    keys = space.search_keys(space.periodic)
    return count_contacts(keys, sample.points, sample.labels, columns, diameters)


def _by_chance(sizes: Reals, degrees: Reals) -> tuple[Reals, Reals]:
    """The mean and the variance of each count if the labels are shuffled among the cells.

    These are the moments of join counts (Cliff and Ord, Spatial Processes, 1981). They follow from
    the chances that one join, two that share a cell, and two that share none, have those labels.
    """
    cells, joins = float(sizes.sum()), degrees.sum() / 2
    sharing = float((degrees * (degrees - 1)).sum())
    apart = joins * (joins - 1) - sharing
    # These are the numbers of ways to draw 2, 3 and 4 cells in turn.
    twos, threes, fours = np.maximum(np.cumprod(cells - np.arange(4))[1:], 1)
    a, b = sizes[:, None].astype(float), sizes[None, :].astype(float)
    is_same = np.eye(len(sizes), dtype=bool)
    one = np.where(is_same, a * (a - 1), 2 * a * b) / twos
    three = np.where(is_same, a * (a - 1) * (a - 2), a * b * (a + b - 2)) / threes
    four = a * (a - 1) * np.where(is_same, (a - 2) * (a - 3), 4 * b * (b - 1)) / fours
    mean = joins * one
    variance = mean + sharing * three + apart * four - mean**2
    variance[variance < 1e-13 * mean**2] = 0  # That much is rounding.
    ends = np.where(is_same, 2, 1)  # A join within a type counts for both its cells.
    return ends * mean, ends**2 * variance


def _summed(sample: Sample, counts: Reals, by: str) -> pd.DataFrame:
    labels = len(sample.names)
    sizes = np.bincount(sample.labels, minlength=labels)
    totals = np.zeros((labels, labels), np.int64)
    for label in range(labels):
        totals[:, label] = np.bincount(sample.labels, counts[:, label], labels)
    expected, variance = _by_chance(sizes, counts.sum(axis=1, dtype=float))
    names = pd.Index(sample.names)
    with np.errstate(invalid="ignore"):
        z = (totals - expected) / np.sqrt(np.where(variance > 0, variance, np.nan))
        matrices = totals, totals / sizes[:, None], expected, totals / expected, z
    values = [names.take(np.tile(np.arange(labels), labels)), *(one.ravel() for one in matrices)]
    return pd.DataFrame({by: names.repeat(labels)} | dict(zip(HEADINGS, values, strict=True)))


def neighbours_by_type(
    cells: Any,
    radius: float | str | None = None,
    *,
    per: Literal["type", "cell"] = "type",
    by: str = "type",
    dead: Dead = "omit",
    space: SpaceLike = None,
) -> pd.DataFrame:
    """Counts the neighbours of each type, for each pair of types or for each cell.

    Parameters
    ----------
    cells : table
        As for `radial_profile`. Only the cells of this table are neighbours.
    radius : float or str, optional
        Neighbours are the cells whose centres are nearer than this, in micrometres. By default
        they are those that touch, as in `Population.contacts`.
    per : {"type", "cell"}, default "type"
        Whether the result has a row for each pair of types, or for each cell.
    by : str, default "type"
        The column that labels the cells, such as ``"cycle_phase"``.
    dead : {"omit", "include", "apart"}, default "omit"
        As for `radial_profile`.
    space : Simulation, Run or dict, optional
        As for `radial_profile`.

    Returns
    -------
    pandas.DataFrame
        For each ``type`` and each type of ``neighbour``: the ``count`` of such neighbours, summed
        over the cells of the first type, and its ``mean`` for one such cell. Then come the count
        that is ``expected`` if the labels are shuffled among the cells, the ``ratio`` of the two
        counts, and their difference ``z`` in standard deviations of those shuffles.

        With ``per="cell"``: the table's index, any ``id``, the type, and ``neighbours_TYPE`` for
        each type.

    Examples
    --------
    >>> import morula
    >>> cells = {"x": [0, 10, 20, 30], "y": 0, "type": ["a", "a", "b", "b"]}
    >>> table = morula.neighbours_by_type(cells, 15, space={"dimensions": 2})
    >>> table[["type", "neighbour", "count", "expected"]]
      type neighbour  count  expected
    0    a         a      2       1.0
    1    a         b      1       2.0
    2    b         a      1       2.0
    3    b         b      2       1.0
    >>> each = morula.neighbours_by_type(cells, 15, per="cell", space={"dimensions": 2})
    >>> each["neighbours_b"].tolist()
    [0, 1, 1, 1]
    """
    if per not in ("type", "cell") or by is None:
        raise Error("give per='type' or per='cell', and the name of a column as `by`")
    sample = read_cells(cells, by, dead, space, ["diameter"] if radius is None else [])
    expect_few_labels(sample, by, HEADINGS)
    counts = _count(sample, radius)
    if per == "type":
        return _summed(sample, counts, by)
    headings = [f"neighbours_{name}" for name in sample.names]
    table = pd.DataFrame(counts, sample.table.index, headings)
    table.insert(0, by, pd.Index(sample.names).take(sample.labels))
    if "id" in list(sample.table) and by != "id":
        table.insert(0, "id", sample.table["id"].to_numpy())
    return table
