"""Finds the example files that are installed with the package."""

from pathlib import Path

from morula._columns import unknown
from morula._library import HOME

FOLDER = HOME / "share/morula/examples"


def example(name: str = "") -> Path:
    """The path of an example that is installed with morula.

    The files that an example names, such as its rules, lie beside it and are found from there.

    Parameters
    ----------
    name : str, optional
        A file or folder within the repository's ``examples``, such as ``"dish.ini"``. Without it,
        that folder itself is given.

    Returns
    -------
    pathlib.Path

    Examples
    --------
    >>> import morula
    >>> sim = morula.Simulation(config=morula.example("dish.ini"))
    >>> len(sim.cells)
    30
    """
    path = FOLDER / name
    if not path.exists():
        known = sorted(str(one.relative_to(FOLDER)) for one in FOLDER.rglob("*"))
        raise unknown("example", str(name), known)
    return path
