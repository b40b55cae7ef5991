"""Formulas beside the same arithmetic in C."""

import json

from bench.measure import BIN, Bench, Result, RunError, call
from bench.report import Table, speed_up


def against_c(bench: Bench) -> Table:
    results = []
    for count in (bench.count(1e4), bench.count(1e6)):
        times = json.loads(call([BIN / "morula-formulas", str(count)]))
        if not times.pop("agrees"):
            raise RunError("a formula does not give the bits of its twin in C")
        for name, rounds in times.items():
            for place, way in enumerate(("C", "formula")):
                label = f"{name}, {count:,} cells, {way}"
                results.append(Result(label, [one[place] for one in rounds]))
    return Table("Formulas against C", results, {"speed-up": speed_up(results, 2)})
