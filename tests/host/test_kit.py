"""The kit runs where there is no build, and its check fails when it should."""

import math
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from conftest import BUILD, ROOT, SANITIZED, box, needs_opencl, why_cuda_cannot_run

sys.path.insert(0, str(ROOT))
from bench.kit import agreement, suites, times  # noqa: E402
from bench.kit.stage import Plan  # noqa: E402
from bench.measure import Bench, Case, RunError  # noqa: E402

pytestmark = pytest.mark.skipif(SANITIZED, reason="the kit is packed from a plain build")
built_with_cuda = pytest.mark.skipif(
    not (BUILD / "lib/morula/cuda.so").exists(), reason="built without the CUDA toolkit"
)
SPHERES = box(60, 60, 60) | {"type.cell.count": 300, "mechanics.mass": 10}


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kit") / "a folder with spaces"
    folder.mkdir()
    pack = [ROOT / "scripts/kit", "kit.tar.gz"]
    code = subprocess.call(pack, cwd=folder, env=os.environ | {"MORULA_BUILD": str(BUILD)})
    if code == 3:
        pytest.skip("this build's libraries are not all from installed Debian packages")
    assert code == 0 and (folder / "kit.tar.gz").stat().st_size < 45e6
    subprocess.run(["tar", "xf", "kit.tar.gz"], cwd=folder, check=True)
    return folder / "morula-kit"


def start(command, folder, **variables):
    """As on a node, which has none of the build's variables."""
    bare = {"PATH": "/usr/bin:/bin", "OMP_WAIT_POLICY": "passive", "HOME": str(folder)}
    return subprocess.run(
        command, cwd=folder, env=bare | variables, capture_output=True, text=True, check=False
    )


def check(kit, out, *flags):
    done = start([kit / "check", "--out", out, *flags], out)
    return done.returncode, (out / "report.md").read_text()


def test_the_check_holds_and_leaves_the_kit_as_it_was(kit, tmp_path):
    before = {path: path.lstat().st_mtime_ns for path in kit.rglob("*")}
    code, report = check(kit, tmp_path, "--backend", "cpu", "--quick")
    assert code == 0 and "**all held**" in report, report
    for line in (BUILD / "tests/suites.txt").read_text().splitlines():
        name = line.split()[0]
        verdict = "is for devices" if name == "neighbour_lists" else "held"
        assert f"| {name} | cpu | {verdict} |" in report
    for words in ("commit", "selftest", "| showcase", "PhysiCell in 3D", "A: ", "B: ", "GFLOP/s"):
        assert words in report
    assert "resident cells |" in report
    assert before == {path: path.lstat().st_mtime_ns for path in kit.rglob("*")}


def test_a_missing_gpu_fails_the_check(kit, tmp_path):
    if not why_cuda_cannot_run():
        pytest.skip("this machine has a GPU")
    code, report = check(kit, tmp_path, "--backend", "cuda", "--quick")
    assert code == 1 and "The backend does not start" in report and "all held" not in report


def test_running_out_of_time_fails_the_check(kit, tmp_path):
    code, report = check(kit, tmp_path, "--backend", "cpu", "--minutes", "0.02")
    assert code == 1 and "did not end within its time" in report


def test_a_suite_fails_on_other_data_and_without_its_device(kit, tmp_path, monkeypatch):
    data = shutil.copytree(kit / "tests/data/mechanics", tmp_path / "mechanics")
    shutil.copy(data / "equal_dense.step1.csv", data / "equal_dense.step20.csv")
    monkeypatch.setenv("MORULA_TEST_DATA", str(tmp_path))
    monkeypatch.setattr(suites, "ROOT", kit)
    plan = Plan(Bench("cpu", None, "float", 1, 1, 1), quick=True, out=tmp_path)
    assert "is not within" in suites.suite(plan, "mechanics", ["cpu", "agrees_with_*"]).failure
    if why_cuda_cannot_run():
        assert suites.suite(plan, "answers", ["cuda"]).failure


@pytest.mark.parametrize("glibc", ["2.17", "2.99"])
def test_programs_take_the_kits_libraries_and_the_newer_glibc(kit, tmp_path, glibc):
    (tmp_path / "getconf").write_text(f"#!/bin/sh\necho glibc {glibc}\n")
    (tmp_path / "getconf").chmod(0o755)
    command = [kit / "bin/morula-tissue", "--config", kit / "examples/showcase.ini", "--steps", "3"]
    logged = {"LD_DEBUG": "files", "PATH": f"{tmp_path}:/usr/bin:/bin"}
    done = start([*command, "--backend", "cpu"], tmp_path, **logged)
    assert done.returncode == 0, done.stderr[-1000:]
    # The launcher's own tools come first in the loader's log, and the program's process last.
    log = done.stderr[done.stderr.index("file=libmorula") :]
    loaded = re.findall(r"calling init: (.*)", log)
    foreign = {os.path.basename(path) for path in loaded if not path.startswith(str(kit))}
    assert len(loaded) > 15 and ("libc.so.6" in foreign) == (glibc == "2.99")
    assert all(name.startswith("ld-") or (kit / "glibc" / name).exists() for name in foreign)


@built_with_cuda
@pytest.mark.parametrize("place", ["toolkit/lib64", "packages/nvidia/any/lib"])
def test_nvidias_libraries_are_found(kit, tmp_path, place):
    """This machine's toolkit must not answer, so the copy of the kit asks for a made-up name."""
    (tmp_path / "libexec").mkdir()
    shutil.copy(kit / "libexec/launch", tmp_path / "libexec")
    (tmp_path / "libexec/env").symlink_to("/usr/bin/env")
    wanted = (kit / "libexec/built-with").read_text()
    assert "libcufft.so." in wanted and "libnvrtc.so." in wanted
    (tmp_path / "libexec/built-with").write_text(wanted + "cuda_libraries=libcufft.so.0\n")
    (tmp_path / place).mkdir(parents=True)
    (tmp_path / place / "libcufft.so.0").touch()
    places = {"CUDA_HOME": str(tmp_path / "toolkit"), "PYTHONPATH": str(tmp_path / "packages")}
    done = start([tmp_path / "libexec/launch", "env"], tmp_path, **places)
    assert f"LD_LIBRARY_PATH={tmp_path}/lib:{tmp_path / place}\n" in done.stdout


@needs_opencl
def test_a_device_must_do_a_job_and_give_the_cpus_results():
    bench = Bench("opencl", "opencl", "float", 2, 1, 1)
    row = times.Row(Case("", "tissue", SPHERES, steps=3))
    times.take_turn(bench, row)
    assert row.agreement == "the same" and list(row.runs) == ["opencl", "cpu"]
    with pytest.raises(RunError, match="did no job"):
        times.take_turn(bench, times.Row(times.with_keys(row.case, {"mechanics.enabled": "no"})))
    # A device rounds substeps differently, which a row without a tolerance must notice.
    with pytest.raises(RunError, match="agents.csv differs"):
        times.take_turn(bench, times.Row(times.with_keys(row.case, {"mechanics.substeps": 4})))


@pytest.mark.parametrize(
    ("cells", "field", "gap", "name"),
    [
        ("0,a,50.5\n1,b,-100", [1, 4], 0, None),
        ("0,a,51.5\n1,b,-100", [1, 4], 0.01, "agents.csv"),
        ("0,a,50.5\n1,b,-100", [2, 4], 0.25, "c.npy"),
        ("0,a,50.5\n1,b,-100", [math.nan, 4], math.inf, "c.npy"),
        ("0,a,50.5\n1,b,-100", [[1], [4]], math.inf, "c.npy"),
        ("0,a,50.5\n1,b,-100", None, math.inf, "c.npy"),
        ("0,a,50.5\n1,b,nan", [1, 4], math.inf, "agents.csv"),
        ("0,a,50.5\n1,a,-100", [1, 4], math.inf, "agents.csv"),
        ("0,a,50.5\n2,b,-100", [1, 4], math.inf, "agents.csv"),
        ("0,a,50.5", [1, 4], math.inf, "agents.csv"),
    ],
)
def test_the_gap_between_two_runs(tmp_path, cells, field, gap, name):
    for run, rows, values in (("found", cells, field), ("wanted", "0,a,50.5\n1,b,-100", [1, 4])):
        (tmp_path / run).mkdir()
        (tmp_path / run / "agents.csv").write_text(f"id,type,x\n{rows}\n")
        if values:
            np.save(tmp_path / run / "c.npy", np.array(values, np.float32))
    found = agreement.largest_gap(tmp_path / "found", tmp_path / "wanted")
    assert found[0] == gap and name in (found[1], None)
