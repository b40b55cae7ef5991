"""Reactions between fields, diffusion maps and flows, against closed forms and scipy."""

import math

import numpy as np
import pytest
from conftest import BACKENDS, ROOT, box, needs_mpi, slow
from scipy.integrate import solve_ivp
from scipy.linalg import expm


def field(name, **leaves):
    return {f"field.{name}.{leaf}": value for leaf, value in leaves.items()}


def space(*sides):
    return box(*sides) | {"space.dimensions": len(sides)}


def centres(count, spacing):
    return (np.arange(count) + 0.5) * spacing


def laplacian(count, spacing):
    """Of a line of voxels with no-flux ends."""
    line = np.eye(count, k=1) + np.eye(count, k=-1)
    return (line - np.diag(line.sum(axis=0))) / spacing**2


@pytest.fixture
def npy(tmp_path):
    def write(name, values):
        np.save(tmp_path / f"{name}.npy", values)
        return tmp_path / f"{name}.npy"

    return write


@pytest.mark.parametrize("step, unit", [(0.5, 1), (40, 1), (40, 1e-21)])
def test_stiff_kinetics_follow_scipy_at_any_step_and_in_any_unit(run, step, unit):
    keys = space(30, 10) | {"time.step": step, "parameter.unit": unit, "parameter.k": "6 /h"}
    still = {"diffusion": 0, "spacing": 10}
    keys |= field("a", **still, initial=unit, reaction="-k*a + 1e3*b*c/unit + unit*x*y*time/1e5")
    keys |= field("b", **still, reaction="k*a - 1e3*b*c/unit - 3e5*b^2/unit")
    keys |= field("c", **still, reaction="3e5*b^2/unit")
    result = run("--until", 40, keys=keys)
    for place, x in enumerate(centres(3, 10)):

        def rates(time, values, x=x):
            a, b, c = values
            back, on = 1e3 * b * c - 0.1 * a, 3e5 * b**2
            return [back + x * 5 * time / 1e5, -back - on, on]

        wanted = solve_ivp(rates, (0, 40), [1, 0, 0], "Radau", rtol=1e-8, atol=1e-12).y[:, -1]
        found = [result.field(name)[0, 0, place] / unit for name in "abc"]
        assert found == pytest.approx(wanted, rel=1e-4)
    assert "notice" not in result.err


def test_the_coupling_is_of_second_order_and_auto_cuts_a_long_step(run, npy):
    """The enzyme has no reaction of its own, but must take part in the splitting."""
    x, line = centres(16, 10), laplacian(16, 10)
    start = np.array([1 + np.cos(np.pi * x / 160), x / 160, np.exp(-((x / 60) ** 2))])
    keys = space(160, 10)
    for name, values, diffusion in zip("uve", start, (40, 10, 100), strict=True):
        keys |= field(name, diffusion=diffusion, spacing=10, initial=npy(name, [values]))
    keys |= field("u", reaction="-0.3*e*u*v") | field("v", reaction="0.3*e*u*v - 0.1*v")

    def rates(_, values):
        u, v, e = values.reshape(3, -1)
        made = 0.3 * e * u * v
        return np.ravel([40 * line @ u - made, 10 * line @ v + made - 0.1 * v, 100 * line @ e])

    wanted = solve_ivp(rates, (0, 16), start.ravel(), rtol=1e-10, atol=1e-12).y[:32, -1]

    def error(step, substeps):
        result = run("--until", 16, keys=keys | {"time.step": step, "reactions.substeps": substeps})
        found = np.ravel([result.field(name) for name in "uv"])
        return np.abs(found - wanted).max(), "is too fast for 1 substeps" in result.err

    errors, notices = zip(*(error(step, 1) for step in (0.5, 0.25, 0.125, 16)), strict=True)
    assert np.log2(np.divide(errors[:2], errors[1:3])) == pytest.approx([2, 2], abs=0.05)
    assert notices == (False, False, False, True) and errors[3] > 0.02
    assert error(16, "auto")[0] < 1e-3


@pytest.mark.parametrize("step, precision", [(0.3, "double"), (30, "float")])
def test_binding_conserves_amounts_across_regions_and_in_a_flow(run, npy, step, precision):
    random = np.random.default_rng(1)
    shape = (4, 5, 6)
    a = random.random(shape) * (np.arange(6) < 3)
    b = random.random(shape) * (np.arange(6) >= 3)
    regions = npy("regions", random.choice([0, 3, 200], shape))
    keys = space(60, 50, 40) | {"time.step": step, "run.precision": precision}
    keys |= field("a", spacing=10, initial=npy("a", a), diffusion_map=regions, reaction="-9*a*b")
    keys |= field("b", spacing=10, initial=npy("b", b), diffusion=20, reaction="-9*a*b")
    keys |= field("b", boundary="periodic", flow="3,-2,1")
    keys |= field("c", spacing=10, diffusion=0, reaction="9*a*b")
    keys |= field("c", flow=npy("flow", random.normal(0, 2, (*shape, 3))))
    result = run("--until", 30, keys=keys)
    ends = [result.field(name) for name in "abc"]
    assert ends[2].sum() > 0.3 * a.sum() and min(end.min() for end in ends) >= 0
    assert ends[0].sum() + ends[2].sum() == pytest.approx(a.sum(), rel=1e-12)
    assert ends[1].sum() + ends[2].sum() == pytest.approx(b.sum(), rel=1e-12)


@slow
@pytest.mark.parametrize("step", [0.2, 5])
def test_a_fisher_front_has_its_speed(run, npy, step):
    """The front lags by Bramson's logarithm. Noise ahead of it would grow, and make it leap."""
    x = centres(1000, 2.5)
    keys = space(2500, 2.5) | {"time.step": step, "run.precision": "float"}
    keys |= field("u", diffusion=100, spacing=2.5, initial=npy("u", [x < 50]), reaction="u*(1-u)")
    totals = run("--until", 100, keys=keys).series("total_u") / 2.5**2
    speed = (totals[-1] - totals[len(totals) * 4 // 5]) / 20
    assert speed == pytest.approx(20, rel=0.02)
    assert speed == pytest.approx(20 - 15 / 90, rel=0.005)


def schnakenberg_growth(wavenumbers):
    """Of small waves in examples/turing.ini, in 1/min."""
    jacobian = 0.05 * np.array([[0.8, 1], [-1.8, -1]])
    matrices = jacobian - np.multiply.outer(wavenumbers**2, np.diag([3, 60]))
    return np.linalg.eigvals(matrices).real.max(axis=-1)


@slow
@pytest.mark.parametrize("step", [2, 60])
def test_the_turing_wave_that_grows_fastest_is_that_of_theory(run, step):
    keys = {"space.max": "8192,2", "time.step": step, "field.u.initial_noise": 1e-7}
    keys |= {"field.u.spacing": 2, "field.v.spacing": 2}
    early, late = (
        np.abs(np.fft.rfft(result.field("u").ravel()))[60:130]
        for until in (240, 480)
        for result in [run("--config", ROOT / "examples/turing.ini", "--until", until, keys=keys)]
    )
    wavenumbers = 2 * np.pi * np.arange(60, 130) / 8192
    fine = np.linspace(0.03, 0.15, 2000)
    fastest = fine[schnakenberg_growth(fine).argmax()]
    assert wavenumbers[(late / early).argmax()] == pytest.approx(fastest, rel=0.02)
    growth = np.log(late / early).max() / 240
    assert growth == pytest.approx(schnakenberg_growth(fine).max(), rel=0.02)


@slow
def test_the_turing_example_makes_spots(run):
    result = run("--config", ROOT / "examples/turing.ini", keys={"space.max": "300,300"})
    u = result.field("u")[0]
    shifts = [np.roll(u, (i, j), (0, 1)) for i in (-1, 0, 1) for j in (-1, 0, 1)]
    spots = np.sum((u == np.max(shifts, axis=0)) & (u > 2))
    assert 9 <= spots <= 18 and u.min() < 0.5 and "notice" not in result.err


def test_a_fast_reaction_balances_a_supply_within_a_long_step(run, save):
    """Any coarse splitting would end at 0."""
    keys = space(10, 10, 10) | {"time.step": 10, "input.agents": save("x,y,z,type\n5,5,5,a\n")}
    keys |= field("u", diffusion=0, spacing=10, reaction="-50*u") | {"type.a.secrete.u": 1000}
    assert run("--steps", 2, keys=keys).field("u").item() == pytest.approx(1 / 50, rel=2e-3)


def test_a_reaction_that_only_decay_keeps_in_check_does_not_blow_up(run):
    keys = space(10, 10) | {"time.step": 8}
    keys |= field("u", diffusion=0, spacing=10, initial=1, decay=1.2, reaction="u^2")
    wanted = 1.2 / (1 + 0.2 * math.exp(1.2 * 8))
    assert run("--steps", 1, keys=keys).field("u").item() == pytest.approx(wanted, rel=1e-3)
    assert "grows without bound" in run("--steps", 1, keys=keys | field("u", decay=0), code=1).err


@pytest.mark.parametrize("leaf", ["reaction", "diffusion_map", "flow"])
@pytest.mark.parametrize("deposit", ["during", "next"])
def test_cells_holds_and_a_bath_act_as_on_a_plain_field(run, npy, leaf, deposit):
    """A reaction that is a decay, a map that is even and a flow of 0 must change nothing."""
    keys = space(80, 60, 40) | {"edition": 2, "time.step": 2, "mechanics.enabled": "false"}
    keys |= field("u", spacing=10, initial=1, deposit=deposit, hold=2)
    keys |= field("u", hold_mask=npy("mask", np.arange(192).reshape(4, 6, 8) % 50 == 0))
    keys |= field("u", boundary="fixed:3,no-flux,periodic,periodic,no-flux,fixed:0")
    keys |= field("u", permeability=4, bath=2) if deposit == "during" else {}
    keys |= {"type.a.count": 9, "type.a.uptake.u": 2, "type.a.uptake_half.u": 1}
    keys |= {"type.b.count": 9, "type.b.secrete.u": 50, "type.c.count": 1, "type.c.hold.u": 4}
    keys |= {"type.c.diameter": 25}
    plain = field("u", diffusion=50, decay=0.1)
    other = {
        "reaction": field("u", diffusion=50, reaction="-0.1*u") | {"reactions.tolerance": 1e-4},
        "diffusion_map": field("u", decay=0.1, diffusion_map=npy("map", np.full((4, 6, 8), 50))),
        "flow": plain | field("u", flow="0,0,0"),
    }[leaf]
    wanted, found = (run("--steps", 3, keys=keys | own).field("u") for own in (plain, other))
    assert found == pytest.approx(wanted, abs=2e-3 if leaf == "reaction" else 1e-6)


def test_a_held_field_is_steady_for_the_reactions_that_read_it(run, npy):
    keys = space(20, 10) | field("v", diffusion=0, spacing=10, reaction="u")
    keys |= field("u", diffusion=0, spacing=10, initial=1, reaction="-u", hold=2)
    keys |= field("u", hold_mask=npy("mask", [[0, 1]])) | {"time.step": 3}
    assert run("--steps", 1, keys=keys).field("v").ravel() == pytest.approx([1 - math.exp(-3), 6])


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_two_layers_conduct_in_series(run, npy, axis):
    """The last layer leads to a bath, whose face adds a resistance of its own."""
    x = centres(10, 10)
    layers = np.where(x < 40, 1000.0, 100.0)
    shape, faces = [2, 3, 2], ["periodic"] * 6
    shape[2 - axis], faces[2 * axis : 2 * axis + 2] = 10, ["fixed:5", "no-flux"]
    along = np.expand_dims(np.arange(10), [k for k in range(3) if k != 2 - axis])
    regions = np.asfortranarray(np.broadcast_to(layers[along], shape))
    keys = space(*(10 * length for length in shape[::-1])) | {"time.step": 1000}
    keys |= field("u", spacing=10, diffusion_map=npy("map", regions), boundary=",".join(faces))
    found = run("--steps", 3, keys=keys | field("u", permeability=5, bath=1)).field("u")
    resistance = np.minimum(x, 40) / 1000 + np.maximum(x - 40, 0) / 100
    wanted = 5 - 4 * resistance / (0.04 + 0.6 + 0.2)
    assert found == pytest.approx(np.broadcast_to(wanted[along], shape), rel=1e-6)


def test_two_layers_meet_at_the_level_that_their_roots_give(run, npy):
    x = centres(400, 1) - 300
    keys = space(400, 1) | {"time.step": 20}
    keys |= field("u", spacing=1, initial=npy("u", [x < 0]))
    keys |= field("u", diffusion_map=npy("map", [np.where(x < 0, 90, 10)]))
    erf = np.vectorize(math.erf)
    wanted = 0.75 - np.where(x < 0, 0.25 * erf(x / 7200**0.5), 0.75 * erf(x / 800**0.5))
    assert run("--steps", 1, keys=keys).field("u").ravel() == pytest.approx(wanted, abs=3e-4)


@pytest.mark.parametrize("step", [0.5, 50])
def test_a_gaussian_drifts_and_spreads(run, npy, step):
    y, x = np.meshgrid(centres(80, 5), centres(110, 5), indexing="ij")
    start = np.exp(-((x - 150) ** 2 + (y - 250) ** 2) / 200)
    keys = space(550, 400) | {"time.step": step}
    keys |= field("u", spacing=5, diffusion=8, initial=npy("u", start), flow="180 um/h,-1 um/min")
    result = run("--until", 50, keys=keys)
    weights = result.field("u")[0] / start.sum()
    assert weights.sum() == pytest.approx(1, rel=1e-13) and "notice" not in result.err
    for along, mean in ((x, 300), (y, 200)):
        assert np.sum(weights * along) == pytest.approx(mean, rel=1e-6)
        assert np.sum(weights * (along - mean) ** 2) == pytest.approx(100 + 2 * 8 * 50, rel=1e-5)


@pytest.mark.parametrize("faces", ["no-flux,no-flux", "fixed:2,fixed:1"])
@pytest.mark.parametrize("speed", [4, -4])
def test_a_steady_flow_gives_an_exponential(run, faces, speed):
    keys = space(100, 1) | field("u", spacing=1, diffusion=100, initial=1, flow=f"{speed},0")
    keys |= field("u", boundary=f"{faces},no-flux,no-flux") | {"time.step": 500}
    rise, whole = np.exp(centres(100, 1) * speed / 100), math.exp(speed)
    wanted = 2 - (rise - 1) / (whole - 1) if "fixed" in faces else rise / rise.mean()
    assert run("--steps", 1, keys=keys).field("u").ravel() == pytest.approx(wanted, rel=5e-4)


def test_a_fast_flow_comes_in_and_leaves_by_fixed_faces_with_a_notice(run):
    keys = space(300, 10) | field("u", spacing=10, diffusion=0, flow="20,0")
    keys |= field("u", boundary="fixed:1,fixed:7,no-flux,no-flux") | {"time.step": 14}
    result = run("--steps", 1, keys=keys)
    wanted = 1 - expm(28 * (np.eye(30, k=-1) - np.eye(30))) @ np.ones(30)
    assert result.field("u").ravel() == pytest.approx(wanted, abs=1e-8)
    assert "as if its diffusion were up to 100 um^2/min higher" in result.err


@pytest.mark.parametrize("order", ["C", "F"])
def test_a_map_of_velocities_turns_a_blob(run, npy, order):
    y, x = np.meshgrid(centres(40, 5) - 100, centres(44, 5) - 110, indexing="ij")
    start = np.exp(-((x - 40) ** 2 + y**2) / 100)
    flow = np.asarray(np.stack([-y, x], axis=-1) * np.pi / 200, order=order)
    keys = space(220, 200) | {"time.step": 100}
    keys |= field("u", spacing=5, diffusion=2.5, initial=npy("u", start), flow=npy("flow", flow))
    weights = run("--steps", 1, keys=keys).field("u")[0] / start.sum()
    assert [np.sum(weights * x), np.sum(weights * y)] == pytest.approx([0, 40], abs=0.2)


@pytest.mark.parametrize("seed", range(4))
def test_rough_maps_follow_the_matrix_exponential(run, npy, seed):
    """Walls, and flows that meet head on, are the worst for a series made for real eigenvalues."""
    random = np.random.default_rng(seed)
    shape = (9, 11)
    regions = random.choice([0, 0.3, 10**seed], shape)
    flow = random.normal(0, 3, (*shape, 2)) + (4, -1)
    matrix = np.zeros((99, 99))
    for lower in np.ndindex(shape):
        for axis, upper in enumerate(np.mod(np.add(lower, [(0, 1), (1, 0)]), shape)):
            one, other = regions[lower], regions[tuple(upper)]
            half = (flow[lower][axis] + flow[tuple(upper)][axis]) / 4
            link = max(2 * one * other / (one + other + 1e-300), abs(half))
            pair = np.ravel_multi_index(np.transpose([lower, upper]), shape)
            matrix[np.ix_(pair, pair)] += np.outer([-1, 1], [link + half, half - link])
    start = random.random(shape) ** 8
    keys = space(11, 9) | {"time.step": 20} | field("u", spacing=1, boundary="periodic")
    keys |= field(
        "u", initial=npy("u", start), flow=npy("v", flow), diffusion_map=npy("d", regions)
    )
    wanted = expm(20 * matrix) @ start.ravel()
    assert run("--steps", 1, keys=keys).field("u").ravel() == pytest.approx(wanted, abs=1e-7)


def test_a_schedule_changes_a_flow_and_a_parameter_within_a_step(run, npy, save):
    x = centres(100, 2)
    start = np.exp(-((x - 60) ** 2) / 50)
    keys = space(200, 2) | {"time.step": 10, "time.cut_at_changes": "true", "parameter.k": 0}
    keys |= field("u", spacing=2, diffusion=4, initial=npy("u", [start]), reaction="-k*u")
    plan = save('time,name,value\n3,field.u.flow,"2,0"\n14,parameter.k,0.1\n', "plan.csv")
    found = run("--until", 20, "--replay", plan, keys=keys).field("u").ravel()
    assert found.sum() / start.sum() == pytest.approx(math.exp(-0.6), rel=1e-5)
    assert found @ x / found.sum() == pytest.approx(60 + 2 * 17, rel=1e-4)


def test_a_field_goes_negative_only_if_it_starts_so(run, npy):
    keys = space(20, 10) | field("u", diffusion=0, spacing=10, reaction="-1") | {"time.step": 3}
    result = run("--steps", 1, keys=keys | field("u", initial=npy("u", [[1, 4]])))
    assert result.field("u").ravel() == pytest.approx([0, 1]) and "takes more than" in result.err
    result = run("--steps", 1, keys=keys | field("u", initial=npy("u", [[-1, 4]])))
    assert result.field("u").ravel() == pytest.approx([-4, 1]) and "notice" not in result.err


@pytest.mark.parametrize(
    "leaves, message",
    [
        ({"reaction": "u*fine"}, "at character 3, 'fine' has voxels of 5 um"),
        ({"reaction": "0*fien"}, "'fien' is no field or parameter, nor time, x, y or z; did you"),
        ({"reaction": "u +"}, "field.u.reaction"),
        ({"flow": "1,2,3"}, "since the space is 2D"),
        ({"flow": "fast"}, "a velocity as x,y,z"),
        ({"flow": np.zeros((2, 1, 3))}, "must be (nz, ny, nx, 2) = (1, 1, 3, 2)"),
        ({"flow": "1e9,0"}, "sweeps for a step"),
        ({"diffusion_map": np.array([[1, -2, 3]])}, "its value at [0, 0, 1] is -2"),
        ({"diffusion_map": np.ones((3, 1))}, "its shape is (3, 1)"),
        ({"diffusion_map": "absent.npy"}, "cannot read it"),
        ({"initial_noise": 2}, "field.u.initial_noise"),
    ],
)
def test_bad_keys_are_refused_by_name(run, npy, leaves, message):
    leaves = {k: npy(k, v) if isinstance(v, np.ndarray) else v for k, v in leaves.items()}
    keys = space(30, 10) | field("fine", diffusion=1, spacing=5)
    keys |= field("u", diffusion=1, spacing=10, **leaves)
    assert message in run("--steps", 1, keys=keys, code=2).err


def test_a_rate_that_is_no_number_names_its_voxel(run):
    keys = space(30, 10) | field("u", diffusion=1, spacing=10, initial=2, reaction="sqrt(10 - x)")
    message = run("--steps", 1, keys=keys, code=1).err
    assert "field.u.reaction: the voxel at 15, 5, " in message and "where u is 2;" in message


def test_a_project_reacts_only_with_the_converged_solver(run):
    settings = ROOT / "examples/physicell/config/PhysiCell_settings.xml"
    keys = {"field.signal.reaction": 1000}
    refused = run(settings, "--steps", 1, keys=keys, model="physicell", code=2)
    assert "PhysiCell's own sweeps have no reactions" in refused.err
    keys |= {"physicell.solver": "converged"}
    result = run(settings, "--steps", 1, keys=keys, model="physicell")
    assert result.field("signal").mean() == pytest.approx(100, rel=0.02)


@pytest.fixture
def busy(npy):
    random = np.random.default_rng(2)
    shape = (12, 10, 12)
    keys = space(120, 100, 120) | {"edition": 2, "time.step": 2}
    keys |= field("u", spacing=10, initial=1, initial_noise=0.5, reaction="0.2*u*(v - u)")
    keys |= field("u", diffusion=30, flow=npy("flow", random.normal(0, 1, (*shape, 3))))
    keys |= field("u", boundary="periodic")
    keys |= field("v", spacing=10, diffusion=50, boundary="fixed:1", reaction="z/1000 - 0.1*u*v")
    keys |= field("w", spacing=10, initial=1, flow="1,0,-2", boundary="fixed:2", exchange="voxel")
    keys |= field("w", diffusion_map=npy("map", random.uniform(20, 90, shape)))
    keys |= {"type.a.count": 60, "type.a.division": 0.01, "type.a.uptake.u": 0.3}
    return keys | {
        "type.a.secrete.v": 9,
        "type.a.uptake.w": 1,
        "type.b.count": 2,
        "type.b.hold.u": 2,
    }


def test_the_same_bytes_on_any_threads_and_through_a_checkpoint_without_the_maps(run, busy):
    whole = run("--steps", 6, "--threads", 1, keys=busy)
    part = run("--steps", 3, "--threads", 3, "--checkpoint-every", 99, keys=busy)
    busy["field.u.flow"].unlink()
    busy["field.w.diffusion_map"].unlink()
    resumed = run("--resume", part.folder, "--steps", 6, "--threads", 2, out=part.folder)
    assert resumed.outputs() == whole.outputs()


@needs_mpi
def test_the_same_bytes_on_ranks(run, busy):
    results = [run("--steps", 3, "--threads", 1, keys=busy, ranks=ranks) for ranks in (0, 4)]
    assert results[0].outputs() == results[1].outputs()


@pytest.mark.parametrize("backend", BACKENDS[1:])
def test_the_same_bytes_beside_cells_that_stay_on_a_device(run, busy, backend):
    results = [run("--steps", 3, keys=busy, backend=own) for own in ("cpu", backend)]
    assert results[1].record()["work"]["resident_steps"] == 3
    assert results[0].outputs() == results[1].outputs()
