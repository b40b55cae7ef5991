"""The model neuron, and SWC files."""

import gzip

import numpy as np
import pytest
from conftest import slow

# A soma of three points, a fork of three, a child before its parent, and a type of the file's own.
TREE = """\
# made for this test
1 1 10 20 30 4 -1
2 1 10 16 30 4 1
3 1 10 24 30 4 1
50 3 13 24 42 0.25 7
7 3 13 24 30 0.5 1
8 3 16 28 30 0.25 7
9 3 13 24 28 0.25 7
10 12 4 12 30 1.5 1
"""


def points_of(path):
    return np.loadtxt(path, ndmin=2)


def shape_of(points):
    """The numbers of points and of tips, and the length. Parents must come first."""
    assert (points[:, 0] == np.arange(1, len(points) + 1)).all()
    assert points[0, 6] == -1 and (points[1:, 6] >= 1).all() and (points[:, 6] < points[:, 0]).all()
    parents = points[1:, 6].astype(int) - 1
    length = np.linalg.norm(points[1:, 2:5] - points[parents, 2:5], axis=1).sum()
    return len(points), len(points) - len(set(parents)), length


def load(run, path, **options):
    return run("--agents", path, "--steps", 0, model="neuron", **options)


@slow
def test_neurons_grow_as_expected(run):
    keys = {"neurons.count": 100, "neurites.contact_weight": 0, "neurites.soma_weight": 0}
    result = run(model="neuron", keys=keys)
    expected = {
        "side_branches": (19, 1.5),
        "basal_tips": (17.5, 3),
        "apical_length": (2300, 150),
        "basal_length": (1230, 180),
        "elements": (1800, 130),
    }
    for name, (mean, margin) in expected.items():
        assert result.series(name)[-1] / 100 == pytest.approx(mean, abs=margin), name
    assert result.series("trunk_tip_z")[-1] == pytest.approx(407, abs=12)
    growth = np.diff(result.series("basal_length"))
    assert growth[294] > 100 and np.abs(growth[295:]).max() < 1e-6
    assert len(list(result.folder.glob("neuron_*.swc"))) == 100


def test_a_side_branch_grows_for_106_steps(run):
    keys = {"apical.branching": 1, "neurites.mechanics": "no", "basal.thinnest": 1}
    result = run("--steps", 130, model="neuron", keys=keys)
    sides = result.column("is_side", "neurites.csv") == 1
    assert result.column("diameter", "neurites.csv")[sides].min() == pytest.approx(
        0.65 - 106 * 0.00071
    )
    assert result.series("side_branches")[-1] == 130


def test_the_swc_is_one_tree_and_loads_again(run):
    grown = run("--steps", 200, model="neuron")
    path = grown.folder / "neuron_0.swc"
    count, tips, length = shape_of(points_of(path))
    assert count == grown.series("elements")[-1] + 1
    assert tips == grown.series("basal_tips")[-1] + grown.series("side_branches")[-1] + 1
    own_length = grown.series("apical_length")[-1] + grown.series("basal_length")[-1]
    assert length == pytest.approx(own_length + 4 * 5, abs=0.1)  # SWC counts from the centre
    assert set(points_of(path)[:, 1]) == {1, 3, 4}
    assert (load(run, path).folder / path.name).read_bytes() == path.read_bytes()


def test_a_file_gives_its_cylinders(run, save):
    result = load(run, save(TREE, "tree.swc"))
    assert "3 soma points are merged" in result.err
    assert result.positions().tolist() == [[10, 20, 30]] and result.column("diameter") == [8]
    assert result.column("rest_length", "neurites.csv").tolist() == [12, 5, 5, 2, 10]
    assert result.column("mother", "neurites.csv").tolist() == [2, -1, 2, 2, -1]
    assert result.column("diameter", "neurites.csv").tolist() == [0.5, 1, 0.5, 0.5, 3]
    points = points_of(result.folder / "neuron_0.swc")
    assert shape_of(points) == (6, 4, 34) and points[-1, 1] == 12


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("crlf.SWC", TREE.replace("\n", "\r\n").rstrip()),
        ("tabs.swc", "\ufeff" + TREE.replace(" ", "\t")),
        ("commas.swc", TREE.replace(" ", ",")),
        ("spaced.swc", TREE.replace(" ", ", ")),
        ("german.swc", TREE.replace(".", ",").replace(" ", ";")),
        ("headed.swc", "id type x y z radius parent\n\n" + TREE.replace("7\n", "7.0 # note\n")),
        ("wide.swc", TREE.encode("utf-16")),
        ("packed.swc.gz", gzip.compress(TREE.encode(), mtime=0)),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_a_file_as_people_save_it(run, save, name, content):
    assert load(run, save(content, name)).outputs() == load(run, save(TREE, "tree.swc")).outputs()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("28 0.25 7", "28 0.25 77", ", line 8: the parent 77 of point 9 is not in the file"),
        ("30 0.5 1", "30 0.5 50", ", line 5: point 50 is its own ancestor"),
        ("28 0.25 7", "28 0.25 9", ", line 8: point 9 is its own ancestor"),
        ("9 3 13", "8 3 13", ", line 8: the id 8 is already that of line 7"),
        ("16 28 30", "16 28", ", line 7: the line has 6 fields"),
        ("16 28 30", "16 nan 30", ", line 7: the y 'nan' is not a finite number"),
        ("16 28 30", "1,600 28 30", ", line 7: the x '1,600' has ','"),
        ("1.5 1", "-1.5 1", ", line 9: the radius '-1.5'"),
        ("10 12", "10 -2", ", line 9: the type '-2'"),
        (TREE, "# nothing\n", " holds no points"),
    ],
)
def test_a_broken_file_is_named_with_its_line(run, save, old, new, message):
    assert f"bad.swc{message}" in load(run, save(TREE.replace(old, new), "bad.swc"), code=2).err


def test_a_deep_tree_in_reverse_order_loads(run, save):
    count = 200_000
    lines = [f"{k} 2 {k} 0 0 0.2 {k - 1}\n" for k in range(count, 1, -1)]
    result = load(run, save("".join(lines) + "1 1 1 0 0 1 -1\n", "deep.swc"))
    assert shape_of(points_of(result.folder / "neuron_0.swc")) == (count, 1, count - 1)


def test_what_neurites_cannot_do_is_refused(run, save):
    assert "has no neurites" in run("--agents", save(TREE, "tree.swc"), code=2).err
    keys = {"space.boundary": "periodic", "space.min": "0,0,0", "space.max": "99,99,99"}
    assert "periodic face" in run(model="neuron", keys=keys, code=2).err


@pytest.mark.parametrize(
    ("name", "shape"),
    [("Pvalb_469628681_m", (1247, 23, 1528.377)), ("Pvalb_470522102_m", (1963, 21, 2440.558))],
)
def test_real_neurons(run, sample, name, shape):
    result = load(run, sample(f"{name}.swc"))
    assert shape_of(points_of(result.folder / "neuron_0.swc")) == pytest.approx(shape, abs=1e-3)
    assert result.column("rest_length", "neurites.csv").sum() == pytest.approx(shape[2], abs=1e-3)
