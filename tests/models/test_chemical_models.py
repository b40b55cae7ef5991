"""The models clustering and vocal-fold, against the ranges in docs/models.md."""

import numpy as np
import pytest
from conftest import NO_FILES, slow


@slow
def test_clusters_form(run):
    results = [run("--seed", seed, model="clustering", keys=NO_FILES) for seed in range(1, 6)]
    assert sum(result.series("clustered")[-1] for result in results) >= 4
    for result in results:
        assert result.series("clustered")[0] == 0
        assert result.series("mixing")[0] == pytest.approx(0.5, abs=0.1)
        assert result.series("like_neighbours")[0] == pytest.approx(0.16, abs=0.04)
    assert np.mean([result.series("like_neighbours")[-1] for result in results]) == pytest.approx(
        20, abs=6
    )


@pytest.mark.parametrize("steps", [0, 40])
def test_clusterings_measures_equal_all_pairs(run, steps):
    result = run("--steps", steps, model="clustering", keys={"criterion.distance": 9})
    at, types = result.positions(), np.array(result.column("type"))
    corner = (at < 125).all(axis=1)
    at, types = at[corner], types[corner]
    close = np.triu(((at[:, None] - at) ** 2).sum(axis=2) < 81, 1)
    like = (close & (types[:, None] == types)).sum()
    assert like > 1000
    assert result.series("like_neighbours")[-1] == pytest.approx(like / len(at), rel=1e-12)
    mixing = (close.sum() - like) / (close.sum() + 1)
    assert result.series("mixing")[-1] == pytest.approx(mixing, rel=1e-12)


def test_clustering_holds_deposits_for_a_step(run):
    start, second, later = (run("--steps", steps, model="clustering") for steps in (0, 2, 30))
    assert (second.positions() == start.positions()).all()
    assert (later.positions() != start.positions()).any()
    for name in ("total_0", "total_1"):
        assert later.series(name)[1:] == pytest.approx(
            90_000 * (1 - 0.9 ** np.arange(30)), rel=1e-9
        )


@slow
@pytest.mark.parametrize("precision", ["double", "float"])
def test_the_wound_heals_as_expected(run, precision):
    results = [
        run("--seed", seed, "--precision", precision, model="vocal-fold") for seed in (1, 2, 3)
    ]
    expected = {
        "damage": ([720, 430, 310, 190], [100, 130, 150, 160]),
        "neutrophils": ([11_400, 10_680, 3530, 180], [0, 150, 250, 60]),
        "fibroblasts": ([1425, 1435, 2220, 4270], [0, 5, 120, 250]),
    }
    for name, (values, margins) in expected.items():
        mean = np.mean([result.series(name)[[0, 24, 96, 240]] for result in results], axis=0)
        assert (np.abs(mean - values) <= margins).all(), (name, mean)
    for result in results:
        assert result.series("platelets")[0] > 50 and result.series("platelets")[48] == 0
        neutrophils, macrophages = (
            result.series("active_neutrophils"),
            result.series("active_macrophages"),
        )
        assert 400 <= neutrophils.max() <= 700 and 40 <= neutrophils.argmax() <= 110
        assert 220 <= macrophages.max() <= 350 and macrophages.argmax() > 150
        assert len(np.unique(result.positions(), axis=0)) == result.series("agents")[-1]
        assert result.field("patches.damaged").sum() == result.series("damage")[-1]


def test_without_a_wound_nothing_happens(run):
    result = run("--steps", 50, model="vocal-fold", keys={"wound.chance": 0})
    for name in (
        "damage",
        "active_neutrophils",
        "active_macrophages",
        "active_fibroblasts",
        "tnf",
        "il8",
    ):
        assert not result.series(name).any()
    for name in ("collagen", "elastin", "hyaluronan"):
        assert len(set(result.series(name))) == 1


def test_a_pulse_spreads_and_fades_in_one_tick(run, tmp_path):
    pulse = np.zeros((287, 415))
    pulse[143, 207] = 1
    np.save(tmp_path / "pulse.npy", pulse)
    result = run(
        "--steps", 1, model="vocal-fold", keys={"wound.chance": 0, "field.tgf.initial": "pulse.npy"}
    )
    end = result.field("tgf")[0]
    assert end.sum() == pytest.approx(0.2, rel=1e-9)
    for axis, middle in ((0, 207), (1, 143)):
        line = end.sum(axis=axis) / 0.2
        assert (line * (15 * (np.arange(len(line)) - middle)) ** 2).sum() == pytest.approx(60 * 780)


@pytest.mark.parametrize("model", ["clustering", "vocal-fold"])
def test_the_same_bytes_on_any_number_of_threads(run, model):
    one, three = (run("--steps", 50, "--threads", threads, model=model) for threads in (1, 3))
    assert one.outputs() == three.outputs()


@slow
def test_the_full_sizes(run):
    damage = run(
        "--precision", "float", model="vocal-fold", keys={"size": "full", **NO_FILES}
    ).series("damage")
    assert damage[[0, -1]] == pytest.approx([10_300, 4100], rel=0.2)
    result = run("--steps", 3, model="clustering", keys={"size": "full", **NO_FILES})
    assert result.record()["fields"]["substance_0"]["shape"] == [300, 300, 300]
    assert result.series("agents")[-1] == 2e6 and result.series("total_1")[-1] == pytest.approx(
        1.71e6
    )
