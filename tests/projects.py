"""Writes small PhysiCell projects, and reads and measures what a run of one has saved."""

import re
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
from scipy.io import loadmat
from scipy.spatial import KDTree

SETTINGS = "config/PhysiCell_settings.xml"


def put(parent, path, value):
    """Makes the elements of a path such as a/b[name=x]/c. Sets its text, or an @attribute."""
    path, _, attribute = path.partition("@")
    for part in filter(None, path.split("/")):
        tag, key, name = re.fullmatch(r"(\w+)(?:\[(\w+)=(.*)\])?", part).groups()
        found = [e for e in parent.findall(tag) if not key or e.get(key) == name]
        parent = found[0] if found else ET.SubElement(parent, tag, {key: name} if key else {})
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if attribute:
        parent.set(attribute, text)
    else:
        parent.text = text


def substrate(diffusion, decay=0, initial=0, held=None, **faces):
    values = {
        "physical_parameter_set/diffusion_coefficient": diffusion,
        "physical_parameter_set/decay_rate": decay,
        "initial_condition": initial,
        "Dirichlet_boundary_condition": held or 0,
        "Dirichlet_boundary_condition@enabled": held is not None,
    }
    for face, value in faces.items():
        values[f"Dirichlet_options/boundary_value[ID={face}]"] = value or 0
        values[f"Dirichlet_options/boundary_value[ID={face}]@enabled"] = value is not None
    return values


def cycling(rate, fixed=False):
    phase = "cycle/phase_transition_rates/rate[start_index=0]"
    return {"cycle@code": 5, phase: rate, f"{phase}@end_index": 0, f"{phase}@fixed_duration": fixed}


def dying(apoptosis=0, necrosis=0):
    return {
        "death/model[code=100]/death_rate": apoptosis,
        "death/model[code=101]/death_rate": necrosis,
    }


def exchanging(name, secretion=0, target=1, uptake=0, export=0):
    values = {
        "secretion_rate": secretion,
        "secretion_target": target,
        "uptake_rate": uptake,
        "net_export_rate": export,
    }
    return {f"secretion/substrate[name={name}]/{tag}": value for tag, value in values.items()}


def walking(speed, persistence, bias=0, up=None, direction=1):
    values = {
        "speed": speed,
        "persistence_time": persistence,
        "migration_bias": bias,
        "options/enabled": True,
        "options/use_2D": False,
    }
    if up:
        values |= {
            "options/chemotaxis/enabled": True,
            "options/chemotaxis/substrate": up,
            "options/chemotaxis/direction": direction,
        }
    return {f"motility/{path}": value for path, value in values.items()}


def meeting(duration=10, damage=1, **rates):
    """A rate is given as eat_TYPE, attack_TYPE, fuse_TYPE, apoptotic or necrotic."""
    lists = {
        "eat": "live_phagocytosis_rates/phagocytosis_rate",
        "attack": "attack_rates/attack_rate",
        "fuse": "fusion_rates/fusion_rate",
    }
    values = {"attack_duration": duration, "attack_damage_rate": damage}
    for key, rate in rates.items():
        deed, _, name = key.partition("_")
        values[f"{lists[deed]}[name={name}]" if name else f"{deed}_phagocytosis_rate"] = rate
    return {f"cell_interactions/{path}": value for path, value in values.items()}


def write(
    folder,
    types,
    substrates=None,
    cells=None,
    rules=None,
    *,
    half=100,
    dimensions=2,
    steps=(0.01, 0.1, 6),
    until=60,
    saves=2,
    version=3,
    files=None,
    more=None,
):
    """A type neither divides nor dies unless it says so. Its paths are under <phenotype>, or under
    the definition if they start with /."""
    root = ET.Element("PhysiCell_settings")
    values = {
        f"domain/{axis}_{end}": sign * half
        for axis in "xyz"
        for end, sign in (("min", -1), ("max", 1))
    }
    values |= {f"domain/d{axis}": 20 for axis in "xyz"} | {"domain/use_2D": dimensions == 2}
    values |= {
        "overall/max_time": until,
        "overall/time_units": "min",
        "overall/space_units": "micron",
    }
    values |= {
        f"overall/dt_{kind}": step
        for kind, step in zip(("diffusion", "mechanics", "phenotype"), steps, strict=True)
    }
    values |= {
        "save/folder": "output",
        "save/full_data/interval": until / saves,
        "save/full_data/enable": True,
    }
    values |= {"options/virtual_wall_at_domain_edge": True, "options/random_seed": 1}
    values |= {"user_parameters/number_of_cells": 0, "user_parameters/number_of_cells@type": "int"}
    for number, (name, own) in enumerate((substrates or {"none": substrate(0)}).items()):
        own = {"@ID": number, "@units": "none"} | own
        values |= {
            f"microenvironment_setup/variable[name={name}]/{path}": value
            for path, value in own.items()
        }
    values["microenvironment_setup/options/calculate_gradients"] = True
    for number, (name, own) in enumerate(types.items()):
        for path, value in ({"/@ID": number} | cycling(0) | dying() | own).items():
            within = path if path.startswith("/") else f"/phenotype/{path}"
            values[f"cell_definitions/cell_definition[name={name}]{within}"] = value
    files = dict(files or {})
    for name, text, place, attributes in (
        ("cells.csv", cells, "initial_conditions/cell_positions", {"type": "csv"}),
        (
            "cell_rules.csv",
            rules,
            "cell_rules/rulesets/ruleset",
            {"protocol": "CBHG", "version": f"{version}.0", "format": "csv"},
        ),
    ):
        if text is not None:
            files[name] = text
            values |= {
                f"{place}/folder": "config",
                f"{place}/filename": name,
                f"{place}@enabled": True,
            }
            values |= {f"{place}@{key}": value for key, value in attributes.items()}
    for path, value in (values | (more or {})).items():
        put(root, path, value)
    ET.indent(root)
    (Path(folder) / "config").mkdir(parents=True, exist_ok=True)
    ET.ElementTree(root).write(Path(folder) / SETTINGS, encoding="utf-8")
    for name, text in files.items():
        (Path(folder) / "config" / name).write_bytes(
            text if isinstance(text, bytes) else text.encode()
        )
    return Path(folder) / SETTINGS


def table(*rows, header="x,y,z,type"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]) + "\n"


def lattice(name, count, spacing, centre=(0, 0, 0), dimensions=2):
    along = [
        (np.arange(count) - (count - 1) / 2) * spacing if k < dimensions else [0] for k in range(3)
    ]
    points = np.stack(np.meshgrid(*along, indexing="ij"), axis=-1).reshape(-1, 3) + centre
    return [(*np.round(point, 6), name) for point in points]


class Save:
    """One save. Indexing gives a label's values, with a column for each part if it has several."""

    def __init__(self, path):
        self.path, root = path, ET.parse(path).getroot()
        self.time = round(float(root.findtext("metadata/current_time")), 3)
        self.types = [e.text for e in root.iterfind(".//cell_types/type")]
        self.labels = {
            e.text: (int(e.get("index")), int(e.get("size"))) for e in root.iter("label")
        }
        self.cells = loadmat(path.parent / root.findtext(".//simplified_data/filename"))["cells"]
        self.voxels = loadmat(path.parent / root.findtext(".//data/filename"))[
            "multiscale_microenvironment"
        ]
        self.fields = {
            e.get("name"): self.voxels[4 + k] for k, e in enumerate(root.iter("variable"))
        }

    def __getitem__(self, label):
        first, size = self.labels[label]
        return self.cells[first] if size == 1 else self.cells[first : first + size].T

    def graph(self, kind):
        lines = (self.path.parent / f"{self.path.stem}_{kind}_graph.txt").read_text().splitlines()
        return {
            int(own): set(map(int, filter(None, rest.strip().split(","))))
            for own, rest in (line.split(":") for line in lines)
        }

    def measure(self, name):
        """A count, a mean over one type's cells (NaN over none), or something of a field."""
        kind, _, subject = name.partition(":")
        if kind.startswith("field"):
            squares = (self.voxels[:2] - self.voxels[:2].min(axis=1, keepdims=True)) ** 2
            weights = {"field_xx": squares[0], "field_yy": squares[1]}.get(kind)
            values = self.fields[subject]
            return {"field_min": values.min(), "field_max": values.max()}.get(
                kind, np.average(values, weights=weights)
            )
        lives, places = self["dead"] == 0, self["position"]
        if kind == "gap":
            return KDTree(places[lives]).query(places[lives], k=2)[0][:, 1].mean()
        own = self["cell_type"] == self.types.index(subject)
        if kind in ("live", "dead"):
            return np.count_nonzero(own & (lives == (kind == "live")))
        if kind in ("x", "y", "z", "radius"):
            own &= lives
        if not own.any():
            return np.nan
        if kind == "radius":
            return np.sqrt((places[own] ** 2).sum(axis=1).mean())
        label, _, part = {
            "volume": "total_volume",
            "x": "position.0",
            "y": "position.1",
            "z": "position.2",
        }.get(kind, kind).partition(".")
        if part == "sd":
            return self[label][own].std()
        return self[label].reshape(len(own), -1)[own, int(part or 0)].mean()


def saves(folder):
    return [Save(path) for path in sorted(Path(folder).glob("output*.xml"))]
