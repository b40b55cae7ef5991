"""Benchmarks of whole models."""

import math
from dataclasses import replace

from bench.measure import Bench, Case, Result
from bench.report import Table, bytes_each, rate


def epidemic(bench: Bench) -> Table:
    case = Case("measles, through its peak", "epidemic", {"population": bench.count(1e6)}, 200)
    return Table("Epidemic", bench.measure([case]), {"agents": lambda result: f"{result.agents:,}"})


def pairing(bench: Bench) -> Table:
    def case(scheme: str, count: int, types: int = 32) -> Case:
        keys = {"pairing.scheme": scheme, "pairing.types": types}
        sizes = {"pairing.a": count, "pairing.b": count}
        label = f"{scheme}, {count:,}" + (f" in {types:,} types" if types != 32 else "")
        steps, warm_up = (2, 0) if scheme == "particle" else (11, 1)
        return Case(label, "pairing", {**keys, **sizes}, steps, warm_up)

    counts = [count for count in (2**8, 2**12, 2**16, 2**19) if count <= bench.count(2**19)]
    cases = [case(s, n) for s in ("particle", "monte-carlo", "collection") for n in counts]
    cases += [case("collection", counts[-1], n) for n in (128, 512, 1024, 4096, 16384, 65536)]

    def pairs(result: Result) -> str:
        return f"{float(result.run.series[-1]['interactions']):,.0f}"

    return Table("Pairing, by the number of each kind", bench.measure(cases), {"pairs": pairs})


def published(bench: Bench) -> Table:
    """The six models of Breitwieser et al. (2023), at their numbers of agents."""
    side = round(math.cbrt(bench.count(6.3e6)))  # each cell divides in step 3
    cases = [
        Case("proliferation", "proliferation", {"lattice.side": side}, 10, 4),
        Case("clustering", "clustering", {"size": "full" if bench.scale >= 1 else "small"}, 8, 3),
        Case("epidemic", "epidemic", {"population": bench.count(1e7)}, 66, 50),
        Case("neuron", "neuron", {"neurons.count": bench.count(5000)}, 500, 490),
        Case("spheroid", "spheroid", {"start.cells": bench.count(1e7)}, 6, 2),
        Case("sorting", "sorting", {"lattice.side": round(math.cbrt(bench.count(299**3)))}, 5, 2),
    ]
    return Table(
        "The published models",
        replace(bench, repeats=1).measure(cases),
        {
            "agents": lambda result: f"{result.agents:,}",
            "M agent-steps/s": rate,
            "peak GB": lambda result: result.run.record["peak_memory_bytes"] / 1e9,
            "bytes an agent": bytes_each,
        },
    )
