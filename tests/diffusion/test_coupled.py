"""Uptake and secretion solved with diffusion, against scipy on the same lattice."""

import math

import numpy as np
import pytest
from conftest import BACKENDS, SANITIZED, box, needs_mpi
from scipy import sparse
from scipy.sparse.linalg import spsolve

DIAMETER = 16.8


class Dish:
    """Cells that stand still in one field. Arrays are flat, with x fastest."""

    def __init__(self, size, faces, voxels, uptake, secretion=0.0, **leaves):
        self.size, self.faces, self.voxels = size, faces, np.asarray(voxels)
        self.uptake, self.secretion = uptake, secretion
        self.leaves = {"diffusion": 1e5, "decay": 0, "spacing": 20, "initial": 38, **leaves}

    def equation(self):
        """The A and b of dc/dt = b - A c."""
        spacing, count = self.leaves["spacing"], math.prod(self.size)
        link, volume = self.leaves["diffusion"] / spacing**2, spacing**3
        matrix, supply = None, np.zeros(self.size[::-1])
        for axis, length in enumerate(self.size):
            line = 2 * np.eye(length) - np.eye(length, k=1) - np.eye(length, k=-1)
            for end, face in zip((0, -1), self.faces[2 * axis : 2 * axis + 2], strict=True):
                if face == "periodic":
                    line[end, -1 - end] -= 1
                elif face == "no-flux":
                    line[end, end] -= 1
                else:
                    line[end, end] += 1
                    np.moveaxis(supply, -1 - axis, 0)[end] += 2 * link * float(face[6:])
            line = sparse.csr_matrix(link * line)
            matrix = line if matrix is None else sparse.kronsum(matrix, line)
        cells = np.bincount(self.voxels, minlength=count)
        sinks = cells * self.uptake * math.pi / 6 * DIAMETER**3 / volume
        matrix = matrix + sparse.diags(sinks + self.leaves["decay"])
        return matrix.tocsc(), supply.ravel() + cells * self.secretion / volume

    def steady(self):
        return spsolve(*self.equation())

    def at(self, time):
        matrix, supply = self.equation()
        rates, modes = np.linalg.eigh(matrix.toarray())
        start = np.full(len(supply), float(self.leaves["initial"]))
        rates = np.maximum(rates, 1e-30)
        gains = -np.expm1(-rates * time) / rates
        return modes @ (np.exp(-rates * time) * (start @ modes) + gains * (supply @ modes))

    def flags(self, save):
        spacing = self.leaves["spacing"]
        places = (np.stack(np.unravel_index(self.voxels, self.size[::-1])[::-1], 1) + 0.5) * spacing
        rows = [",".join("xyz"[: len(self.size)]), *(",".join(map(str, at)) for at in places)]
        keys = {
            **box(*(length * spacing for length in self.size)),
            "space.dimensions": len(self.size),
            **({"space.depth": spacing} if len(self.size) == 2 else {}),
            "mechanics.enabled": "no",
            "type.cell.diameter": DIAMETER,
            "type.cell.uptake.c": self.uptake,
            "type.cell.secrete.c": self.secretion,
            "field.c.boundary": ",".join(self.faces),
            **{f"field.c.{leaf}": value for leaf, value in self.leaves.items()},
        }
        return ["--agents", save("\n".join(rows)), *(f"--set={k}={v}" for k, v in keys.items())]


def ball(size, radius, cells_a_voxel=2):
    distance = np.linalg.norm(np.indices(size[::-1]).T - (np.array(size[::-1]) - 1) / 2, axis=-1).T
    return np.repeat(np.flatnonzero(distance <= radius), cells_a_voxel)


def solve(run, save, dish, step, steps, *flags, **options):
    result = run(*dish.flags(save), "--steps", steps, *flags, keys={"time.step": step}, **options)
    # These dishes test the lattice's own equation, also where a cell is wider than its voxel.
    is_wider = dish.leaves["spacing"] < DIAMETER
    notices = result.record()["notices"]
    assert all(is_wider and "exchange = volume" in notice for notice in notices)
    return result


@pytest.mark.parametrize("step", [0.01, 1, 6, 60])
def test_a_lone_cell_senses_the_steady_oxygen(run, save, step):
    dish = Dish((21, 21), ["fixed:38"] * 4, [220], 10)
    field = solve(run, save, dish, step, max(2, round(2 / step))).field("c")
    assert field[0, 10, 10] == pytest.approx(37.699, abs=1e-3)


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize("step", [0.05, 6, 60])
@pytest.mark.parametrize("size", [(61, 47), (22, 19, 21)])
def test_the_starved_core_of_a_ball_is_right_in_every_voxel(run, save, size, step, precision):
    faces = ["fixed:38", "no-flux", "fixed:20", "fixed:38", "periodic", "periodic"][: 2 * len(size)]
    dish = Dish(size, faces, ball(size, min(size) / 2.3), 1000)
    steps = math.ceil(12 / step)
    field = solve(run, save, dish, step, steps, "--precision", precision).field("c").ravel()
    steady = dish.steady()
    assert steady.min() < 1e-4 * steady.max() and field.min() >= 0
    assert (np.abs(field - steady) <= np.maximum(0.01 * steady, 1e-5 * steady.max())).all()


def random_dish(random):
    dimensions = random.integers(2, 4)
    size = tuple(random.integers(1, 34 if dimensions == 2 else 11, dimensions).tolist())
    walls = ["no-flux", "no-flux", "fixed:38", "fixed:0"]
    faces = []
    for _ in size:
        faces += ["periodic"] * 2 if random.random() < 0.25 else random.choice(walls, 2).tolist()
    count = math.prod(size)
    voxels = random.integers(0, count, random.choice([1, 5, count]))
    uptake = random.choice([0, 0.01, 10, 1e3, 1e6])
    secretion = random.choice([0, 1e4]) if uptake else 1e4
    leaves = {"diffusion": 10 ** random.uniform(-1, 6), "decay": random.choice([0, 0, 0.01, 1])}
    leaves |= {"initial": random.choice([0, 38]), "spacing": random.choice([5, 20])}
    return Dish(size, faces, voxels, uptake, secretion, **leaves)


@pytest.mark.parametrize("seed", range(20 if SANITIZED else 150))
def test_any_transient_follows_the_matrix_exponential(run, save, seed):
    random = np.random.default_rng(seed)
    dish = random_dish(random)
    step, steps = random.choice([0.01, 0.1, 1, 6, 60]), random.choice([1, 2, 30])
    precision = random.choice(["double", "float"])
    field = solve(run, save, dish, step, steps, "--precision", precision).field("c").ravel()
    exact = dish.at(step * steps)
    assert field.min() >= 0
    assert np.abs(field - exact).max() <= 1e-3 * exact.max() + 1e-9


@pytest.mark.parametrize("precision", ["double", "float"])
@pytest.mark.parametrize(("step", "steps"), [(0.01, 3000), (30, 1)])
def test_the_field_loses_what_a_weak_sink_takes(run, save, precision, step, steps):
    dish = Dish((30, 25), ["no-flux"] * 4, [3], 0.01)
    field = solve(run, save, dish, step, steps, "--precision", precision).field("c")
    taken = (38 - dish.at(30)).sum()
    assert (38 - field.astype(float)).sum() == pytest.approx(taken, rel=0.01)


@pytest.mark.parametrize("diffusion", [0, 1e3, 1e9, 1e30])
@pytest.mark.parametrize("decay", [0, 0.02])
def test_the_field_gains_what_cells_secrete(run, save, diffusion, decay):
    dish = Dish((9, 14, 5), ["no-flux"] * 6, [0, 77], 0, 3, diffusion=diffusion, decay=decay)
    dish.leaves["initial"] = 0
    result = solve(run, save, dish, 6, 10)
    given = 6 * (-math.expm1(-60 * decay) / decay if decay else 60)
    assert result.field("c").sum() * 8000 == pytest.approx(given, rel=1e-11)
    assert result.series("total_c")[-1] == pytest.approx(given, rel=1e-11)


@pytest.mark.parametrize("deposit", ["end", "next"])
def test_uptake_is_solved_with_diffusion_whenever_secretion_arrives(run, save, deposit):
    dish = Dish((21, 21), ["fixed:38"] * 4, [220], 10, deposit=deposit, substeps=7)
    assert solve(run, save, dish, 6, 2).field("c").ravel() == pytest.approx(dish.steady())


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("deposit", ["during", "end", "next"])
def test_a_field_passes_between_the_solver_and_its_method(run, save, backend, deposit):
    """Cells take up c only from minute 3 to 6, and never d, which a device steps beside it."""
    rules = "cell,time,increases,c uptake,10,2.5,9999,0\ncell,time,decreases,c uptake,0,5.5,999,0\n"
    dish = Dish((16, 8), ["no-flux"] * 4, [5], 0, diffusion=300, method="fft", deposit=deposit)
    keys = {"time.step": 1, "rules.file": save(rules, "rules.csv"), "type.cell.secrete.d": 8}
    keys |= {f"field.d.{leaf}": value for leaf, value in dish.leaves.items()}
    keys |= {"field.d.deposit": "end"}
    result = run(*dish.flags(save), "--steps", 9, keys=keys, backend=backend)
    rates, modes = np.linalg.eigh(dish.equation()[0].toarray())
    dish.uptake = 10
    exact = modes @ (np.exp(-3 * rates) * (dish.at(3) @ modes))
    assert result.field("c").ravel() == pytest.approx(exact, rel=1e-6)
    assert result.field("d").sum() == pytest.approx(38 * 128 + 9 * 8 / 8000, rel=1e-12)
    assert result.record()["fields"]["c"]["coupled_steps"] == 3


@needs_mpi
@pytest.mark.parametrize("step", [0.02, 60])
@pytest.mark.parametrize(
    ("size", "faces"),
    [
        ((23, 37), ["fixed:38", "no-flux", "periodic", "periodic"]),
        ((40, 2), ["no-flux", "no-flux", "periodic", "periodic"]),
        ((9, 10, 13), ["periodic", "periodic", "no-flux", "no-flux", "no-flux", "fixed:38"]),
    ],
)
def test_the_same_bytes_on_any_ranks(run, save, size, faces, step):
    dish = Dish(size, faces, ball(size, 5), 40, 1e4)
    alone = solve(run, save, dish, step, 2).outputs()
    for ranks in (2, 5):
        assert solve(run, save, dish, step, 2, "--threads", 1, ranks=ranks).outputs() == alone


@pytest.mark.parametrize("step", [0.01, 60])
def test_the_same_bytes_on_any_threads_and_after_a_restart(run, save, step):
    dish = Dish((45, 40, 35), ["fixed:38"] * 6, ball((45, 40, 35), 6), 10, diffusion=1e4)
    whole = solve(run, save, dish, step, 2, "--threads", 1)
    half = solve(run, save, dish, step, 1, "--threads", 3, "--checkpoint-every", 1)
    assert run("--resume", half.folder, "--steps", 2).outputs() == whole.outputs()


@pytest.mark.parametrize(
    ("size", "faces"),
    [
        ((33, 29, 31), ["fixed:38", "no-flux"] * 3),
        ((151, 203), ["periodic", "periodic", "no-flux", "no-flux"]),
    ],
)
def test_threads_that_wait_only_for_their_neighbours_give_the_same_bytes(run, save, size, faces):
    dish = Dish(size, faces, ball(size, 12), 10, 1e3)
    alone = solve(run, save, dish, 60, 2, "--threads", 1).outputs()
    for threads in (2, 13):
        assert solve(run, save, dish, 60, 2, "--threads", threads).outputs() == alone


def test_the_work_of_a_long_step_does_not_grow_with_the_lattice(run, save):
    sweeps = []
    for length, spacing in ((40, 20), (400, 2)):
        size = (length, length)
        uptake = 10 * (spacing / 20) ** 3
        dish = Dish(size, ["fixed:38"] * 4, ball(size, 200 / spacing, 1), uptake, spacing=spacing)
        sweeps.append(solve(run, save, dish, 6, 1).record()["fields"]["c"]["solver_sweeps"])
    assert sweeps[1] < 2 * sweeps[0]


@pytest.mark.parametrize("spacing", [20, 10, 5])
@pytest.mark.parametrize(
    "depth", [{"space.depth": "20 um"}, {"space.min": "0,0,-10", "space.max": "40,40,10"}]
)
def test_a_slab_keeps_its_concentration_at_any_spacing(run, save, spacing, depth):
    keys = {**box(40, 40), "space.dimensions": 2, "time.step": 1, **depth}
    keys |= {"field.c.diffusion": 1e5, "field.c.spacing": spacing, "type.cell.secrete.c": 3200}
    result = run("--agents", save("x,y\n1,1\n"), "--steps", 10, keys=keys)
    assert result.field("c").mean() == pytest.approx(1) and "note" not in result.err
    assert result.series("total_c")[-1] == pytest.approx(32000)
