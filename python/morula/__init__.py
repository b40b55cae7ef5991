"""Agent-based simulation of cells and tissue. Start with `Simulation`, or `load` a finished run."""

from morula._library import models, version
from morula.behaviours import Cells
from morula.convergence import Convergence, converge
from morula.display import Movie, Picture, Viewer
from morula.errors import Error, Notice
from morula.examples import example
from morula.fields import Field, Fields
from morula.fitting import Fit, fit
from morula.keys import Keys
from morula.populations import Population
from morula.runs import CellTable, Run, load
from morula.simulation import Simulation
from morula.snapshots import Snapshot
from morula.spatial import neighbours_by_type, pair_correlation, radial_profile
from morula.sweeping import sweep
from morula.trees import plot_tree

__version__ = version()
__all__ = [
    "CellTable",
    "Cells",
    "Convergence",
    "Error",
    "Field",
    "Fields",
    "Fit",
    "Keys",
    "Movie",
    "Notice",
    "Picture",
    "Population",
    "Run",
    "Simulation",
    "Snapshot",
    "Viewer",
    "converge",
    "example",
    "fit",
    "load",
    "models",
    "neighbours_by_type",
    "pair_correlation",
    "plot_tree",
    "radial_profile",
    "sweep",
    "version",
]
