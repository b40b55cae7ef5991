"""A tumour grows in a dish for two days. Then a drug is added, and the harm that it does kills."""

import morula
import numpy as np

sim = morula.Simulation(
    {
        "edition": 2,
        "space": {"dimensions": 2, "min": (-400, -400), "max": (400, 400)},
        "time.step": "6 min",
    },
    seed=1,
)
drug = sim.field("drug", diffusion="100 um^2/s", spacing=20)
sim.type("tumour", diameter=15, growth=1.2, division_diameter=19)
sim.column("harm")
x, y = np.random.default_rng(0).normal(0, 70, (2, 200))
sim.cells.add({"x": x, "y": y, "type": "tumour"})


@sim.behaviour
def poison(cells: morula.Cells, dt: float) -> None:
    cells["harm"] += dt * cells.sample(drug)
    cells.remove(cells.random() < 1e-6 * cells["harm"] * dt)


sim.at("2 d", lambda: drug.fill(1))
sim.run("4 d")
print(sim.series.set_index("time")["live_tumour"].iloc[::240])
sim.show(colour="harm").save("poisoned_dish.png")
