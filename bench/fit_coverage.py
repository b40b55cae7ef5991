"""How often the 95% intervals of morula.fit hold the true rates, in the example of docs/fitting.md.

    python bench/fit_coverage.py [--engine] [--fits 200] [--seeds 4] [--same-seeds] [--design NAME]

Each fit has data of its own, and seeds of its own unless --same-seeds gives all of them the seeds
from 1 up, as `fit` does by default. The cells are a birth-death process in numpy, or with --engine
morula's own. `width` is the median interval over the one that the scatter of the fitted
values calls for, on a logarithmic scale, and `span` is the median of its high end over its low end.
"""

import argparse
from collections.abc import Callable

import morula
import numpy as np
import pandas as pd
from numpy.typing import NDArray

Counts = NDArray[np.float64]
Simulate = Callable[[dict[str, float], int], Counts]

TRUTH = {"type.tumour.division": 0.00055, "type.tumour.death": 0.00015}
GUESS = {"type.tumour.division": 0.0003, "type.tumour.death": 0.0001}
STEP, STEPS_A_DAY, CELLS = 120, 12, 500


def with_numpy(keys: dict[str, float], seed: int) -> Counts:
    """The living and the dead on three days."""
    division, death = (keys[name] for name in TRUTH)
    dying = -np.expm1(-death * STEP)
    dividing = min(np.expm1(division * STEP), 1)
    random = np.random.default_rng(seed)
    live, dead, counts = CELLS, 0, []
    for _ in range(3 * STEPS_A_DAY):
        deaths = random.binomial(live, dying)
        live, dead = live - deaths + random.binomial(live - deaths, dividing), dead + deaths
        counts.append((live, dead))
    return np.array(counts[STEPS_A_DAY - 1 :: STEPS_A_DAY], dtype=float)


def with_engine(keys: dict[str, float], seed: int) -> Counts:
    dish = {
        "space": {"min": (0, 0, 0), "max": (900, 900, 900)},
        "mechanics.enabled": False,
        "time.step": STEP,
        "type.tumour": {"count": CELLS, "dead_duration": "10 d"},
    }
    sim = morula.Simulation(dish | keys, seed=seed, threads=1)
    sim.run("3 d")
    return np.asarray(sim.series[["live_tumour", "dead_tumour"]], float)[STEPS_A_DAY::STEPS_A_DAY]


def one_dish(simulate: Simulate, seed: int) -> Counts:
    return simulate(TRUTH, seed)


def separate_dishes(simulate: Simulate, seed: int) -> Counts:
    return np.array([simulate(TRUTH, seed + day)[day] for day in range(3)])


def miscounted(simulate: Simulate, seed: int) -> Counts:
    """Separate dishes, whose counts are off by a further 10% that the model knows nothing of."""
    return separate_dishes(simulate, seed) * np.random.default_rng([seed, 1]).normal(1, 0.1, (3, 2))


DESIGNS = {design.__name__: design for design in (one_dish, separate_dishes, miscounted)}


def study(simulate: Simulate, design: str, fits: int, seeds: int, same: bool) -> pd.DataFrame:
    results = []
    for number in range(fits):
        first = 1 + number * (seeds + 3)
        measured = DESIGNS[design](simulate, first + seeds)
        own = range(1, 1 + seeds) if same else range(first, first + seeds)
        fit = morula.fit(simulate, measured, GUESS, seeds=own, jobs=1)
        results.append(fit.table.assign(truth=pd.Series(TRUTH), converged=fit.converged))
    table = pd.concat(results)
    spans = (table["high"] / table["low"]).groupby(level=0).median()
    needed = 2 * np.abs(np.log(table["value"] / table["truth"])).groupby(level=0).quantile(0.95)
    covers = table["truth"].between(table["low"], table["high"])
    return pd.DataFrame(
        {
            "covers": covers.groupby(level=0).mean(),
            "width": np.log(spans) / needed,
            "span": spans,
            "converged": table["converged"].mean(),
        }
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--engine", action="store_true")
    parser.add_argument("--fits", type=int, default=200)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--same-seeds", action="store_true")
    parser.add_argument("--design", action="append", choices=DESIGNS)
    options = parser.parse_args()
    simulate = with_engine if options.engine else with_numpy
    for design in options.design or DESIGNS:
        table = study(simulate, design, options.fits, options.seeds, options.same_seeds)
        print(f"{design}, {options.fits} fits\n{table.round(3)}", flush=True)


if __name__ == "__main__":
    main()
