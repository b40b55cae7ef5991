"""Makes a large case of a shipped example in 2D, by repeating its last state side by side."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.measure import ROOT, Bench, Case, call

SIDE = 800  # um, of the examples' space, whose centre is at 0


def tiled(bench: Bench, example: str, cells: int, folder: Path, steps: int) -> Case:
    """The cells and the fields are written into `folder`, which must outlast the case."""
    config = ["--config", str(ROOT / f"examples/{example}.ini")]
    whole = Case(
        example, "tissue", {"output.agents": "true", "output.fields": "true"}, steps=0, flags=config
    )
    call(replace(bench, backend="cpu").command(whole, folder / example))
    with open(folder / example / "agents.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    across = math.ceil(math.sqrt(cells / len(rows)))
    # Ids, and the columns that hold them, would be repeated.
    columns = [name for name in rows[0] if name not in ("id", "victim")]
    table = folder / f"{example}.csv"
    with open(table, "w", newline="") as file:
        writer = csv.DictWriter(file, columns, extrasaction="ignore")
        writer.writeheader()
        for tile in range(across**2):
            x, y = tile % across * SIDE, tile // across * SIDE
            writer.writerows({**r, "x": float(r["x"]) + x, "y": float(r["y"]) + y} for r in rows)
    far = (across - 0.5) * SIDE
    counts = {f"type.{name}.count": 0 for name in sorted({row["type"] for row in rows})}
    keys = {"input.agents": table, "space.max": f"{far},{far}", **counts}
    # The fields settle in the first steps, which would be cut into many parts.
    keys["time.cut_for_fields"] = "false"
    for field in sorted((folder / example).glob("*.npy")):
        start = folder / f"{example}_{field.name}"
        np.save(start, np.tile(np.load(field), (across, across)))
        keys[f"field.{field.stem}.initial"] = start
    return Case(f"{example} of {across**2 * len(rows):,}", "tissue", keys, steps, flags=config)
