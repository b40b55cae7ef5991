"""Which parameters decide how far a culture grows? Sobol's indices, with SALib and morula.sweep.

    python examples/sensitivity.py [SAMPLES]    # a power of 2; each sample takes five runs

The answer is known here. The logarithm of the growth is (division - death) x time, and division
is drawn from a range twice as wide as that of death. So it causes 4/5 of the variance, death
causes 1/5, and the cells' size none.
"""

import sys
from typing import Any

import morula
import numpy as np
import pandas as pd
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample

CELLS = 1000
PROBLEM = {
    "num_vars": 3,
    "names": ["type.a.division", "type.a.death", "type.a.diameter"],
    "bounds": [[0, 0.001], [0, 0.0005], [10, 20]],  # The rates are per minute.
}


def simulate(keys: dict[str, Any], seed: int) -> dict[str, float]:
    dish = {
        "space": {"min": (0, 0, 0), "max": (900, 900, 900)},
        "mechanics.enabled": False,
        "time.step": "4 h",
        "type.a.count": CELLS,
    }
    sim = morula.Simulation(dish | keys, seed=seed)
    sim.run("1 d")
    return {"growth": np.log(sim.series["live_a"].iloc[-1] / CELLS)}


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 256
    samples = sample(PROBLEM, count, calc_second_order=False, seed=1)
    # With one seed, the table has a row for each of SALib's, in the same order.
    table = morula.sweep(simulate, pd.DataFrame(samples, columns=PROBLEM["names"]), errors="raise")
    indices = analyze(PROBLEM, table["growth"].to_numpy(), calc_second_order=False, seed=1)
    print(pd.DataFrame(dict(indices), index=PROBLEM["names"]).round(2))
