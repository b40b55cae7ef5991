"""Fits `scratch` to wells of three densities, and predicts those of two others.

    python scratch.py DATA [--fit] [--predict SEEDED] [--seeds N] [--out FOLDER]

DATA is a folder with scratch_counts.csv; docs/fitting.md says where that comes from. Without --fit
the model's defaults are used, which are what the fit finds.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import morula
import numpy as np
import pandas as pd
from numpy.typing import NDArray

EDGES = np.arange(0, 1901, 50)  # of the strips, um
HEIGHT = 1430
HOURS = [12, 24, 36, 48]
FITTED, PREDICTED = [12000, 16000, 20000], [10000, 18000]
GUESS = {
    "cell.speed": 0.62,
    "cell.recovery": 560,
    "cycle.s_to_m": 510,
    "cycle.entry": 0.0014,
    "cycle.contacts": 4.2,
    "mechanics.margin": 7.3,
    "mechanics.mass": 20,
}


def heal(keys: dict[str, float], seed: int, start: pd.Series) -> NDArray[np.float64]:
    """The cells in each strip, by hour, from those in each strip at hour 0."""
    random = np.random.default_rng(seed)
    counts = np.diff(np.round(np.cumsum([0, *start]))).astype(int)
    x = np.repeat(EDGES[:-1], counts) + random.uniform(0, 50, counts.sum())
    sim = morula.Simulation(keys, model="scratch", seed=seed, backend="cpu", threads=1)
    sim.cells.add({"x": x, "y": random.uniform(0, HEIGHT, len(x))})
    strips = []
    for hour in HOURS:
        sim.run(until=f"{hour} h")
        strips.append(np.histogram(sim.cells["x"], EDGES)[0])
    return np.array(strips, dtype=float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--predict", type=int, help="one density, in place of the two")
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--out", type=Path, default=Path("scratch_fit"))
    options = parser.parse_args()
    counts = pd.read_csv(options.data / "scratch_counts.csv")
    means = counts.groupby(["seeded", "hour", "x"])["cells"].mean().unstack()
    if options.predict and options.predict not in means.index:
        parser.error(f"the table has no wells of {options.predict:,} cells")
    predicted = [options.predict] if options.predict else PREDICTED
    seeds = range(1, options.seeds + 1)

    keys: dict[str, float] = {}
    if options.fit:
        fit = morula.fit(
            lambda keys, seed: [heal(keys, seed, means.loc[seeded, 0]) for seeded in FITTED],
            [means.loc[seeded].loc[HOURS] for seeded in FITTED],
            GUESS,
            bounds={"mechanics.mass": (12, np.inf)},  # below that it needs more substeps
            seeds=seeds,
            out=options.out,
        )
        print(fit)
        keys = fit.values

    figure, panels = plt.subplots(2, 3, figsize=(10.5, 6), sharey=True, layout="constrained")
    for panel, seeded in zip(panels.flat, FITTED + predicted, strict=False):
        model = np.mean([heal(keys, seed, means.loc[seeded, 0]) for seed in seeds], axis=0)
        measured = means.loc[seeded].loc[HOURS].to_numpy()
        error = np.sqrt(np.mean((model - measured) ** 2))
        title = (
            f"{seeded:,} seeded, {'fitted' if seeded in FITTED else 'predicted'}: error {error:.1f}"
        )
        print(title)
        for k, hour in enumerate(HOURS):
            panel.plot(means.columns, model[k], color=f"C{k}", label=f"{hour} h")
            panel.plot(means.columns, measured[k], ".", color=f"C{k}")
        panel.set(title=title, xlabel="x, µm")
    for panel in panels[:, 0]:
        panel.set_ylabel("cells in a strip")
    for panel in panels.flat[len(FITTED + predicted) :]:
        panel.axis("off")
    panels[1, 2].legend(*panels[0, 0].get_legend_handles_labels(), loc="center")
    options.out.mkdir(parents=True, exist_ok=True)
    figure.savefig(options.out / "scratch_fit.png", dpi=90)


if __name__ == "__main__":
    main()
