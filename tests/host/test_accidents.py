"""What befalls runs: signals, kills, full disks, moved folders, limits, and each other."""

import json
import os
import random
import re
import shutil
import signal
import subprocess
import time

import h5py
import pytest
from conftest import BUILD, SANITIZED, box, launcher, needs_mpi, program

QUIET = ["--backend", "cpu", "--threads", "1", "--quiet", "--set", "output.report=no"]
TURNOVER = {
    **box(200, 200, 200),
    "time.step": 1,
    "mechanics.enabled": "no",
    "type.a.count": 100,
    "type.a.division": 0.001,
    "type.a.death": 0.001,
}
SETS = [f"--set={key}={value}" for key, value in TURNOVER.items()]
ENDLESS = ["--steps", "100000000"]


def works(*command):
    found = shutil.which(command[0])
    return found and subprocess.run(command, capture_output=True, check=False).returncode == 0


needs_strace = pytest.mark.skipif(
    SANITIZED or not works("strace", "-o", os.devnull, "true"),
    reason="needs strace, leave to trace, and a build without sanitizers",
)
needs_mounts = pytest.mark.skipif(
    not works("unshare", "-Urm", "mount", "-t", "tmpfs", "none", "/tmp"),
    reason="no file system can be mounted here",
)


def tissue(*flags):
    return [str(word) for word in (program("tissue"), *QUIET, *flags)]


def call(command, **options):
    return subprocess.run(
        command, capture_output=True, text=True, timeout=300, check=False, **options
    )


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


@pytest.fixture
def begin():
    """Starts a run that will not end by itself, and waits until it has its folder."""
    children = []

    def start(folder, *flags, **options):
        command = tissue("--out", folder, *ENDLESS, *(flags or SETS))
        children.append(subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options))
        wait_for((folder / "run.json").exists)
        return children[-1]

    yield start
    for child in children:
        child.kill()
        child.wait()
        child.stderr.close()


def record_of(folder):
    return json.loads((folder / "run.json").read_text())


def failing(calls, error, *more):
    inject = ":".join([f"inject={calls}", f"error={error}", *more])
    return ["strace", "-f", "-o", os.devnull, "-e", f"trace={calls}", "-e", inject]


def mounted(script, *command):
    return call(["unshare", "-Urm", "sh", "-c", script, "sh", *command])


@pytest.mark.parametrize("number", [signal.SIGHUP, signal.SIGUSR1, signal.SIGUSR2, signal.SIGXCPU])
def test_an_ordinary_signal_stops_a_run_cleanly(begin, tmp_path, number):
    folder = tmp_path / "run"
    child = begin(folder, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL))
    child.send_signal(number)
    assert child.wait() == 128 + number and record_of(folder)["status"] == "stopped"
    assert (folder / "checkpoint.h5").exists() and (folder / "series.csv").read_text()[-1] == "\n"


def test_an_ignored_hang_up_stays_ignored(begin, tmp_path):
    child = begin(tmp_path / "run", preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_IGN))
    child.send_signal(signal.SIGHUP)
    size = (tmp_path / "run/series.csv").stat().st_size
    wait_for(lambda: (tmp_path / "run/series.csv").stat().st_size > size + 10000)
    child.terminate()
    assert child.wait() == 128 + signal.SIGTERM


def test_a_run_that_is_killed_again_and_again_ends_as_an_unbroken_one(run, tmp_path):
    folder, moments = tmp_path / "killed", random.Random(14)
    flags = ["--out", folder, *SETS, "--checkpoint-every", 40, "--snapshot-every", 400]
    reached = 0
    for attempt in range(100):
        written = (folder / "run.json").stat().st_mtime_ns if folder.exists() else 0
        with subprocess.Popen(tissue(*flags, *ENDLESS), stderr=subprocess.PIPE) as child:
            # Most kills fall among the steps, and some while the run takes over its folder.
            if not written or moments.random() < 0.8:
                wait_for(
                    lambda: (
                        child.poll() is not None
                        or any(p.stat().st_mtime_ns > written for p in folder.glob("run.json"))  # noqa: B023
                    )
                )
            # However slow the disk is, some attempts get past the next checkpoint.
            if attempt % 20 == 10:
                wait_for(lambda: max(steps_in(folder)) > reached + 41)  # noqa: B023
            time.sleep(moments.uniform(0, 0.02))
            child.kill()
            assert child.wait() == -signal.SIGKILL, child.stderr.read()
        assert record_of(folder)["status"] == "running"
        reached = max(reached, record_of(folder)["steps"], *steps_in(folder))
        flags = ["--resume", folder]
    ended = run(*flags, "--steps", reached + 90, out=folder)
    assert (
        reached > 200 and ended.outputs() == run("--steps", reached + 90, keys=TURNOVER).outputs()
    )


def steps_in(folder):
    return [
        int(step) for step in re.findall(r"^(\d+),", (folder / "series.csv").read_text(), re.M)
    ] or [0]


def killed_with_a_long_series(begin, folder):
    child = begin(folder, *SETS, "--checkpoint-every", 300)
    copy = folder / "checkpoint/series.copy"
    wait_for(lambda: copy.exists() and copy.stat().st_size > 20000)
    child.kill()
    child.wait()
    return max(steps_in(folder)) + 700


@pytest.mark.parametrize("lost", ["series.csv", "checkpoint/series.copy"])
def test_a_checkpoint_finds_its_series_in_either_place(run, begin, tmp_path, lost):
    folder = tmp_path / "run"
    steps = killed_with_a_long_series(begin, folder)
    (folder / lost).write_text("spoilt\n")
    ended = run("--resume", folder, "--steps", steps, out=folder)
    assert ended.outputs() == run("--steps", steps, keys=TURNOVER).outputs()
    assert not (folder / "checkpoint").exists()


def test_a_checkpoint_without_its_series_says_so(run, begin, tmp_path):
    folder = tmp_path / "run"
    steps = killed_with_a_long_series(begin, folder)
    shutil.rmtree(folder / "checkpoint")
    (folder / "series.csv").write_text("spoilt\n")
    assert "series.csv is damaged" in run("--resume", folder, code=2).err
    (folder / "series.csv").unlink()
    ended = run("--resume", folder, "--steps", steps)
    assert "starts at the checkpoint's step" in ended.err and ended.series("step")[0] >= 300
    assert ended.rows() == run("--steps", steps, keys=TURNOVER).rows()


def test_a_long_lineage_and_log_of_changes_are_not_written_anew(run, begin, tmp_path):
    folder, plan = tmp_path / "run", tmp_path / "plan.csv"
    plan.write_text("time,name,value,every\n0,type.a.kill,0.0001,1\n")
    keys = {
        **TURNOVER,
        "type.a.count": 1000,
        "type.a.division": 0.0021,
        "type.a.death": 0.002,
        "output.lineage": "yes",
        "steering.file": plan,
    }
    child = begin(folder, *[f"--set={k}={v}" for k, v in keys.items()], "--checkpoint-every", 300)
    copies = [folder / "checkpoint/lineage.copy", folder / "checkpoint/past.copy"]
    wait_for(lambda: all(copy.exists() and copy.stat().st_size > 90000 for copy in copies))
    child.kill()
    child.wait()
    with h5py.File(folder / "checkpoint.h5") as file:
        assert "lineage" not in file and "steering/past" not in file
        assert file.attrs["morula_checkpoint_version"] == 3

    for copy in copies:
        whole = copy.read_bytes()
        copy.write_bytes(b"spoilt" + whole)
        assert f"{copy.name} is damaged" in run("--resume", folder, code=2).err
        copy.unlink()
        assert "whole folder" in run("--resume", folder, code=2).err
        copy.write_bytes(whole)

    steps = max(steps_in(folder)) + 700
    ended = run("--resume", folder, "--steps", steps, out=folder)
    unbroken = run("--steps", steps, keys=keys)
    for name in ("lineage.csv", "steering.csv", "agents.csv", "series.csv"):
        assert (ended.folder / name).read_bytes() == (unbroken.folder / name).read_bytes()
    assert not (folder / "checkpoint").exists()
    with h5py.File(folder / "checkpoint.h5") as file:
        assert "lineage" in file and file.attrs["morula_checkpoint_version"] == 2


@needs_strace
def test_bytes_written_grow_with_the_steps_and_not_their_square(tmp_path):
    def written(steps):
        trace = ["strace", "-f", "-o", tmp_path / "trace", "-e", "trace=write,pwrite64"]
        flags = ["--steps", steps, "--checkpoint-every", 500, "--out", tmp_path / str(steps)]
        assert call(trace + tissue(*SETS, "--set=type.a.count=1", *flags)).returncode == 0
        return sum(map(int, re.findall(r"= (\d+)$", (tmp_path / "trace").read_text(), re.M)))

    assert written(30000) < 12 * written(3000)


def test_a_moved_folder_keeps_its_run(run, begin, tmp_path):
    folder = tmp_path / "run"
    child = begin(folder, *SETS, "--snapshot-every", 5000)
    moved = folder.rename(tmp_path / "moved")
    successor = run("--steps", 3, "--seed", 2, keys=TURNOVER, out=folder)
    before = {path: path.read_bytes() for path in folder.rglob("*")}
    child.terminate()
    assert child.wait() == 128 + signal.SIGTERM
    assert {path: path.read_bytes() for path in successor.folder.rglob("*")} == before
    assert record_of(moved)["status"] == "stopped" and (moved / "checkpoint.h5").exists()


def test_a_run_whose_folder_is_removed_ends(begin, tmp_path):
    folder = tmp_path / "run"
    child = begin(folder)
    shutil.rmtree(folder)
    folder.mkdir()
    assert child.wait(60) == 1 and "was removed" in child.stderr.read()
    assert not list(folder.iterdir())


def test_inputs_are_recorded_resolved_and_a_change_is_noticed(run, begin, save, tmp_path):
    (tmp_path / "study").mkdir()
    table = save("x,y\n0,0\n15,0\n9,19\n", "study/cells.csv")
    save("x,y\n1,1\n")
    folder = tmp_path / "run"
    child = begin(folder, "--config", save("[input]\nagents = cells.csv\n", "study/m.ini"))
    child.kill()
    child.wait()
    assert record_of(folder)["inputs"]["input.agents"]["path"] == str(table)
    table.write_text("x,y\n0,0\n15,0\n")
    again = run("--resume", folder, "--steps", 3, "--checkpoint-every", 3, out=folder)
    assert len(again.rows()) == 2 and "has changed since" in again.err
    assert "has changed" not in run("--resume", folder, "--steps", 4, out=folder).err
    table.write_text("x,y\n0,0\n")
    later = run("--resume", folder, "--steps", 5, out=folder)
    assert len(later.rows()) == 2 and "goes on with what it read" in later.err


@needs_strace
def test_all_is_synced_before_the_run_is_called_done(tmp_path):
    trace = ["strace", "-f", "-y", "-o", tmp_path / "trace", "-e", "trace=fsync,/^rename"]
    flags = ["--steps", 2, "--snapshot-every", 2, "--out", tmp_path / "run"]
    assert call(trace + tissue(*SETS, *flags)).returncode == 0
    calls = (tmp_path / "trace").read_text()
    before, after = calls.rsplit('run.json")', 1)
    for path in [tmp_path / "run", *(tmp_path / "run").rglob("*")]:
        assert re.search(rf"fsync\(\d+<{re.escape(str(path))}(\.part)?>", before), path
    assert "fsync" in after


@needs_strace
@pytest.mark.parametrize(
    ("calls", "error", "when"),
    [("pwrite64", "EDQUOT", "30+"), ("pwrite64", "EIO", "3+"), ("fsync", "EIO", "4")],
)
def test_a_failed_write_gives_status_1(tmp_path, calls, error, when):
    flags = ["--steps", 2, "--checkpoint-every", 1, "--out", tmp_path / "run"]
    done = call(failing(calls, error, f"when={when}") + tissue(*SETS, *flags))
    assert done.returncode == 1 and "cannot write" in done.stderr and "HDF5" not in done.stderr
    assert record_of(tmp_path / "run")["status"] == "failed"


@needs_strace
def test_a_file_system_that_cannot_sync_or_lock(begin, tmp_path):
    limited = failing("fsync,flock", "EINVAL")
    flags = ["--steps", 2, "--checkpoint-every", 1, "--out", tmp_path / "a"]
    assert call(limited + tissue(*SETS, *flags)).returncode == 0
    assert (tmp_path / "a/checkpoint.h5").exists()
    child = begin(tmp_path / "b")
    resume = limited + tissue("--resume", tmp_path / "b", "--steps", 2)
    assert "another run is writing" in call(resume).stderr
    child.kill()
    child.wait()
    assert call(resume).returncode == 0


@needs_mounts
def test_a_disk_that_is_full_at_the_start(tmp_path):
    script = f"""cd {tmp_path} && mount -t tmpfs -o size=256k none . && cd {tmp_path}
        cat /dev/zero > ballast; "$@"; echo $?; rm ballast; "$@"; echo $?"""
    done = mounted(script, *tissue(*SETS, "--steps", 3, "--out", "run"))
    assert done.stdout.split() == ["1", "0"] and "run/run.json': No space" in done.stderr


@needs_mounts
def test_a_disk_that_fills_up_loses_nothing(run, tmp_path):
    (tmp_path / "disk").mkdir()
    script = f"""cd {tmp_path} && mount -t tmpfs -o size=300k none disk
        "$@"; echo $?; cp -r disk/run saved"""
    done = mounted(script, *tissue(*SETS, *ENDLESS, "--checkpoint-every", 900, "--out", "disk/run"))
    folder = tmp_path / "saved"
    assert done.stdout.split() == ["1"] and "No space" in done.stderr
    assert (folder / "series.csv").read_text()[-1] == "\n" and not list(folder.rglob("*.part"))
    steps = max(steps_in(folder)) + 5
    ended = run("--resume", folder, "--steps", steps, out=folder)
    assert ended.outputs() == run("--steps", steps, keys=TURNOVER).outputs()


def in_cgroup(membership, files, *command):
    """Runs a command that is shown these files in place of the kernel's."""
    lines = ["mount -t tmpfs none /sys/fs/cgroup", "cd /sys/fs/cgroup"]
    lines += [f"mkdir -p $(dirname {name}); echo {text} > {name}" for name, text in files.items()]
    lines += [f"echo {membership} > own", "mount --bind own /proc/$$/cgroup"]
    return mounted("set -e;" + ";".join(lines) + ';unset OMP_NUM_THREADS; exec "$@"', *command)


@needs_mounts
@pytest.mark.skipif(SANITIZED, reason="a sanitizer's own memory is beyond the guard")
@pytest.mark.parametrize(
    ("membership", "files"),
    [
        ("0::/job/step", {"job/memory.max": 200_000_000, "job/step/memory.max": "max"}),
        ("0::/", {"memory.max": 200_000_000}),
        ("4:memory:/job/step", {"memory/job/memory.limit_in_bytes": 200_000_000}),
    ],
)
def test_a_containers_memory_limit_is_heeded(tmp_path, membership, files):
    flags = [*SETS, "--set=type.a.division=0.2", "--steps", 55, "--out", tmp_path / "run"]
    done = in_cgroup(membership, files, *tissue(*flags))
    assert done.returncode == 1 and re.search(r"and [\d.e-]+ GB is free", done.stderr), done.stderr
    assert " -" not in done.stderr
    assert 60e6 < record_of(tmp_path / "run")["peak_memory_bytes"] < 200e6


@needs_mounts
@pytest.mark.parametrize(("cached", "code"), [(0, 1), (8_000_000_000, 0)])
def test_other_processes_count_against_the_limit_but_cached_files_do_not(tmp_path, cached, code):
    files = {
        "memory.max": 9_000_000_000,
        "memory.current": 8_990_000_000,
        "memory.stat": f"inactive_file {cached}",
    }
    flags = [*SETS, "--set=type.a.count=300000", "--steps", 0, "--out", tmp_path / "run"]
    assert in_cgroup("0::/", files, *tissue(*flags)).returncode == code


@needs_mounts
@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
@pytest.mark.parametrize(
    ("membership", "files", "limited"),
    [
        ("0::/job", {"job/cpu.max": "100000 100000"}, True),
        ("0::/job", {"job/cpu.max": "max 100000"}, False),
        (
            "3:cpu,cpuacct:/a/b",
            {"cpu/a/cpu.cfs_quota_us": 500, "cpu/a/cpu.cfs_period_us": 1000},
            True,
        ),
        (
            "3:cpu,cpuacct:/a",
            {"cpu/a/cpu.cfs_quota_us": -1, "cpu/a/cpu.cfs_period_us": 1000},
            False,
        ),
    ],
)
def test_a_containers_cpu_quota_is_heeded(tmp_path, membership, files, limited):
    flags = ["--backend", "cpu", "--steps", "0", "--out", tmp_path / "run"]
    assert in_cgroup(membership, files, program("tissue"), *SETS, *flags).returncode == 0
    assert (record_of(tmp_path / "run")["threads"] == 1) == limited


def test_closed_streams_harm_nothing(run, tmp_path):
    loud = [program("tissue"), *SETS, "--backend", "cpu", "--steps", "5", "--serve", "0"]
    closed = call(["sh", "-c", '"$@" <&- >&- 2>&-', "sh", *loud, "--out", tmp_path / "run"])
    expected = run("--steps", 5, keys=TURNOVER).outputs()["series.csv"]
    assert closed.returncode == 0 and (tmp_path / "run/series.csv").read_bytes() == expected
    reader, writer = os.pipe()
    os.close(reader)
    command = sweep(tmp_path, "--seeds", "3", "--", *SETS)
    assert subprocess.run(command, stdout=writer, stderr=writer, check=False).returncode == 0
    os.close(writer)


def sweep(folder, *flags):
    own = [BUILD / "bin/morula", "sweep", "tissue", "--out", folder / "sweep"]
    return [*own, *flags, *QUIET, "--steps", "2"]


def test_a_sweep_compares_the_files_that_its_config_names(save, tmp_path):
    table = save("x,y\n0,0\n")
    command = sweep(
        tmp_path, "--seeds", "2", "--", "--config", save("[input]\nagents=cells.csv", "m.ini")
    )
    assert call(command).returncode == call(command).returncode == 0
    table.write_text("x,y\n0,1\n")
    done = call(command)
    assert done.returncode == 2 and "input files" in done.stderr


def test_a_sweep_does_not_write_into_its_successor(tmp_path):
    command = sweep(tmp_path, "--seeds", "900", "--jobs", "1", "--", *SETS)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as child:
        assert "done" in child.stderr.readline()
        (tmp_path / "sweep").rename(tmp_path / "moved")
        (tmp_path / "sweep").mkdir()
        assert "was moved or removed" in child.stderr.read() and child.wait() == 1
    assert not (tmp_path / "sweep/summary.csv").exists()


def test_a_sweeps_one_column_may_have_a_space(save, tmp_path):
    table = save("type.T cell.count\n3\n5\n", "plan.csv")
    sets = [f"--set={key}={value}" for key, value in box(90, 90, 90).items()]
    assert call(sweep(tmp_path, "--table", table, "--", *sets)).returncode == 0
    counts = [len(p.read_text().splitlines()) - 1 for p in tmp_path.glob("sweep/**/agents.csv")]
    assert sorted(counts) == [3, 5]


def on_two_ranks(folder, script):
    script = "r=$OMPI_COMM_WORLD_RANK; " + script
    return call([*launcher(2), "sh", "-c", script, "sh", *tissue(*SETS, "--steps", 4)], cwd=folder)


@needs_mpi
@pytest.mark.parametrize(
    ("script", "named"),
    [
        ('"$@" --out run$r', "--out is 'run0' on rank 0 and 'run1' on rank 1"),
        ('"$@" --out run --seed $r', "run.seed is '0' on rank 0 and '1'"),
        ('"$@" --out run --set type.t$r.speed=1', "type.t0"),
        (
            'mkdir $r; cd $r; printf "x,y\\n1,$r\\n" >c.csv; "$@" --out ../run --agents c.csv',
            "input.agents",
        ),
    ],
)
def test_ranks_that_differ_are_refused(tmp_path, script, named):
    done = on_two_ranks(tmp_path, script)
    assert done.returncode == 2 and named in done.stderr and "MORULA_ALONE=1" in done.stderr
    assert not list(tmp_path.glob("run*"))


@needs_mpi
def test_a_ranks_script_may_do_several_things(run, tmp_path):
    script = """[ $r = 1 ] && "$1" --version; "$@" --out a --threads $((r + 1)) && "$@" --out b &&
        MORULA_ALONE=1 "$@" --out own$r --seed $((r + 1))"""
    # Open MPI itself fails about one second start in a hundred, as docs/clusters.md says.
    for attempt in range(4):
        folder = tmp_path / f"attempt{attempt}"
        folder.mkdir()
        done = on_two_ranks(folder, script)
        if done.returncode == 0 or not (folder / "a/agents.csv").exists():
            break
    assert done.returncode == 0 and done.stdout.count("morula ") == 1, done.stderr
    assert [record_of(folder / name)["ranks"] for name in ("a", "b", "own0", "own1")] == [
        2,
        2,
        1,
        1,
    ]
    expected = run("--steps", 4, keys=TURNOVER).outputs()["agents.csv"]
    names = ("a", "b", "own0", "own1")
    same = [(folder / name / "agents.csv").read_bytes() == expected for name in names]
    assert same == [True, True, True, False]
