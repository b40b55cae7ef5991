"""Further projects, for which tests/data/physicell/NAME/expected.csv holds PhysiCell's results."""

# Each case is laid out as a table, with a line for a cell type or a rule.
# ruff: noqa: E501

import numpy as np
from projects import cycling, dying, exchanging, lattice, meeting, substrate, table, walking

STORES = {"microenvironment_setup/options/track_internalized_substrates_in_each_agent": True}
NO_WALL = {"options/virtual_wall_at_domain_edge": False}


def from_file(name, kind="csv"):
    place = "microenvironment_setup/options/initial_condition"
    return {f"{place}@enabled": True, f"{place}@type": kind, f"{place}/filename": f"config/{name}"}


def ramps():
    along = np.arange(-90, 100, 20)
    return table(
        *((x, y, 0, 5 + y / 20, np.exp(x / 60)) for x in along for y in along),
        header="x,y,z,slope,ecm",
    )


def distribution(number, behaviour, kind, **values):
    place = f"/initial_parameter_distributions/distribution[n={number}]"
    own = {"@enabled": True, "@type": kind, "@check_base": False, "/behavior": behaviour} | {
        f"/{tag}": value for tag, value in values.items()
    }
    return {place + path: value for path, value in own.items()} | {
        "/initial_parameter_distributions@enabled": True
    }


def death_phases(apoptosis, lysed):
    values = {}
    for code, durations, rates in (
        (100, [apoptosis], (0.05, 0, 0.0167, 0.0058, 0)),
        (101, [0, lysed], (0.05, 0.01, 0.001, 0.002, 0.002)),
    ):
        model = f"death/model[code={code}]"
        for index, duration in enumerate(durations):
            values[f"{model}/phase_durations/duration[index={index}]"] = duration
            values[f"{model}/phase_durations/duration[index={index}]@fixed_duration"] = True
        kinds = (
            "unlysed_fluid_change",
            "lysed_fluid_change",
            "cytoplasmic_biomass_change",
            "nuclear_biomass_change",
            "calcification",
        )
        values |= {
            f"{model}/parameters/{kind}_rate": rate for kind, rate in zip(kinds, rates, strict=True)
        }
        values[f"{model}/parameters/relative_rupture_volume"] = 1.5
    return values


def custom(**values):
    """A variable whose name starts with "kept" is conserved."""
    own = {f"/custom_data/{name}": value for name, value in values.items()}
    return own | {f"{path}@conserved": "/kept" in path for path in own}


# Each has the arguments of projects.write(), and whether its results depend on the seed.
CASES = {
    "initial_fields": (False, {
        "types": {"sensor": custom(steepness=0, level=0) | exchanging("ecm", uptake=0.01)},
        "substrates": {"ecm": substrate(0), "omitted": substrate(10), "slope": substrate(50, 0.001)},
        "cells": table((-95, 3, 0, "sensor"), (11, 31, 0, "sensor"), (71, 89, 0, "sensor")),
        "rules": "sensor,ecm gradient,increases,custom:steepness,4,0.02,2,0\nsensor,grad(slope),increases,custom:level,1,0.05,3,0\n",
        "files": {"fields.csv": ramps()}, "more": from_file("fields.csv") | STORES}),
    "dirichlet_edges": (False, {
        "types": {"sink": exchanging("a", uptake=5) | exchanging("b", secretion=2, target=7, export=100)},
        "substrates": {"a": substrate(3000, 0.1, 1, held=10, xmax=None, ymin=4, ymax=None, zmin=None, zmax=2),
                       "b": substrate(500, 0, 2, ymax=3)},
        "cells": table((-45, -45, -45, "sink"), (15, 15, 15, "sink"), (24, 22, 19, "sink")),
        "half": 55, "dimensions": 3, "until": 6, "more": STORES}),
    "leaving": (False, {
        "types": {"runner": walking(2, 0.05, 1, up="ecm") | cycling(1 / 90, fixed=True) | exchanging("slope", secretion=1, target=20),
                  "follower": walking(1.3, 0.05, 1, up="ecm")},
        "substrates": {"ecm": substrate(0), "slope": substrate(0)},
        "cells": table((41, 30, 0, "runner"), (-20, 30, 0, "follower"), (120, 0, 0, "runner")),
        "files": {"fields.csv": ramps()}, "more": from_file("fields.csv") | NO_WALL, "until": 120, "saves": 4}),
    "deaths": (False, {
        "types": {"quitter": death_phases(200, 150) | dying(apoptosis=1) | exchanging("fuel", uptake=2),
                  "burster": death_phases(100, 120) | dying(necrosis=1) | exchanging("fuel", secretion=1, uptake=1)},
        "substrates": {"fuel": substrate(100, 0, 5), "debris": substrate(100)},
        "cells": table((-50, 10, 0, "quitter"), (50, 10, 0, "burster")),
        "rules": "burster,necrotic,increases,debris export,10,0.1,10,1\n",
        "steps": (0.1, 0.1, 6), "until": 180, "saves": 10, "more": STORES}),
    "giants": (False, {
        "types": {"near": {"volume/total": 60000}, "far": {"volume/total": 60000}},
        "cells": table((-61, -70, 0, "near"), (-24, -70, 0, "near"), (-41, 70, 0, "far"), (-9, 70, 0, "far")),
        "half": 160, "until": 20}),
    "conserved": (False, {
        "types": {"mother": cycling(1 / 30, fixed=True) | custom(kept=8, lost=3) | exchanging("fuel", uptake=0.001),
                  "changer": custom(kept=5, lost=1) | {"cell_transformations/transformation_rates/transformation_rate[name=changed]": 1},
                  "changed": custom(kept=0, lost=2) | {"volume/total": 4000, "volume/fluid_change_rate": 0.001},
                  "eater": custom(kept=1, lost=1) | meeting(eat_prey=100),
                  "prey": custom(kept=6, lost=4) | exchanging("fuel", uptake=50)},
        "substrates": {"fuel": substrate(10000, 0, 5)},
        "cells": table((-50, -50, 0, "mother"), (50, -50, 0, "changer"), (30, 50, 0, "eater"), (45, 50, 0, "prey")),
        "steps": (0.1, 0.1, 6), "until": 72, "saves": 3, "more": STORES}),
    "distributions": (True, {
        "types": {"drawn": custom(a=1, b=1, c=1) | walking(1, 5)
                  | distribution(0, "Volume", "LogNormal", mu=7.8, sigma=0.3, upper_bound=3000)
                  | distribution(1, "custom:a", "Normal", mu=2, sigma=1, lower_bound=1.5)
                  | distribution(2, "custom:b", "Log10Normal", mu=0.5, sigma=0.2)
                  | distribution(3, "custom:c", "LogUniform", min=0.1, max=10)
                  | distribution(4, "migration speed", "Uniform", min=0, max=0.5)},
        "half": 1000, "steps": (0.5, 0.5, 6), "until": 30, "saves": 1, "more": {"user_parameters/number_of_cells": 1000}}),
    "chemotaxis_3d": (True, {
        "types": {"source": exchanging("signal", secretion=10),
                  "seeker": walking(1, 3, 0.4, up="signal"),
                  "fleer": walking(0.5, 3, 0.6, up="signal", direction=-1),
                  "weigher": walking(1, 2, 0.5) | {
                      "motility/options/advanced_chemotaxis/enabled": True,
                      "motility/options/advanced_chemotaxis/normalize_each_gradient": True,
                      "motility/options/advanced_chemotaxis/chemotactic_sensitivities/chemotactic_sensitivity[substrate=signal]": 0.5,
                      "motility/options/advanced_chemotaxis/chemotactic_sensitivities/chemotactic_sensitivity[substrate=top]": 1},
                  "planar": walking(1.5, 10) | {"motility/options/use_2D": True}},
        "substrates": {"signal": substrate(1000, 0.1), "top": substrate(2000, 0.01, held=1, xmin=None, xmax=None, ymin=None, ymax=None, zmin=None)},
        "cells": table((5, 5, 5, "source"), *lattice("seeker", 4, 25, (90, 0, 0), 3), *lattice("fleer", 4, 25, (-70, 0, 0), 3),
                       *lattice("weigher", 4, 25, (0, 100, -60), 3), *lattice("planar", 7, 25, (0, 0, 140))),
        "half": 180, "dimensions": 3, "steps": (0.1, 0.2, 6), "until": 120, "saves": 3}),
    "scavengers": (True, {
        "types": {"tissue": death_phases(300, 600) | dying(0.002, 0.002) | cycling(0.002),
                  "macrophage": death_phases(300, 600) | walking(1, 5, 0.3, up="debris") | meeting(apoptotic=0.05, necrotic=0.01, eat_tissue=0.0005),
                  "killer": death_phases(300, 600) | walking(1, 5) | meeting(duration=20, attack_tissue=0.05) | {"mechanics/detachment_rate": 0.02}},
        "substrates": {"debris": substrate(50, 0.01)},
        "cells": table(*lattice("tissue", 18, 17), *lattice("macrophage", 6, 55, (4, 4, 0)), *lattice("killer", 6, 55, (-4, 4, 0))),
        "rules": "tissue,dead,increases,debris export,50,0.1,10,1\ntissue,total attack time,increases,apoptosis,0.02,40,4,0\n"
                 "macrophage,volume,decreases,phagocytose apoptotic cell,0,5000,4,0\nkiller,attacking,decreases,migration speed,0,0.5,8,0\n"
                 "killer,damage delivered,decreases,attack tissue,0,100,2,0\n",
        "half": 200, "steps": (0.2, 0.2, 6), "until": 480, "saves": 4}),
    "spheroid_3d": (True, {
        "types": {"tumour": exchanging("oxygen", uptake=40) | death_phases(300, 900) | dying(necrosis=0.005)},
        "substrates": {"oxygen": substrate(20000, 0.1, 38, held=38)},
        "cells": table(*lattice("tumour", 7, 15, dimensions=3)),
        "rules": "tumour,oxygen,increases,cycle entry,0.004,15,4,0\ntumour,pressure,decreases,cycle entry,0,3,2,0\ntumour,oxygen,decreases,necrosis,0,3,8,0\n",
        "half": 120, "dimensions": 3, "steps": (0.05, 0.3, 5), "until": 300, "saves": 3}),
}  # fmt: skip
