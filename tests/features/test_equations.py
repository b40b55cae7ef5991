"""ODEs in cells, against scipy and closed forms."""

import numpy as np
import pytest
from conftest import ROOT, box, needs_mpi
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.spatial import KDTree

STILL = box(400, 100, 100) | {"edition": 2, "mechanics.enabled": "false"}
FUEL = {"field.fuel.diffusion": 0, "field.fuel.spacing": 20, "field.fuel.initial": 3}


def odes(of="a", **rates):
    return {f"type.{of}.ode.{name}": rate for name, rate in rates.items()}


def row_of_cells(save, *rows, header="x,y,z,type,diameter"):
    lines = [",".join(map(str, (x, 50, 50, *rest))) for x, *rest in rows]
    return {"input.agents": save("\n".join([header, *lines]) + "\n")}


@pytest.mark.parametrize("step", [0.5, 20, 200])
def test_a_stiff_oscillator_follows_scipy_at_any_step(run, save, step):
    stiffness = [0.5, 8, 300]
    rows = [(20 + 50 * i, "a", 10, mu) for i, mu in enumerate(stiffness)]
    keys = STILL | FUEL | row_of_cells(save, *rows, header="x,y,z,type,diameter,mu")
    keys |= odes(u="v", v="mu*(1 - u^2)*v - u + k*fuel*sin(time/7)")
    keys |= {"column.u": 2, "input.keep": "mu", "parameter.k": "6 /h", "time.step": step}
    result = run("--until", 200, keys=keys)
    for mu, u in zip(stiffness, result.column("u"), strict=True):
        wanted = solve_ivp(
            lambda t, y, mu=mu: [y[1], mu * (1 - y[0] ** 2) * y[1] - y[0] + 0.3 * np.sin(t / 7)],
            (0, 200),
            [2, 0],
            method="LSODA",
            rtol=1e-10,
            atol=1e-12,
        )
        assert u == pytest.approx(wanted.y[0, -1], rel=1e-3)


def test_types_have_their_own_equations_and_the_dead_have_none(run, save):
    rows = [(20, "a", 10, 0), (70, "b", 6, 0), (120, "c", 10, 0), (170, "a", 10, 1)]
    keys = STILL | row_of_cells(save, *rows, header="x,y,z,type,diameter,dead")
    keys |= odes(u="1") | odes("b", u="volume + x") | {"type.a.dead_duration": 1000, "time.step": 5}
    assert run("--until", 10, keys=keys).column("u") == pytest.approx(
        [10, 10 * (36 * np.pi + 70), 0, 0]
    )


def test_touching_cells_couple_with_an_error_that_halves_with_the_step(run, save):
    rows = [(20, "a", 10, 1), (29, "a", 10, 0), (38, "a", 10, 0), (200, "a", 10, 5)]
    keys = STILL | row_of_cells(save, *rows, header="x,y,z,type,diameter,u") | {"column.u": 0}
    keys |= odes(u="0.1*(touching_sum(u) - touching_count*u)", seen="touching_mean(diameter)")
    wanted = expm(np.array([[-1, 1, 0], [1, -2, 1], [0, 1, -1]])) @ [1, 0, 0]
    results = [run("--until", 10, keys=keys | {"time.step": step}) for step in (0.2, 0.1)]
    errors = [abs(result.column("u")[:3] - wanted).max() for result in results]
    assert errors[1] < 3e-3 and errors[0] / errors[1] == pytest.approx(2, rel=0.05)
    assert results[1].column("u")[3] == 5 and results[1].column("seen") == pytest.approx(
        [100, 100, 100, 0]
    )


@pytest.mark.parametrize("step", [1, 4])
def test_a_variable_drives_the_cell_through_a_rule(run, save, step):
    rules = save("a,custom:clock,increases,apoptosis,0.05,30,64,0\n", "rules.csv")
    keys = (
        STILL | odes(clock="0.5") | {"type.a.count": 8000, "rules.file": rules, "time.step": step}
    )
    living = run("--until", 80, keys=keys).series("live_a")[-1]
    assert living / 8000 == pytest.approx(np.exp(-0.05 * (20 - step / 2)), abs=0.02)


def test_a_rule_and_a_schedule_drive_the_equations(run, save):
    rules = save("a,fuel,increases,custom:supply,4,3,2,0\n", "rules.csv")
    plan = save("time,name,value\n12,parameter.k,10\n", "plan.csv")
    keys = STILL | FUEL | odes(u="k*supply") | {"type.a.count": 1, "rules.file": rules}
    keys |= {"column.supply": 0, "parameter.k": 1, "time.step": 4}
    assert run("--until", 20, "--replay", plan, keys=keys).column("u") == pytest.approx(
        [2 * (12 + 80)]
    )


def test_a_division_copies_halves_or_resets(run):
    keys = STILL | odes(level="1", amount="0", age="1") | {"type.a.count": 1, "time.step": 1}
    keys |= {"type.a.cycle": "G", "type.a.phase.G.duration": 10, "type.a.start_phase": "first"}
    keys |= {"column.amount": 8, "column.amount.division": "halve", "column.age.division": "reset"}
    result = run("--until", 25, keys=keys)
    assert list(result.column("amount")) == [2] * 4
    assert result.column("level") == pytest.approx([25] * 4)
    assert result.column("age") == pytest.approx([5] * 4, abs=1)


@pytest.mark.parametrize(
    "keys, words",
    [
        (
            odes(u="1 + fule"),
            "at character 5, 'fule' is no column, field or parameter; did you mean 'fuel'?",
        ),
        (odes(u="0*t"), "did you mean 'time'?"),
        (odes(u="2 u"), "type.a.ode.u = '2 u': at character 3, an operator is missing"),
        (odes(u="touching_sum(fuel)"), "'fuel' is no column of numbers"),
        (odes(u="fuel") | {"parameter.fuel": 1}, "more than one of"),
        (odes(fuel="1"), "more than one of"),
        (odes(x="1"), "keeps the column 'x' itself"),
        (
            odes(u="1/u"),
            "type.a.ode.u: the equations of cell 0 cannot be solved in the step from 0 min",
        ),
        (odes(u="1", v="exp(v)"), "type.a.ode.v: the equations"),
    ],
)
def test_a_fault_is_named(run, keys, words):
    code = 1 if "equations" in words else 2
    assert (
        words
        in run(
            "--steps", 3, keys=STILL | FUEL | {"type.a.count": 1, "time.step": 1} | keys, code=code
        ).err
    )


def test_variables_leave_a_table_its_places_and_sizes(run, save):
    keys = STILL | odes(X="1", Z="1", Volume="1") | {"time.step": 1}
    result = run(
        "--steps", 2, keys=keys | {"input.agents": save("x,y,z,type,volume,X\n5,6,7,a,4189,3\n")}
    )
    names = "x", "z", "diameter", "X", "Z", "Volume"
    assert [result.column(name)[0] for name in names] == pytest.approx(
        [5, 7, 20, 5, 2, 2], rel=1e-4
    )


def test_a_rule_cannot_set_a_variable(run, save):
    keys = (
        STILL
        | odes(u="1")
        | {"rules.file": save("a,time,increases,custom:u,1,1,1,0\n"), "type.a.count": 1}
    )
    assert "a rule of this type sets custom:u too" in run(keys=keys, code=2).err


@pytest.mark.parametrize("step, is_noticed", [(1, False), (30, True)])
def test_an_input_that_changes_within_a_step_is_noticed(run, step, is_noticed):
    keys = (
        STILL
        | FUEL
        | odes(u="fuel")
        | {"type.a.count": 3, "field.fuel.decay": 0.02, "time.step": step}
    )
    result = run("--until", 300, keys=keys | {"parameter.unused": 1})
    assert ("hold fuel through a step" in result.err) == is_noticed
    assert "parameter.unused has no effect" in result.err


BUSY = (
    box(150, 150, 60)
    | FUEL
    | {
        "edition": 2,
        "time.step": 2,
        "field.fuel.diffusion": 100,
        "field.fuel.spacing": 30,
        "type.a.count": 1300,
        "type.a.division": 0.005,
        "type.a.death": 0.005,
        "type.a.uptake.fuel": 0.01,
        "column.v.division": "halve",
    }
    | odes(u="fuel - u*touching_mean(v)", v="u > 2 ? -v : x/100")
)


def test_the_same_bytes_on_any_threads_and_through_a_checkpoint(run):
    whole = run("--steps", 12, "--threads", 1, keys=BUSY)
    assert len(set(whole.column("u"))) > 1000
    part = run("--steps", 5, "--threads", 3, "--checkpoint-every", 99, keys=BUSY)
    resumed = run("--resume", part.folder, "--steps", 12, "--threads", 2, out=part.folder)
    assert resumed.outputs() == whole.outputs()


@needs_mpi
def test_the_same_bytes_on_ranks(run):
    results = [run("--steps", 12, "--threads", 1, keys=BUSY, ranks=ranks) for ranks in (0, 3)]
    assert results[0].outputs() == results[1].outputs()


def test_delta_and_notch_make_a_fine_pattern(run):
    result = run("--config", ROOT / "examples/delta_notch.ini")
    is_sender = result.column("delta") > 0.5
    pairs = KDTree(result.positions()).query_pairs(11, output_type="ndarray")
    assert 0.15 < is_sender.mean() < 0.4 and not is_sender[pairs].all(axis=1).any()
    assert np.mean((result.column("delta") > 0.1) & ~is_sender) < 0.05


def test_the_series_of_converge_have_the_variables_of_the_living(run, save):
    rows = [(20, "a", 10, 1, 0), (70, "a", 10, 3, 0), (120, "a", 10, 9, 1), (170, "b", 10, 7, 0)]
    keys = STILL | row_of_cells(save, *rows, header="x,y,z,type,diameter,u,dead") | odes(u="-u/10")
    keys |= {"input.keep": "u", "type.a.dead_duration": 1000}
    series = run("--until", 10, keys=keys | {"output.arrangement_every": 1}).series
    assert series("mean_u_a")[-1] == pytest.approx(2 / np.e, rel=1e-4)
    assert series("sd_u_a")[-1] == pytest.approx(1 / np.e, rel=1e-4)
