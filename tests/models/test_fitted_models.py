"""The models melanoma and scratch, and the cycle in two phases that they share."""

import numpy as np
import pytest
from conftest import NO_FILES, box, slow
from scipy.optimize import brentq

RADII = ["outer_radius", "arrested_radius", "necrotic_radius"]


@pytest.mark.parametrize("step", [2, 25])
def test_a_cycle_in_two_phases_grows_at_the_rate_of_smith_and_martin(run, step):
    entry, phases = 0.02, 40
    keys = {
        **box(999, 999, 999),
        "time.step": step,
        "mechanics.enabled": "no",
        "type.g1.count": 3000,
        "type.g1.transform.s": entry,
        "type.s.growth": np.pi / 6 * 1000 / phases,
        "type.s.division_diameter": 10 * 2 ** (1 / 3),
        "type.s.divides_into": "g1",
    }
    result = run("--until", 500, keys=keys | NO_FILES)
    # A newborn leaves two cells after an exponential wait and a fixed time.
    rate = brentq(lambda r: 2 * entry / (entry + r) * np.exp(-r * phases) - 1, 0, 1)
    cells = result.series("agents")
    assert np.log(cells[-1] / cells[250 // step]) / 250 == pytest.approx(rate, rel=0.02)
    assert result.series("live_g1")[-1] / cells[-1] == pytest.approx(
        2 * rate / (entry + rate), rel=0.02
    )
    assert "note:" not in result.err


def test_the_type_of_daughters_is_counted_and_checked(run):
    keys = {**box(99, 99, 99), "type.stem.count": 5, "type.stem.division": 50, "type.leaf.death": 0}
    result = run("--steps", 40, keys=keys | {"type.stem.divides_into": "leaf"})
    assert result.series("live_leaf")[-1] == 10 and result.series("live_stem")[-1] == 0
    failed = run(keys=keys | {"type.stem.divides_into": "laef"}, code=2)
    assert "type.stem.divides_into" in failed.err and "'leaf'" in failed.err


def layered_ball(outer, arrested, necrotic):
    """Cells at the model's starting density, away from the origin. Half of the rim cycles."""
    random = np.random.default_rng(1)
    line = np.arange(-20, 21) * 18.5
    points = np.stack(np.meshgrid(line, line, line), -1).reshape(-1, 3)
    points += random.uniform(-9, 9, points.shape)
    radii = np.linalg.norm(points, axis=1)
    rows = [
        f"{x + 90},{y},{z - 40},{'cycling' if r > arrested and k % 2 else 'g1'},{int(r < necrotic)}"
        for k, ((x, y, z), r) in enumerate(zip(points, radii, strict=True))
        if r < outer
    ]
    return "\n".join(["x,y,z,type,dead", *rows])


@pytest.mark.parametrize("radii", [(330, 260, 170), (200, 0, 0), (250, 250, 0), (180, 180, 180)])
def test_the_radii_of_a_layered_ball_are_found(run, save, radii):
    result = run("--agents", save(layered_ball(*radii)), "--steps", 0, model="melanoma")
    outer, arrested, necrotic = (result.series(name)[0] for name in RADII)
    assert (outer, necrotic) == pytest.approx(radii[::2], abs=2)
    # The profile is smoothed, so a sharp edge falls to a fifth a little inside itself.
    assert -10 < arrested - radii[1] < 2


@pytest.mark.parametrize("radius", [150, 244])
def test_melanoma_starts_at_its_radius(run, radius):
    result = run("--steps", 0, model="melanoma", keys={"start.radius": radius})
    assert [result.series(name)[0] for name in RADII] == pytest.approx([radius, 0, 0], abs=2)
    assert "start.radius" in run(model="melanoma", keys={"start.radius": 601}, code=2).err


@slow
def test_melanoma_refuses_a_ball_that_outreaches_its_profile(run):
    keys = {"cell.diameter": 1.5, "start.radius": 195}
    assert "cell.diameter" in run("--steps", 0, model="melanoma", keys=keys, code=2).err


@slow
def test_melanoma_grows_as_the_spheroids_that_it_was_fitted_to(run):
    """The means of Browning et al. (2021) on day 10, for 5,000 cells seeded."""
    result = run("--until", "6 d", model="melanoma", keys=NO_FILES)
    assert [result.series(name)[-1] for name in RADII] == pytest.approx([301, 248, 132], abs=25)
    assert "note:" not in result.err


@slow
def test_scratch_lags_and_then_closes_at_any_step(run):
    """Jin et al. (2016) counted 964, 1104 and 2984 cells at 0, 12 and 48 hours, for 16,000."""
    ends = []
    for step in (3, 1.5):
        result = run(model="scratch", keys={"start.cells": 964, "time.step": step})
        cells = result.series("agents")
        assert [cells[round(720 / step)], cells[-1]] == pytest.approx([1104, 2984], rel=0.12)
        assert result.series("time")[-1] == 2880 and "note:" not in result.err
        ends.append(result.series("cells_in_wound")[-1])
    assert ends[0] > 300 and ends[0] == pytest.approx(ends[1], rel=0.15)
