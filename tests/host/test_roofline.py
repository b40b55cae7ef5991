"""morula roofline. Its rates depend on the machine, so only its counts are checked."""

import json
import subprocess
from xml.etree import ElementTree

import pytest
from conftest import BACKENDS, BUILD, SANITIZED


@pytest.mark.skipif(SANITIZED, reason="a million cells are too slow under ASan")
def test_the_roofline_counts_the_work_and_draws_it(tmp_path):
    subprocess.run(
        [BUILD / "bin/morula", "roofline", "--backend", "cpu", "--out", tmp_path], check=True
    )
    roofline = json.loads((tmp_path / "roofline.json").read_text())
    kernels = {kernel["name"]: kernel for kernel in roofline["kernels"]}
    assert roofline["bandwidth"][-1]["level"] == "memory"
    # A million cells have 13 pairs and about 65 candidates each, and halos add some more.
    assert 1e6 * (13 * 28 + 55 * 9) < kernels["force"]["flops"] < 1.8e6 * (13 * 28 + 65 * 9)
    assert kernels["diffusion"]["bytes"] == 4 * 8 * 120**3
    text = " ".join(ElementTree.parse(tmp_path / "roofline.svg").getroot().itertext())
    assert all(word in text for word in [*kernels, "float peak", "double peak", "memory"])


@pytest.mark.skipif(SANITIZED, reason="too slow under ASan")
@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_on_a_device_the_work_follows_the_density(tmp_path, backend):
    command = [BUILD / "bin/morula", "roofline", "--backend", backend, "--small", "--out", tmp_path]
    subprocess.run(command, check=True)
    kernels = json.loads((tmp_path / "roofline.json").read_text())["kernels"]
    flops = {kernel["name"]: kernel["flops"] / 50000 for kernel in kernels}
    # A device meets every neighbour, and tests 27 boxes, which hold 6.4 times as many. The faces of
    # so small a cube have fewer.
    for name, neighbours in (("force at 6", 6), ("force", 27), ("force at 47", 47)):
        assert flops[name] == pytest.approx(neighbours * (28 + 6.4 * 9) + 18, rel=0.15)
    assert all(kernel["seconds"] > 0 for kernel in kernels)
