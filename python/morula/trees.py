"""The lineage as a binary tree, which is written as Newick text or drawn.

A mother keeps her id when she divides. In the tree each division is a fork, and each cell is the
one leaf at which the line with its id ends. Nothing here recurses, so a tree may be of any depth.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula._columns import Layout, unknown
from morula._engine import notify
from morula._figures.finished import has_own_clone_column
from morula._figures.options import as_options, import_matplotlib
from morula._figures.stills import clone_colours
from morula._library import lib
from morula.errors import Error
from morula.lineage import HEADINGS, rows_of_mothers

if TYPE_CHECKING:
    from morula.runs import Run
    from morula.simulation import Simulation

Ids = int | Iterable[int] | None
MINUTES = {"min": 1.0, "h": 60.0, "d": 1440.0}
MOST_DRAWN = 100_000
MOST_LABELLED = 40
_NONE = -1


@dataclass
class Tree:
    """Nodes are numbered. The first ones are the rows of the table, and the forks follow them.

    A fork has a higher number than its two children. Rows that were not chosen hang nowhere.
    """

    table: pd.DataFrame
    times: list[float]  # of each node, in minutes
    forks: list[tuple[int, int]]  # the children of each: the mother's side, then the daughter's
    stems: list[int]  # the nodes that hang on the root, which is at minute 0

    def children(self, node: int) -> tuple[int, ...]:
        return self.forks[node - len(self.table)] if node >= len(self.table) else ()

    def walk(self) -> Iterator[tuple[int, float]]:
        """Gives each node before its children, with the time at which its branch begins."""
        waiting = [(stem, 0.0) for stem in reversed(self.stems)]
        while waiting:
            node, start = waiting.pop()
            yield node, start
            waiting += [(child, self.times[node]) for child in reversed(self.children(node))]


def _among(table: pd.DataFrame, heading: str, given: Ids, what: str) -> NDArray[np.bool_]:
    """Which rows have one of the given ids in a column."""
    if given is None:
        return np.ones(len(table), dtype=bool)
    ids = np.ravel(list(given) if isinstance(given, Iterable) else given)
    if ids.size and ids.dtype.kind not in "iu":
        raise Error(f"a {what} is chosen by its id, which is a whole number, not by {ids.dtype}")
    known = table[heading].to_numpy()
    ids = ids.astype(np.int64)
    if (strangers := ids[~np.isin(ids, known)]).size:
        raise Error(f"the lineage has no {what} {strangers[0]}")
    return np.isin(known, ids)


def grow(table: pd.DataFrame, living: bool, clone: Ids, cells: Ids) -> Tree:
    """Makes the tree of the chosen cells. A fork is left out unless both sides lead to one."""
    is_chosen = _among(table, "clone", clone, "clone") & _among(table, "id", cells, "cell")
    if living:
        is_chosen &= table["ended"].isna().to_numpy()
    if not is_chosen.any():
        raise Error(f"there is no tree, since no {'living ' if living else ''}cell is chosen")
    ends = table["ended"].fillna(table.attrs["time"]).to_numpy()
    mothers = rows_of_mothers(table)
    # A model may let a body divide. Its daughter then forks off where the mother has died.
    births = np.minimum(table["born"].to_numpy(), ends[mothers]).tolist()
    tree = Tree(table, ends.tolist(), [], [])
    # Daughters have higher ids than their mothers and their elder sisters. So going back through
    # the ids undoes the divisions from the last to the first, and joins what each has parted.
    tops = np.where(is_chosen, np.arange(len(table)), _NONE).tolist()
    for row, mother in zip(range(len(table) - 1, -1, -1), mothers[::-1].tolist(), strict=True):
        if tops[row] == _NONE:
            continue
        if mother < 0:
            tree.stems.append(tops[row])
        elif tops[mother] == _NONE:
            tops[mother] = tops[row]
        else:
            tree.forks.append((tops[mother], tops[row]))
            tops[mother] = len(tree.times)
            tree.times.append(births[row])
    tree.stems.reverse()
    return tree


def _labels(table: pd.DataFrame, label: str | None) -> list[str]:
    """Each label begins with the id, since tree libraries refuse two leaves of one name."""
    ids = table["id"].tolist()
    if label is None:
        return list(map(str, ids))
    if label not in table:
        raise unknown("column of the lineage", label, table.columns)
    texts = (f"{id} {value}" for id, value in zip(ids, table[label].tolist(), strict=True))
    return ["'" + text.replace("'", "''") + "'" for text in texts]


def newick(table: pd.DataFrame, living: bool, clone: Ids, cells: Ids, label: str | None) -> str:
    """Writes the tree of the chosen cells."""
    labels, tree = _labels(table, label), grow(table, living, clone, cells)
    pieces = ["("]
    # For each fork that is open: the text that closes it, and the children that it still awaits.
    closings, awaited = [");"], [len(tree.stems)]
    for node, start in tree.walk():
        length = f":{round(tree.times[node] - start, 9):.15g}"
        if node >= len(labels):
            pieces.append("(")
            closings.append(")" + length)
            awaited.append(2)
            continue
        pieces.append(labels[node] + length)
        while awaited and awaited[-1] == 1:
            awaited.pop()
            pieces.append(closings.pop())
        if awaited:
            awaited[-1] -= 1
            pieces.append(",")
    return "".join(pieces)


def _table_of(source: Any) -> pd.DataFrame:
    table = source if isinstance(source, pd.DataFrame) else getattr(source, "lineage", None)
    if table is None:
        raise Error(
            f"plot_tree draws a Simulation, a Run or their lineage, not a {type(source).__name__}"
        )
    if "time" not in table.attrs or not {*HEADINGS, "clone"} <= set(table):
        raise Error(
            "this table lacks a column of the lineage, or the time at which that ends; give "
            "sim.lineage, or morula.load(folder).lineage"
        )
    if table is source and not table["mother"].isin([_NONE, *table["id"]]).all():
        raise Error(
            "this table lacks the mothers of some cells; give the whole lineage, and choose from "
            "it with living, clone or cells"
        )
    return table.sort_values("id") if table is source else table


def _has_own_clone_column(source: Any) -> bool:
    if hasattr(source, "record"):
        return has_own_clone_column(source)
    with source._started() as engine:
        layout = Layout.of(lib.mor_sim_cells(engine.handle))
    others = (
        one for one in layout.columns if not layout.clones or one.index != layout.clones.index
    )
    return any(one.name == "clone" for one in others)


def _colours_of(clones: list[int], source: Any, palette: Any) -> list[str]:
    """Gives each clone the colour that it has in pictures of the tissue."""
    is_table = isinstance(source, pd.DataFrame)
    if not is_table and _has_own_clone_column(source):
        notify(
            "the tree has the colours of the lineage's clones, but pictures with colour='clone' "
            "show your own column of that name; rename that to compare them, or give the tree one "
            "colour"
        )
    usual = None if is_table else source.keys.get("view.palette")
    text = as_options({"palette": palette}).get("palette", usual or "auto")
    colours = clone_colours(sorted(set(clones)), text, is_asked_for=palette is not None)
    return [colours[one] for one in clones]


def plot_tree(
    source: "Simulation | Run | pd.DataFrame",
    *,
    living: bool = False,
    clone: Ids = None,
    cells: Ids = None,
    colour: str = "clone",
    palette: Any = None,
    unit: str = "min",
    ax: Any = None,
) -> Any:
    """Draws the tree of a lineage with matplotlib, with time from left to right.

    Each line ends where its cell died, or at the present time. It needs the extra
    ``morula[matplotlib]``, and draws up to 100,000 cells. Up to 40 are labelled with their ids.

    Parameters
    ----------
    source : Simulation, Run or pandas.DataFrame
        The simulation or the finished run whose lineage is drawn, or its ``lineage`` itself.
    living : bool, optional
        Draws only the living cells and the lines that lead to them.
    clone : int or iterable of int, optional
        Draws only the clones of these founders.
    cells : int or iterable of int, optional
        Draws only the cells with these ids and the lines that lead to them.
    colour : str, optional
        ``"clone"`` gives each clone the colour that `Simulation.show` gives it. Anything else is
        one of matplotlib's colours, for all lines.
    palette : dict, list or str, optional
        The colours of the clones, as in `Simulation.show`. By default they are those of the key
        ``view.palette``, which a table does not know.
    unit : {"min", "h", "d"}, optional
        The unit of the time axis.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> import morula
    >>> sim = morula.Simulation({"time.step": 30, "mechanics.enabled": False}, seed=1)
    >>> sim.type("stem", division=0.001)
    >>> sim.cells.add({"x": [0, 50], "y": [0, 0], "type": "stem"})
    >>> sim.run("2 d")
    >>> morula.plot_tree(sim, unit="h").get_xlabel()
    'time (h)'
    """
    import_matplotlib("plot_tree")
    from matplotlib import collections, colors, pyplot

    if unit not in MINUTES:
        raise unknown("unit of time", unit, MINUTES)
    if colour != "clone" and not colors.is_color_like(colour):
        raise Error(f"colour = {colour!r} is neither 'clone' nor one of matplotlib's colours")
    if colour != "clone" and palette is not None:
        notify(f"palette has no effect on this tree, since all its lines are {colour!r}")
    table = _table_of(source)
    tree = grow(table, living, clone, cells)
    if (count := len(tree.forks) + len(tree.stems)) > MOST_DRAWN:
        raise Error(
            f"the tree has {count:,} leaves, and {MOST_DRAWN:,} can be drawn; choose fewer with "
            "living, clone or cells"
        )
    lines, clones, leaves = _lay_out(tree)
    lines[:, :, 0] /= MINUTES[unit]
    colours = _colours_of(clones, source, palette) if colour == "clone" else colour
    ax = ax or pyplot.subplots()[1]
    width = min(1.5, max(0.3, 150 / count))
    ax.add_collection(collections.LineCollection(list(lines), colors=colours, linewidths=width))
    ax.set(xlabel=f"time ({unit})", ylim=(count - 0.5, -0.5), yticks=[])
    # The margin keeps a division in the last step from being cut off.
    ax.set_xlim(0, 1.02 * table.attrs["time"] / MINUTES[unit] or 1)
    if count <= MOST_LABELLED:
        ax.set_yticks(range(count), table["id"].to_numpy()[leaves].astype(str), fontsize="small")
        ax.tick_params(axis="y", left=False, labelleft=False, labelright=True)
    ax.spines[["left", "right", "top"]].set_visible(False)
    return ax


def _lay_out(tree: Tree) -> tuple[NDArray[np.float64], list[int], list[int]]:
    """Gives the two ends of each line, the clone of each line, and the leaves from the top down."""
    branches, rows = list(tree.walk()), len(tree.table)
    leaves = [node for node, _ in branches if node < rows]
    heights = {leaf: float(place) for place, leaf in enumerate(leaves)}
    clones = dict(zip(leaves, tree.table["clone"].to_numpy()[leaves].tolist(), strict=True))
    lines, owners = [], []
    for node, (mother, daughter) in enumerate(tree.forks, rows):
        heights[node], clones[node] = (heights[mother] + heights[daughter]) / 2, clones[mother]
        lines.append([(tree.times[node], heights[mother]), (tree.times[node], heights[daughter])])
        owners.append(clones[node])
    # The line of a founder that was added later begins only then.
    founders = tree.table[tree.table["mother"] < 0]
    arrivals = dict(zip(founders["id"].tolist(), founders["born"].tolist(), strict=True))
    for node, start in branches:
        begin = max(start, arrivals[clones[node]])
        lines.append([(begin, heights[node]), (tree.times[node], heights[node])])
        owners.append(clones[node])
    return np.array(lines, dtype=float), owners, leaves
