"""morula roofline. Its rates depend on the machine, so only its counts are checked."""

import json
import subprocess
from xml.etree import ElementTree

import pytest
from conftest import BUILD, SANITIZED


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
