"""Checks the architecture: the layers, circles of includes, and the sizes of folders.

Usage: includes.py FILE...    where the files are all sources and headers of the product.
"""

import re
import sys
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

MOST_FILES = 30

MAP = Path(__file__).resolve().parents[1] / "docs/developing.md"


def read_layers() -> list[str]:
    """The folders in the first column of the manual's map, in its order."""
    section = MAP.read_text().split("## A map of the code")[1].split("\n## ")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", section, re.M)
    return [folder for cell in first_cells for folder in re.findall(r"`(.*?)`", cell)]


# A folder may include itself and those before it.
LAYERS = read_layers()

# These are loaded at run time, so nothing else can call them.
MODULES = ["kernels_opencl", "kernels_cuda", "host/sim/cluster/mpi"]

# The C++ library counts as one layer. Projects include these folders of it, which are installed.
LIBRARY = "physicell"
ADD_ONS = ("addons/PhysiBoSS/src", "addons/libRoadrunner/src")
PUBLIC = [f"{LIBRARY}/{name}" for name in ("BioFVM", "core", "modules", "compat", *ADD_ONS)]

# Only core/os may use what Linux alone has.
LINUX = re.compile(r'"/proc/|"/sys/|\b(mremap|madvise|prctl|sched_[gs]etaffinity|cpu_set_t)\b')


def folder_of(path: str) -> str:
    return str(Path(path).parent)


def layer_of(folder: str) -> str:
    return LIBRARY if Path(folder).parts[:1] == (LIBRARY,) else folder


def is_public(path: str) -> bool:
    return folder_of(path) in PUBLIC and not path.endswith(".cpp")


def includes_of(path: str) -> list[str]:
    return re.findall(r'^#\s*include "(.*)"', Path(path).read_text(), re.M)


def may_include(own: str, other: str) -> bool:
    if own == other:
        return True
    if own not in LAYERS or other not in LAYERS or other in MODULES:
        return False  # so a model sees only its own folder and <morula/...>
    return LAYERS.index(other) < LAYERS.index(own)


def layer_faults(path: str) -> list[str]:
    own = layer_of(folder_of(path))
    if own.startswith("examples") and Path(path).suffix != ".c":
        return []  # A PhysiCell project includes PhysiCell's paths.
    faults = [
        f"{path}: {own} may not include {included}"
        for included in includes_of(path)
        if not may_include(own, layer_of(folder_of(included)) if "/" in included else own)
        or (is_public(path) and not is_public(included))
    ]
    if own not in LAYERS and not own.startswith(("models", "examples")):
        faults.append(f"{path}: its folder is in no layer; list it in docs/{MAP.name}")
    if own != "core/os" and (found := LINUX.search(Path(path).read_text())):
        faults.append(f"{path}: {found[0]} is specific to Linux, and belongs in core/os")
    return faults


def circle_faults(paths: list[str]) -> list[str]:
    """A header and its source count as one, but not in C++, whose classes call each other."""
    graph: dict[Path, set[Path]] = {}
    for path in paths:
        own = Path(path) if path.endswith(".cpp") else Path(path).with_suffix("")
        others = {Path(included).with_suffix("") for included in includes_of(path)}
        graph.setdefault(own, set()).update(others - {own})
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        return [f"a circle of includes: {' <- '.join(map(str, error.args[1]))}"]
    return []


def faults_in(paths: list[str]) -> list[str]:
    sizes = Counter(map(folder_of, paths))
    return [
        *(fault for path in paths for fault in layer_faults(path)),
        *circle_faults(paths),
        *(f"{name} has {n} files; split it" for name, n in sizes.items() if n > MOST_FILES),
    ]


if __name__ == "__main__":
    sys.exit("\n".join(faults_in(sys.argv[1:])) or None)
