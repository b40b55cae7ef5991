"""The runs of `converge`. The engine plans and judges them, as it does for `morula converge`."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from morula._library import address, decode, encode, ffi, lib
from morula._many import values
from morula._many.settings import Task
from morula._many.watching import Watch
from morula.errors import Error
from morula.keys import in_base_units
from morula.simulation import Simulation

Describe = Callable[[dict[str, Any], int], Simulation]
AS_GIVEN = "nothing"
STEPS = "run.steps"


def _described(describe: Describe, keys: dict[str, Any], seed: int) -> Simulation:
    sim = describe(dict(keys), seed)
    if not isinstance(sim, Simulation):
        raise Error(f"`describe` gave a {type(sim).__name__}; it must give a morula.Simulation")
    if not sim._life.is_describing or sim.step:
        raise Error(
            "`describe` gave a simulation that has been run or resumed; it must make a new one "
            "each time, and leave the running to `converge`. Plan any changes with sim.at()"
        )
    return sim


def plan(describe: Describe, until: float | None, spacing: bool, seed: int) -> dict[str, Any]:
    """The keys of each arm, by what it halves. They hold the number of its steps too."""
    with closing(_described(describe, {}, seed)) as sim, sim._started() as engine:
        known = sim.keys.to_pandas()["value"].to_dict()
        if until is not None:
            known[STEPS] = f"{lib.mor_sim_step_at(engine.handle, until):.0f}"
    if not 0 < int(known[STEPS]) < 2**31:
        raise Error(f"the run would take {known[STEPS]} steps; give another `until`")
    varied: dict[str, list[float]] = {}

    def vary(context: Any, key: Any, numbers: Any, arms: int) -> Any:
        varied[decode(key)] = list(numbers[0:arms])
        return lib.MOR_OK

    texts = [ffi.new("char[]", encode(text)) for pair in known.items() for text in pair]
    members = {
        "model": ffi.new("char[]", encode(sim.model)),
        "keys": ffi.new("char *[]", [*texts, ffi.NULL]),
        "vary": ffi.callback("mor_status(void *, const char *, const double *, size_t)", vary),
        "spacing": bool(spacing),
    }
    halving = ffi.new("mor_halving *", members)
    if lib.mor_halving_plan(halving):
        raise Error(decode(halving.refusal).replace("--spacing", "spacing=True"))
    return {
        decode(lib.mor_arm_halves(halving.at[arm])) or AS_GIVEN: {STEPS: int(known[STEPS])}
        | {
            key: int(numbers[arm]) if numbers[arm].is_integer() else numbers[arm]
            for key, numbers in varied.items()
            if not math.isnan(numbers[arm])
        }
        for arm in range(halving.arms)
    }


def _check_keys(sim: Simulation, keys: dict[str, Any], seed: int) -> None:
    """If both arms were to run alike, any model would pass."""
    for key, wanted in keys.items():
        found = sim.keys.get(key, "")
        if in_base_units(found) != in_base_units(wanted):
            raise Error(
                f"`describe` was given {key} = {wanted}, but its simulation has {found!r}. Let "
                "the keys that it is given win over its own, as in morula.Simulation(own | keys, "
                "seed=seed), or call sim.set(keys) last"
            )
    if sim.keys["run.seed"] != str(seed):
        raise Error(
            f"`describe` was given the seed {seed}, but its simulation has {sim.keys['run.seed']}; "
            "pass it on, as in morula.Simulation(own | keys, seed=seed)"
        )


def run(describe: Describe, task: Task) -> dict[str, Any]:
    keys = dict(task.keys)
    steps = keys.pop(STEPS)
    with closing(_described(describe, keys, task.seed)) as sim:
        _check_keys(sim, keys, task.seed)
        watch = Watch(sim, keys["output.arrangement_every"])
        sim.run(steps=steps)
        _check_keys(sim, keys, task.seed)  # A schedule or a timed call may have changed one.
        series, watched = sim.series, watch.outcomes()
        with sim._started() as engine:
            places = enumerate(series.columns)
            counts = [name for i, name in places if lib.mor_series_is_per_step(engine.handle, i)]
    if series["step"].tolist() != list(range(steps + 1)):
        raise Error(f"a run of {steps} steps has {len(series)} rows in its series, not one a step")
    measures = list(sim._life.own_series.measures)
    return {"series": values.encode(series), "per_step": counts, "measures": measures} | watched


def _rows_a_step(halved: str) -> int:
    return 2 if halved == "step" else 1


def _at_common_times(runs: dict[str, list[pd.DataFrame]], names: list[str]) -> dict[str, Any]:
    """Each arm's values by seed, step and series, blank at the times that another arm lacks.

    A series that is measured now and then may be due between two steps of the run as given.
    """
    arms = {
        halved: np.array([run.reindex(columns=names).to_numpy(float) for run in own])
        for halved, own in runs.items()
    }
    shared = [arm[:, :: _rows_a_step(halved)] for halved, arm in arms.items()]
    is_lacking = np.any([np.isnan(rows).all(axis=0) for rows in shared], axis=0)
    for rows in shared:
        rows[:, is_lacking] = np.nan
    return arms


def compare(
    runs: dict[str, list[pd.DataFrame]],
    counts: list[str],
    measures: list[str],
    sizes: dict[str, float],
    tolerance: float,
) -> tuple[pd.DataFrame, float]:
    """The table of converge.csv, and the change that could have been missed in a typical series.

    `counts` names the series that count what happens in a step, and `measures` the user's own.
    `sizes` has the least size of any.
    """
    first = runs[AS_GIVEN][0]
    step, steps = first["time"][1], len(first) - 1
    for halved, own in runs.items():
        if not all(math.isclose(run["time"].iloc[-1], step * steps) for run in own):
            raise Error(f"the runs that halve {halved} do not all end at minute {step * steps:g}")
    names = list(dict.fromkeys(name for own in runs.values() for run in own for name in run))[2:]
    per_step = ffi.new("bool[]", [name in counts for name in names])
    least = ffi.new("double[]", [sizes.get(name, 0) for name in names])
    is_outcome = ffi.new(
        "bool[]", [name in measures or lib.mor_is_cell_count(encode(name)) for name in names]
    )
    what = ffi.new(
        "mor_comparison_def *",
        [len(names), per_step, len(runs), steps, tolerance, least, is_outcome],
    )
    comparison = ffi.gc(lib.mor_comparison_create(what), lib.mor_comparison_destroy)
    if not comparison:
        raise MemoryError("not enough memory to compare the runs")
    for arm, seeds in enumerate(_at_common_times(runs, names).values()):
        for rows in map(np.ascontiguousarray, seeds):
            start = address(rows, "double")
            for row in range(len(rows)):
                lib.mor_comparison_add_row(comparison, arm, row, start + row * len(names))
            lib.mor_comparison_end_run(comparison, arm)
    table = []
    for arm, halved in list(enumerate(runs))[1:]:
        for place, name in enumerate(names):
            found = lib.mor_comparison_test(comparison, place, arm, step)
            table.append(
                {
                    "series": name,
                    "halved": halved,
                    "differs": bool(found.differs),
                    "compared_as": "rate" if name in counts else "value",
                    "from": getattr(found, "from"),
                    "to": found.to,
                    "as_given": found.given,
                    "when_halved": found.halved,
                    "noise": found.noise,
                    "p": found.chance,
                    "could_miss": found.could_miss,
                    "suspect": bool(found.is_suspect),
                }
            )
    return pd.DataFrame(table), lib.mor_comparison_could_miss(comparison)
