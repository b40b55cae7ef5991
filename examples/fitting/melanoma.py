"""Fits `melanoma` to spheroids of 5,000 cells, and predicts those of 10,000.

    python melanoma.py DATA [--fit] [--predict SEEDED] [--out FOLDER]

DATA is a folder with spheroid_structure.csv; docs/fitting.md says where that comes from. Without
--fit the model's defaults are used, which come from such a fit.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import morula
import numpy as np
import pandas as pd
from numpy.typing import NDArray

RADII = ["outer_radius", "arrested_radius", "necrotic_radius"]
DAYS = [7, 10, 12, 14, 16, 18, 21]
START_RADIUS = {2500: 158.6, 5000: 199, 10000: 244}  # on day 4, by the cells seeded
FITTED = 5000
GUESS = {
    "cycle.entry": 0.00047,
    "cycle.arrest": 0.092,
    "nutrient.uptake": 38,
    "death.level": 0.057,
    "death.rate": 0.00022,
}


def grow(keys: dict[str, float], seed: int, seeded: int = FITTED) -> pd.DataFrame:
    """The three radii, by the day since seeding."""
    keys = {**keys, "start.radius": START_RADIUS[seeded]}
    sim = morula.Simulation(keys, model="melanoma", seed=seed, backend="cpu", threads=1)
    sim.run(until="17 d")
    return sim.series.set_index(4 + sim.series["time"] / 1440)[RADII]


def simulate(keys: dict[str, float], seed: int) -> NDArray[np.float64]:
    return np.asarray(grow(keys, seed).loc[DAYS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--predict", type=int, choices=[2500, 10000], default=10000)
    parser.add_argument("--out", type=Path, default=Path("melanoma_fit"))
    options = parser.parse_args()
    spheroids = pd.read_csv(options.data / "spheroid_structure.csv").groupby(["seeded", "day"])
    means, spreads = spheroids[RADII].mean(), spheroids[RADII].std()
    if options.predict not in means.index:
        parser.error(f"the table has no spheroids of {options.predict:,} cells")

    keys: dict[str, float] = {}
    if options.fit:
        fit = morula.fit(simulate, means.loc[FITTED].loc[DAYS], GUESS, seeds=[1], out=options.out)
        print(fit)
        keys = fit.values

    figure, panels = plt.subplots(1, 2, figsize=(9, 3.6), sharey=True, layout="constrained")
    for panel, seeded in zip(panels, [FITTED, options.predict], strict=True):
        model, mean, spread = grow(keys, 1, seeded), means.loc[seeded], spreads.loc[seeded]
        error = np.sqrt(((model.loc[DAYS] - mean.loc[DAYS]) ** 2).to_numpy().mean())
        use = "fitted" if seeded == FITTED else "predicted"
        title = f"{seeded:,} seeded, {use}: error {error:.1f} µm"
        print(title)
        for k, radius in enumerate(RADII):
            panel.plot(model[radius], color=f"C{k}", label=radius.replace("_", " "))
            panel.errorbar(DAYS, mean.loc[DAYS, radius], spread.loc[DAYS, radius], fmt=f"oC{k}")
        panel.set(title=title, xlabel="days since seeding", xticks=[4, *DAYS])
    panels[0].set_ylabel("µm")
    panels[0].legend(loc="lower right")
    options.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.out / "melanoma_fit.png", dpi=100)


if __name__ == "__main__":
    main()
