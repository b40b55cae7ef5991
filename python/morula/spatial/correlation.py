"""The pair correlation function."""

from collections.abc import Mapping
from typing import Any, Literal

import numpy as np
import pandas as pd

from morula.errors import Error
from morula.spatial._cells import Dead, Sample, SpaceLike, read_cells
from morula.spatial._regions import Reals, in_shells
from morula.spatial._search import count_distances
from morula.spatial._space import length, shell_columns, shell_edges
from morula.spatial._windows import choose_window

USUAL_SHELLS = 50


def _sides(sample: Sample, types: Any) -> tuple[Reals, Reals | None]:
    """Which cells are on each side of a pair. The second is None if they are the same."""
    if types is None:
        return np.ones(len(sample.points), bool), None
    names = [types] if np.isscalar(types) else list(types)
    if len(names) not in (1, 2):
        raise Error(f"types is {types!r}; give one type, or two")
    return sample.having(names[0]), None if names[0] == names[-1] else sample.having(names[1])


def pair_correlation(
    cells: Any,
    radius: float | str,
    *,
    width: float | str | None = None,
    types: Any = None,
    by: str = "type",
    window: Literal["space", "ball"] | Mapping[str, Any] | None = None,
    dead: Dead = "omit",
    space: SpaceLike = None,
) -> pd.DataFrame:
    """Gives g(r): the pairs of cells at each distance, over those that random cells would have.

    The random cells are as many, and lie evenly in a *window*. Their pairs are worked out for its
    exact shape, so g is 1 for cells without any order, however near they are to its edge.

    Parameters
    ----------
    cells : table
        As for `radial_profile`.
    radius : float or str
        The greatest distance between centres, in micrometres. It can be at most half a periodic
        width.
    width : float or str, optional
        The width of a shell of distances. By default there are 50 shells.
    types : str or pair of str, optional
        Counts only the pairs within one type, or those between two types.
    by : str, default "type"
        The column that `types` refers to.
    window : {"space", "ball"} or dict, optional
        ``"ball"`` estimates a ball, or a disc in 2D, from all cells that count, as for a spheroid.
        A dict has ``min`` and ``max``, or ``centre`` and ``radius``, and for a cylinder along z
        also ``height``. Cells outside the window are left out. By default it is the space, but
        only if the cells fill that.
    dead : {"omit", "include", "apart"}, default "omit"
        As for `radial_profile`.
    space : Simulation, Run or dict, optional
        As for `radial_profile`.

    Returns
    -------
    pandas.DataFrame
        A row for each shell, with its middle ``r``, its ``inner`` and ``outer`` radius, the
        ``pairs`` that it has, those ``expected`` of random cells, and their ratio ``g``. That is
        NaN where no pair is expected. The window is in ``attrs["window"]``, and the number of
        cells that lay outside it in ``attrs["outside"]``.

    Examples
    --------
    The cells of a square lattice have four neighbours at its spacing, and four on the diagonals.

    >>> import morula
    >>> import numpy as np
    >>> x, y = np.mgrid[5:100:10, 5:100:10].reshape(2, -1)
    >>> space = {"min": (0, 0), "max": (100, 100), "boundary": "periodic"}
    >>> table = morula.pair_correlation({"x": x, "y": y}, 16, width=4, space=space)
    >>> table[["r", "pairs", "g"]].round(2)
          r  pairs     g
    0   2.0      0  0.00
    1   6.0      0  0.00
    2  10.0    200  1.61
    3  14.0    200  1.15
    """
    sample = read_cells(cells, None if types is None else by, dead, space)
    reach = length(radius, "the radius")
    edges = shell_edges(
        reach, reach / USUAL_SHELLS if width is None else length(width, "the width")
    )
    first, second = _sides(sample, types)
    region = choose_window(sample.space, sample.points, window)
    pairs: Reals = np.zeros(len(edges) - 1, np.int64)
    expected: Reals = np.zeros(len(edges) - 1)
    notes: dict[str, Any] = {"window": None, "outside": 0}
    if region:
        offsets = sample.space.offsets(sample.points, region.middle)
        is_inside = region.holds(offsets)
        is_taken = is_inside & (first if second is None else first | second)
        # A window may lie across a periodic face. Its cells are joined there, and do not wrap.
        is_joined = sample.space.periodic & ~region.periodic
        points = np.where(is_joined, offsets, sample.points)[is_taken]
        keys = sample.space.search_keys(region.periodic, reach)
        pairs = count_distances(keys, points, ~first[is_taken], int(second is not None), edges)
        firsts = int((first & is_inside).sum())
        if second is None:
            pairs, all_pairs = pairs // 2, firsts * (firsts - 1) // 2
        else:
            all_pairs = firsts * int((second & is_inside).sum())
        expected = all_pairs * np.nan_to_num(in_shells(region.share_of_pairs(edges)))
        notes = {"window": region.as_window(), "outside": int((~is_inside).sum())}
    g = pairs / np.where(expected > 0, expected, np.nan)
    table = pd.DataFrame(shell_columns(edges) | {"pairs": pairs, "expected": expected, "g": g})
    table.attrs |= notes
    return table
