"""mechanics.law = formula, against sums over all pairs and against the built-in law."""

import numpy as np
import pytest
from conftest import box, needs_mpi
from test_resident_tissue import DEVICES, ON

LAW = {"edition": 2, "mechanics.law": "formula", "mechanics.mass": 1}
# It is not symmetric, so it shows which cell is `a`.
LOPSIDED = (
    "push * overlap * (a.stiff + 2 * b.stiff) * tanh(a.radius / b.radius) "
    "- (a.type == one and b.type == two) * attraction * sqrt(reduced_radius) * exp(-distance / 9)"
)


@pytest.fixture
def crowd(save):
    draw = np.random.default_rng(3)
    at, types = draw.uniform(10, 70, (300, 3)), draw.integers(0, 2, 300)
    sizes, stiff = draw.choice([7.0, 9.0], 300), draw.uniform(0.5, 1, 300)
    rows = zip(np.array(["one", "two"])[types], *at.T, sizes, stiff, strict=True)
    table = "type,x,y,z,diameter,stiff\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)
    keys = LAW | box(80, 80, 80) | {"type.one.count": 0, "type.two.count": 0, "column.stiff": 0}
    keys |= {"input.agents": save(table), "mechanics.force": LOPSIDED, "parameter.push": 0.3}
    return keys | {"time.step": 0.1}, at, types, sizes / 2 + 1.5, stiff


@pytest.mark.parametrize(("precision", "error"), [("double", 1e-9), ("float", 1e-5)])
def test_a_step_is_the_sum_over_all_pairs(run, crowd, precision, error):
    keys, at, types, radii, stiff = crowd
    got = run("--steps", 1, keys=keys | {"run.precision": precision, "mechanics.substeps": 1})
    rank = np.argsort(np.lexsort((stiff, radii, types)))
    rows, others = np.indices((300, 300))
    is_first = rank[rows] < rank[others]
    a, b = np.where(is_first, rows, others), np.where(is_first, others, rows)
    offsets = at[:, None] - at
    distance = np.linalg.norm(offsets, axis=2) + 100 * np.eye(300)
    overlap = radii[a] + radii[b] - distance
    force = 0.3 * overlap * (stiff[a] + 2 * stiff[b]) * np.tanh(radii[a] / radii[b])
    reduced = radii[a] * radii[b] / (radii[a] + radii[b])
    force -= (types[a] < types[b]) * np.sqrt(reduced) * np.exp(-distance / 9)
    moves = 0.1 * ((force * (overlap > 0) / distance)[:, :, None] * offsets).sum(axis=1)
    assert abs(moves).max() > 0.3
    assert got.positions() == pytest.approx(at + moves, abs=error)


def test_the_built_in_law_as_a_formula_takes_the_same_path(run, crowd):
    keys = crowd[0] | {"run.precision": "double", "mechanics.substeps": 30, "time.step": 1}
    keys["mechanics.force"] = "repulsion * overlap - attraction * sqrt(reduced_radius * overlap)"
    built_in = {"mechanics.law": "biodynamo", "mechanics.cutoff": "contact"}
    wanted = run("--steps", 3, keys=keys | built_in)
    assert "mechanics.force has no effect" in wanted.err
    assert run("--steps", 3, keys=keys).positions() == pytest.approx(wanted.positions(), abs=1e-6)
    chosen = run("--steps", 3, keys=keys | {"mechanics.substeps": "auto"})
    assert abs(chosen.positions() - wanted.positions()).mean() < 0.05


@pytest.mark.parametrize("device", DEVICES[::2])
def test_a_device_gives_the_same_bytes(run, crowd, device):
    got = run("--steps", 2, keys=crowd[0], **ON[device])
    assert got.outputs() == run("--steps", 2, keys=crowd[0]).outputs()


@needs_mpi
def test_ranks_give_the_same_bytes(run, crowd):
    got = run("--steps", 5, keys=crowd[0], ranks=2)
    assert got.outputs() == run("--steps", 5, keys=crowd[0]).outputs()


def test_a_new_parameter_wakes_the_cells_also_after_a_checkpoint(run, save, tmp_path):
    keys = LAW | {"mechanics.force": "k * overlap", "parameter.k": 0, "time.step": 1}
    keys |= {"input.agents": save("x,y,z,diameter\n0,0,0,10\n8,0,0,10\n"), "mechanics.substeps": 1}
    keys |= {"steering.file": save("time,name,value\n5,parameter.k,0.1\n", "plan.csv")}
    whole = run("--steps", 8, keys=keys)
    assert np.ptp(whole.column("x")) == pytest.approx(13 - 5 * 0.8**3, rel=1e-5)
    first = run("--steps", 6, keys=keys | {"checkpoint.every": 6})
    rest = run("--resume", first.folder, "--steps", 8, out=first.folder)
    assert rest.rows() == whole.rows()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"mechanics.force": ""}, "give the formula in mechanics.force"),
        ({"mechanics.force": "2 * overlp"}, "at character 5, a force law has no 'overlp'; did you"),
        ({"mechanics.force": "time"}, "a force law has no 'time'"),
        ({"mechanics.force": "a.x"}, "'x' is not type, radius or a column"),
        ({"mechanics.force": "overlap", "parameter.overlap": 1}, "is more than one of"),
        ({"mechanics.force": "log(-overlap)"}, "a force that is not finite"),
        ({"type.one.adhesion": 2}, "adhesion"),
        (
            {"mechanics.force": "a.c+a.d+a.e+a.f+a.g"} | {f"column.{name}": 0 for name in "cdefg"},
            "a law can read 4 columns",
        ),
        (
            {"mechanics.force": "+".join(f"k{i}" for i in range(17))}
            | {f"parameter.k{i}": 0 for i in range(17)},
            "a law can name 16 parameters",
        ),
    ],
)
def test_faults_are_named(run, crowd, keys, message):
    code = 1 if "finite" in message else 2
    assert message in run("--steps", 1, keys=crowd[0] | keys, code=code).err


@pytest.mark.parametrize("step", [1, 30])
@pytest.mark.parametrize(
    ("force", "start", "rest", "error"),
    [
        ("tanh(2 * (overlap - 5))", 6, 8, 1e-3),
        ("2 * (exp(2 * (overlap - 6)) - exp(overlap - 6))", 9.9, 7, 1e-3),
        ("if(overlap > 5, 1, -1)", 6, 8, 0.25),
        ("11.5 - distance", 12.5, 11.5, 1e-3),
    ],
)
def test_a_pair_comes_to_rest_however_flat_the_law(run, save, force, start, rest, error, step):
    table = f"type,x,y,z,diameter\na,20,20,20,10\na,{20 + start},20,20,10\n"
    keys = LAW | box(80, 80, 80) | {"input.agents": save(table), "mechanics.force": force}
    got = run("--until", 30, keys=keys | {"time.step": step, "mechanics.largest_force": 1e9})
    assert np.ptp(got.column("x")) == pytest.approx(rest, abs=error)
