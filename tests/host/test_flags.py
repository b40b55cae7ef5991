"""Flags, keys, configs, the output folder and exit statuses.

Seeds are read whole and recorded, no misspelt key passes, and the time does not drift.
"""

import json
import os
import pty
import resource
import signal
import subprocess
import time

import pytest
from conftest import BUILD, SANITIZED, box, full_disk

WALKERS = {**box(50, 50, 50), "type.a.count": 20, "type.a.speed": 5}
TISSUE = BUILD / "bin/morula-tissue"


def as_flags(keys):
    return [word for key, value in keys.items() for word in ("--set", f"{key}={value}")]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--set", "mechanics.repulsoin=1"], ["'mechanics.repulsoin'", "'mechanics.repulsion'"]),
        (["--set", "type.a.grwth=1"], ["'type.a.growth'"]),
        (["--set", "repulsion=1"], ["'mechanics.repulsion'"]),
        (["--set", "time.step=fast"], ["time.step", "'fast'"]),
        (["--set", "time.step=nan"], ["time.step", "'nan'"]),
        (["--set", "time.step=1,500"], ["time.step", "decimal mark"]),
        (["--set", "time.step="], ["time.step"]),
        (["--set", "type.a.diameter=-3"], ["type.a.diameter", "'-3'"]),
        (["--set", "type.a.count=2.5"], ["type.a.count", "whole"]),
        (["--set", "type.a.count=5"], ["type.a.count", "space.min"]),
        (["--set", "space.boundary=closed"], ["space.min"]),
        (["--set", "space.min=0,0,0", "--set", "space.max=5,0,5"], ["space.max", "its y"]),
        (["--set", "space.dimensions=4"], ["space.dimensions", "'4'"]),
        (["--set", "mechanics.cutoff=big"], ["largest|contact"]),
        (["--set", "nothing"], ["KEY=VALUE"]),
        (["--steps", "-1"], ["--steps", "'-1'"]),
        (["--threads", "0"], ["--threads", "'0'"]),
        (["--seed", str(2**64)], ["--seed"]),
        (["--backend", "metal"], ["--backend", "'metal'", "opencl"]),
        (["--stpes", "3"], ["--stpes", "'--steps'"]),
        (["--steps"], ["--steps", "missing"]),
        (["cells.csv"], ["'cells.csv'"]),
        (["--agents", "nowhere.csv"], ["nowhere.csv", "No such file"]),
        (["--config", "nowhere.ini"], ["nowhere.ini", "No such file"]),
    ],
)
def test_bad_settings_exit_2_and_write_nothing(run, flags, words):
    result = run(*flags, code=2)
    for word in words:
        assert word in result.err
    assert not result.folder.exists()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[time]\n\nsetp = 1\n", ["line 3", "'time.step'"]),
        ("[time]\nstep = 1\nstep = 2\n", ["line 3", "line 2"]),
        ("[time\nstep = 1\n", ["line 1", "section"]),
        ("[time]\nstep 1\n", ["line 2", "step 1"]),
        ('[time]\nstep = "1\n', ["line 2", "quote"]),
    ],
)
def test_bad_configs_name_the_line(run, save, text, words):
    result = run("--config", save(text, "model.ini"), code=2)
    for word in ["model.ini", *words]:
        assert word in result.err


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_config_equals_its_flags_and_set_wins(run, save, encoding):
    text = (
        "; µm\r\n[space]\r\nmin = 0, 0, 0\r\nmax = '50,50,50' # a cube\r\n"
        "[ type.a ] ; walkers\r\n  count=20\r\nspeed = 99 ; fast\r\n"
    )
    config = save(text.encode(encoding), "model.ini")
    assert (
        run("--set", "type.a.speed=5", "--config", config).outputs() == run(keys=WALKERS).outputs()
    )


def test_the_printed_config_loads_again(run, save, tmp_path):
    save("x,y,type\n0,0,CD8.T; #1\n3,0,b\n")
    keys = {**WALKERS, "type.CD8.T; #1.growth": 40}
    flags = ["--agents", "cells.csv", "--seed", 7, "--steps", 5]
    printed = run("--print-config", *flags, keys=keys).out
    assert "# the length of a step [min]\nstep = 0.01\n" in printed
    (tmp_path / "elsewhere").mkdir()
    config = save(printed, "elsewhere/model.ini")
    assert run("--config", config, "--print-config").out.count("\n") == printed.count("\n")
    result = run("--config", config)
    assert result.outputs() == run(*flags, keys=keys).outputs()
    assert result.column("diameter")[0] > 10


def test_keys_for_a_type_without_cells_get_a_notice(run, save):
    result = run("--agents", save("x,y,type\n0,0,tumour\n"), keys={"type.tumor.growth": 5})
    assert "'tumor'" in result.err and "did you mean 'tumour'" in result.err


def test_seeds_differ_repeat_and_are_recorded(run):
    seeds = [0, 1, 2**31, 2**32 + 1, 2**64 - 1]
    results = [run("--seed", seed, keys=WALKERS) for seed in seeds]
    assert len({result.outputs()["agents.csv"] for result in results}) == len(seeds)
    for seed, result in zip(seeds, results, strict=False):
        assert int(result.record()["seed"]) == seed
        assert run("--seed", seed, keys=WALKERS).outputs() == result.outputs()
    drawn = run("--seed", "clock", keys=WALKERS)
    assert (
        run("--seed", drawn.record()["settings"]["run.seed"], keys=WALKERS).outputs()
        == drawn.outputs()
    )


def test_time_does_not_drift(run):
    rows = run("--steps", 100_000).rows("series.csv")
    assert len(rows) == 100_001
    assert [row["time"] for row in rows[::1000]] == [str(10 * k) for k in range(101)]
    assert rows[7]["time"] == "0.07"


def test_a_run_is_never_overwritten_unasked(run):
    first = run(keys=WALKERS)
    before = first.outputs()
    assert "--force" in run(out=first.folder, code=2).err
    run("--force", "--agents", "missing.csv", out=first.folder, code=2)
    assert first.outputs() == before
    (first.folder / "notes.txt").write_text("mine")
    run("--force", out=first.folder, keys={"output.agents": "false"})
    assert sorted(path.name for path in first.folder.iterdir()) == [
        "notes.txt",
        "run.json",
        "series.csv",
    ]


def test_runs_get_new_folders_and_say_where(tmp_path):
    for _ in range(2):
        done = subprocess.run([TISSUE], cwd=tmp_path, capture_output=True, text=True, check=True)
        assert (
            tmp_path / done.stderr.split("Results are in ")[1].split()[0] / "series.csv"
        ).exists()
    assert len(list((tmp_path / "runs").iterdir())) == 2


def test_the_record_and_the_trace(run):
    result = run("--threads", 3, "--profile", "--quiet", keys=WALKERS)
    record = result.record()
    assert (record["backend"], record["threads"], record["ranks"], record["status"]) == (
        "cpu",
        3,
        1,
        "done",
    )
    assert record["instruction_set"] in ("avx512", "avx2", "portable")
    assert record["settings"]["type.a.speed"] == "5"
    assert record["seconds"]["forces"] > 0 and record["peak_memory_bytes"] > 1e6
    assert "forces" in result.err and "Results" not in result.err
    events = json.loads((result.folder / "trace.json").read_text())["traceEvents"]
    assert sum(event["name"] == "commit" and event["ph"] == "X" for event in events) == 100


def test_the_profile_estimates_scaling(run):
    keys = {**WALKERS, **box(300, 300, 300), "type.a.count": 20000, "run.steps": 3}
    threads = len(os.sched_getaffinity(0)) + 1
    result = run("--threads", threads, "--profile", keys=keys)
    assert "by arithmetic" in result.err and "took turns" in result.err
    scaling = result.record()["scaling"]
    assert scaling["steps"] == 3 and scaling["took_turns"]
    assert scaling["passes"]["behaviours"]["regions"] == 3
    for figure, total in scaling["all"].items():
        parts = [one[figure] for one in scaling["passes"].values()]
        assert sum(parts) == pytest.approx(total, rel=1e-4)
    # Amdahl's law bounds every gain.
    serial = scaling["all"]["serial_seconds"] / scaling["all"]["cpu_seconds"]
    for team, gain in scaling["gain"].items():
        assert 1 < gain < 1.001 / (serial + (1 - serial) / int(team))
    plain = run("--threads", 1, keys=keys)
    assert "scaling" not in plain.record() and plain.outputs() == result.outputs()


def test_a_backend_that_cannot_run_is_an_error(run, tmp_path):
    hidden = {**os.environ, "CUDA_VISIBLE_DEVICES": "", "OCL_ICD_VENDORS": str(tmp_path)}
    listed = subprocess.run(
        [BUILD / "bin/morula", "devices"], capture_output=True, text=True, env=hidden, check=True
    )
    assert listed.stdout.count("unusable: backend") == 2 and "portable" in listed.stdout
    for backend in ("cuda", "opencl"):
        assert "driver" in run("--backend", backend, code=1, env=hidden).err
    assert run("--backend", "auto", env=hidden).record()["backend"] == "cpu"


def test_too_many_cells_for_the_machine(run):
    assert "not enough memory" in run(keys={**box(9, 9, 9), "type.a.count": "1e12"}, code=1).err


@pytest.mark.skipif(SANITIZED, reason="ASan cannot start under a limit on address space")
def test_too_little_memory(run):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28))

    keys = {**box(9, 9, 9), "type.a.count": "1e7"}
    assert "not enough memory" in run("--threads", 1, keys=keys, code=1, preexec_fn=limit).err


def test_a_file_that_cannot_be_written_is_not_left_half(run):
    result = run(
        "--steps", 1, keys={**box(99, 99, 99), "type.a.count": 2000}, code=1, **full_disk(20_000)
    )
    assert "agents.csv" in result.err
    assert sorted(path.name for path in result.folder.iterdir()) == ["run.json", "series.csv"]
    assert result.record()["status"] == "failed"


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_run_cleanly_and_a_terminal_shows_progress(tmp_path, number):
    terminal, child_side = pty.openpty()
    command = [TISSUE, "--backend", "cpu", "--steps", "4e9", "--out", tmp_path, *as_flags(WALKERS)]
    with subprocess.Popen(command, stderr=child_side) as child:
        os.close(child_side)
        shown, deadline = b"", time.monotonic() + 60
        try:
            while b"steps/s" not in shown and time.monotonic() < deadline:
                shown += os.read(terminal, 4096)
            second = subprocess.run(
                [*command, "--force"], capture_output=True, timeout=60, check=False
            )
        finally:
            child.send_signal(number)
        assert child.wait(60) == 128 + number
    os.close(terminal)
    assert b"left" in shown and b"another run" in second.stderr
    steps = json.loads((tmp_path / "run.json").read_text())["steps"]
    assert (tmp_path / "series.csv").read_text().splitlines()[-1].startswith(f"{steps},")
    assert len((tmp_path / "agents.csv").read_text().splitlines()) == 21


def test_help_and_version(run):
    assert "--print-config" in run("--help").out
    assert run("--version").out.startswith("morula 0.")
