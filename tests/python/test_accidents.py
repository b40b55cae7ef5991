"""Ordinary use that must not crash or hang: kept arrays, forks, Ctrl-C, threads and ranks."""

import gc
import os
import signal
import subprocess
import sys
import textwrap
import threading

import morula
import numpy as np
import pytest
from conftest import BUILD, box, launcher, needs_mpi

KEYS = box(200, 200, 200) | {"type.a.count": 5000, "mechanics.mass": 10, "time.step": 0.1}
OPENING = f"import numpy as np\nimport morula\nKEYS = {KEYS}\n"


def script(tmp_path, text, ranks=0):
    (tmp_path / "script.py").write_text(OPENING + textwrap.dedent(text))
    command = [*launcher(ranks), sys.executable, "-B", "script.py"]
    return subprocess.Popen(
        command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def output_of(process):
    try:
        out, err = process.communicate(timeout=200)
    finally:
        process.kill()
    assert process.returncode == 0, err
    return out


def test_what_is_kept_outlives_the_rows():
    sim = morula.Simulation(KEYS)
    kept = []
    sim.behaviour(lambda cells, dt: kept.append((cells, cells["x"])))
    sim.run(steps=1)
    cells, x = kept[0]
    outside, copies = sim.cells["x"], (x.copy(), sim.cells["x"])
    sim.cells.add({"x": np.linspace(0, 200, 300000), "y": 1.0})
    sim.close()
    gc.collect()
    assert (x == copies[0]).all() and (outside == copies[1]).all()
    for stale in (lambda: cells["y"], cells.random, lambda: sim.cells["x"]):
        with pytest.raises(morula.Error, match="earlier step|closed"):
            stale()


def test_a_simulation_can_be_collected_while_cffi_holds_its_lock(tmp_path):
    """The collector runs at any allocation, such as one of cffi's as it parses a type."""
    text = """
        import gc

        gc.disable()
        sim = morula.Simulation(KEYS)
        sim.run(steps=1)
        scratch, cycle = sim._life.engine.scratch, [sim]
        cycle.append(cycle)
        del sim, cycle
        print(scratch.exists())
        with morula._library.ffi._lock:
            gc.collect()
        print(scratch.exists())
        """
    assert output_of(script(tmp_path, text)) == "True\nFalse\n"


def test_a_behaviour_cannot_pull_the_rows_from_under_itself():
    sim = morula.Simulation(KEYS)
    for change in (lambda: sim.cells.add({"x": [1], "y": [1]}), sim.run, sim.close):
        meddle = sim.behaviour(lambda cells, dt, change=change: change())
        with pytest.raises(morula.Error, match="a behaviour changes only|within its run"):
            sim.run(steps=1)
        sim.remove_behaviour(meddle)
    assert sim.step == 0 and len(sim.cells) == 5000


def test_a_mistake_before_the_start_can_be_mended():
    sim = morula.Simulation(KEYS)
    sim.type("a", divison=1)
    with pytest.raises(morula.Error, match="did you mean 'type.a.division'"):
        sim.run(steps=1)
    sim.type("a", divison=None)
    sim.cells.add({"x": [1], "y": [1], "diameter": [-1]})
    with pytest.raises(morula.Error, match="the table of cells, line 2"):
        sim.run(steps=1)
    with pytest.raises(morula.Error, match="'y' has no number in row 1"):
        sim.cells.add({"x": [1, 2], "y": [1, None]})
    sim.run(steps=1)


def test_a_notice_is_a_warning_at_the_users_line():
    with pytest.warns(morula.Notice, match="unstable") as caught:
        morula.Simulation(KEYS | {"time.step": 50}).run(steps=1)
    assert caught[0].filename == __file__


def test_other_threads_run_while_the_engine_does():
    sim, stop, turns = morula.Simulation(KEYS, threads=1), threading.Event(), []
    sim.run(steps=1)

    def look():
        while not stop.wait(0.001):
            turns.append(morula._library.lib.mor_sim_step(sim._life.engine.handle))

    thread = threading.Thread(target=look)
    thread.start()
    morula._stepping.SECONDS_A_CALL, usual = 1e9, morula._stepping.SECONDS_A_CALL
    sim.run(steps=300)  # That is now one call into C.
    morula._stepping.SECONDS_A_CALL = usual
    stop.set()
    thread.join()
    assert any(1 < step < 301 for step in turns)


@pytest.mark.parametrize("backend", ["cpu", "opencl"])
def test_ctrl_c_ends_a_run_between_steps(tmp_path, backend):
    if backend == "opencl" and not (BUILD / "lib/morula/opencl.so").exists():
        pytest.skip("built without OpenCL")
    process = script(
        tmp_path,
        f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sim, other = (morula.Simulation(KEYS, backend={backend!r}) for _ in range(2))
        sim.at(0.3, lambda: print("running", flush=True))
        try:
            sim.run(steps=10**9)
        except KeyboardInterrupt:
            sim.run(steps=2)
        other.run(steps=sim.step)
        print(sim.cells.to_pandas().equals(other.cells.to_pandas()))
        """,
    )
    assert process.stdout.readline() == "running\n"
    process.send_signal(signal.SIGINT)
    assert output_of(process) == "True\n"


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_multiprocessing_works_after_the_parent_has_run(tmp_path, method):
    text = f"""
        import multiprocessing

        def spread(seed):
            sim = morula.Simulation(KEYS, seed=seed, threads=2)
            sim.run(steps=3)
            return sim.cells["x"].sum()

        if __name__ == "__main__":
            held = morula.Simulation(KEYS, threads=2)
            held.run(steps=1)
            own = [spread(seed) for seed in range(3)]
            with multiprocessing.get_context({method!r}).Pool(2) as pool:
                print(pool.map(spread, range(3)) == own, len(set(own)))
            held.run(steps=1)
            print(len(held.series))
        """
    assert output_of(script(tmp_path, text)) == "True 3\n3\n"


MODEL = """
    import hashlib, os

    def build(jit):
        sim = morula.Simulation(KEYS | {"snapshot.every": 2}, out=f"{jit}", force=True)
        field = sim.field("c", diffusion=50, spacing=20, method="direct")
        sim.column("u")
        sim.cells.add({"x": np.linspace(1, 199, 50), "y": 5.0, "z": 100.0, "type": "a"})
        sim.cells["u"] = np.arange(len(sim.cells))
        sim.at(0.1, lambda: field.fill(np.arange(10)[:, None, None]))
        sim.at(0.2, lambda: sim.cells.add({"x": [9.0, 9.0], "y": 9.0, "z": [9.0, 190.0]}))

        @sim.behaviour(jit=jit)
        def live(cells, dt):
            cells["u"] = cells.mean_touching("u") + cells.sample(field)
            cells.secrete(field, cells.random())
            cells.divide(cells.random() < 0.02)

        return sim

    for jit in (False, True):
        sim = build(jit)
        sim.run(steps=4)
        parts = sim.cells.to_pandas().to_csv(), sim.series.to_csv(), sim.cells.contacts().tobytes()
        last = morula.load(f"{jit}").snapshots[-1]
        assert (last.fields["c"] == sim.fields["c"]).all()
        assert (last.cells["u"] == sim.cells["u"]).all()
        digest = hashlib.sha256(repr(parts).encode() + sim.fields["c"].tobytes()).hexdigest()
        os.write(1, f"{digest}\\n".encode())
    """


@needs_mpi
def test_every_rank_gets_what_one_process_does(tmp_path):
    alone = output_of(script(tmp_path, MODEL)).split()
    assert sorted(output_of(script(tmp_path, MODEL, ranks=2)).split()) == sorted(2 * alone)


@needs_mpi
def test_an_exception_on_one_rank_ends_them_all(tmp_path):
    text = """
        sim = morula.Simulation(KEYS)
        sim.behaviour(lambda cells, dt: 1 / int(17 not in cells["id"]))
        sim.run(steps=3)
        """
    process = script(tmp_path, text, ranks=2)
    _, err = process.communicate(timeout=200)
    assert process.returncode != 0 and ("ZeroDivisionError" in err or "another rank" in err)


def test_nothing_is_left_behind(tmp_path):
    (tmp_path / "scratch").mkdir()
    os.environ["TMPDIR"] = str(tmp_path / "scratch")
    try:
        output_of(script(tmp_path, "sim = morula.Simulation(KEYS); sim.view(); sim.run(steps=2)"))
    finally:
        del os.environ["TMPDIR"]
    assert not list((tmp_path / "scratch").iterdir())


@pytest.mark.skipif(not (BUILD / "tests/libgpu_mask.so").exists(), reason="built without OpenCL")
def test_a_fit_works_after_the_parent_has_used_a_gpu(tmp_path, monkeypatch):
    monkeypatch.setenv("LD_PRELOAD", str(BUILD / "tests/libgpu_mask.so"))
    monkeypatch.setenv("GPU_MASK", "amd")
    text = """
        import os, warnings

        def notices_of(count, backend="auto"):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                keys = {"space.min": "0,0,0", "space.max": "400,400,400", "type.a.count": count}
                morula.Simulation(keys, backend=backend).run(steps=1)
            return " ".join(str(warning.message) for warning in caught)

        def simulate(values, seed):
            assert "fork" not in notices_of(500) and "fork" in notices_of(12000)
            try:
                notices_of(500, "opencl")
            except morula.Error as error:
                assert "does not survive a fork" in str(error)
                assert os.environ["MORULA_JOB_SLOT"] in ("0", "1")
                assert os.environ["MORULA_JOB_SLOTS"] == "2"
                return [values["k"], 2 * values["k"]]

        assert "fork" not in notices_of(12000)
        print(round(morula.fit(simulate, [3, 6], {"k": 2}, seeds=[1], jobs=2).values["k"], 2))
        """
    assert output_of(script(tmp_path, text)) == "3.0\n"
