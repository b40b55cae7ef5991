"""A device's sweeps give the CPU's bytes on meshes and values that ordinary projects lack."""

import numpy as np
import pytest
from physicell_cases import STORES
from projects import exchanging, substrate, table, walking
from test_physicell_resident import agreeing
from test_resident_tissue import DEVICES

# Each substrate takes another path: float with held faces, double, tails that fade below the least
# normal number of float and of double, values below 0, and none at all.
SUBSTRATES = {
    "fed": substrate(1e4, 0.1, 5, held=9, xmin=7, xmax=None, ymin=None, ymax=3, zmin=None, zmax=2),
    "lasting": substrate(3e3),
    "faint": substrate(200, 1),
    "fainter": substrate(1e-6),
    "drained": substrate(50, 0.5),
    "matrix": substrate(0, 0, 1),
    "unused": substrate(10, 1),
}
BUSY = (
    walking(40, 0.1, 0.7, up="lasting")
    | exchanging("fed", uptake=10)
    | exchanging("lasting", secretion=3, target=2, uptake=1)
    | exchanging("faint", secretion=1)
    | exchanging("fainter", export=100)
    | exchanging("drained", export=-100)
    | exchanging("matrix", uptake=0.5)
)


def project(voxels):
    """Most of the cells crowd into the first voxel, and one lies outside the domain."""
    depth = 10 if len(voxels) == 3 else 0
    places = [(5 + i % 4 * 3, 5 + i // 4 * 2, depth) for i in range(20)]
    places += [(20 * voxels[0] - 10, 20 * voxels[1] - 10, depth), (-30, 10, depth)]
    box = {}
    for axis, count in zip("xyz", voxels, strict=False):
        box |= {f"domain/{axis}_min": 0, f"domain/{axis}_max": 20 * count}
    return {
        "types": {"a": BUSY | {"mechanics/cell_cell_repulsion_strength": 0.1}},
        "cells": table(*((*place, "a") for place in places)),
        "substrates": SUBSTRATES,
        "dimensions": len(voxels),
        "steps": (0.025, 0.1, 0.3),
        "more": STORES | box,
    }


@pytest.mark.parametrize("device", DEVICES)
@pytest.mark.parametrize("voxels", [(131, 67), (90, 1), (2, 130, 3), (90, 4, 3)])
def test_meshes_of_every_shape(physicell, device, voxels):
    got = agreeing(physicell, device, 4, project=project(voxels))
    for name, kind in (("faint", np.float32), ("fainter", np.float64)):
        values = got.field(name)
        assert values.min() == 0 and np.finfo(kind).tiny <= values[values > 0].min()
        assert values[values > 0].min() < np.finfo(kind).tiny ** 0.9
    assert got.field("drained").min() < 0


@pytest.mark.parametrize("device", DEVICES)
def test_beside_a_cpu_that_does_not_fuse_its_products(physicell, device):
    agreeing(physicell, device, 4, project=project((90, 4, 3)), keys={"cpu.kernel": "portable"})
