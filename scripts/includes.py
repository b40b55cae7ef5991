"""Checks that includes point one way: a folder may include itself, and those listed for it."""

import re
import sys
from pathlib import Path

ENGINE = ["core", "kernels_common", "kernels_cpu", "diffusion", "behaviors"]
ALLOWED = {
    "include": [],
    "models": [],
    "examples": [],
    "core": [],
    "behaviors": ["core"],
    "kernels_common": ["core", "include"],
    "kernels_cpu": ["core", "kernels_common"],
    "kernels_opencl": ["core", "kernels_common"],
    "kernels_cuda": ["core", "kernels_common"],
    "diffusion": ["core", "kernels_common", "kernels_cpu"],
    "host": ENGINE,
    "host/cluster/mpi": ["core"],
    "host/sweep": [*ENGINE, "host"],
    "host/tool": [*ENGINE, "host", "host/sweep"],
}


def layer_of(path: str) -> str:
    return max((name for name in ALLOWED if path.startswith(f"{name}/")), key=len, default="")


def faults_in(path: str) -> list[str]:
    own = layer_of(path)
    return [
        f"{path}: {own or 'its folder'} may not include {included}"
        for included in re.findall(r'^#include "(.*)"', Path(path).read_text(), re.M)
        if not own or layer_of(included) not in [own, *ALLOWED[own]]
    ]


if __name__ == "__main__":
    sys.exit("\n".join(fault for path in sys.argv[1:] for fault in faults_in(path)) or None)
