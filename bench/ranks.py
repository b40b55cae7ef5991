"""Benchmarks of one simulation on several MPI ranks."""

from dataclasses import replace
from typing import Any

from bench.measure import Bench, Case, Result
from bench.report import Table, speed_up
from bench.scenes import spheres


def counts(result: Result) -> Any:
    return result.run.record["cluster"]


def each_step(result: Result, count: float) -> float:
    return float(count / result.run.record["steps"])


def against_threads(bench: Bench) -> Table:
    models = [
        Case("spheres", "tissue", spheres(bench.count(2e6)), 14),
        Case("spheroid", "spheroid", {"start.cells": bench.count(2e6)}, 5),
        Case("epidemic", "epidemic", {"population": bench.count(2e6)}, 30),
    ]
    cases = [
        replace(case, label=f"{case.label}, two {how}", ranks=ranks)
        for case in models
        for how, ranks in (("threads", 1), ("ranks", 2))
    ]
    results = replace(bench, threads=2).measure(cases)
    return Table("Two ranks against two threads", results, {"speed": speed_up(results, 2)})


def ghosts(bench: Bench) -> Table:
    count = bench.count(1e6)
    models = [
        Case("moving spheres", "tissue", spheres(count), 20),
        Case("still spheres", "tissue", {**spheres(count), "mechanics.adherence": 1e9}, 20),
        Case("spheroid", "spheroid", {"start.cells": count // 4}, 10),
    ]
    cases = [
        replace(
            case,
            label=f"{case.label}, {name}",
            keys={**case.keys, "cluster.lz4": lz4, "cluster.delta": delta},
            ranks=2,
        )
        for case in models
        for name, lz4, delta in (("raw", 0, 0), ("LZ4", 1, 0), ("LZ4 and delta", 1, 1))
    ]
    columns = {
        "kB a step": lambda result: each_step(result, counts(result)["aura_sent_bytes"]) / 1e3,
        "× smaller": lambda result: (
            counts(result)["aura_raw_bytes"] / counts(result)["aura_sent_bytes"]
        ),
    }
    return Table(
        "The bytes of ghosts, on two ranks", replace(bench, repeats=1).measure(cases), columns
    )


def balance(bench: Bench) -> Table:
    """A free ball stays balanced under its first cuts. One in a corner grows away from them."""
    cells = bench.count(1e4)
    near, far = -10 * cells ** (1 / 3), 1e4
    corner = {
        "space.boundary": "closed",
        "space.min": f"{near},{near},{near}",
        "space.max": f"{far},{far},{far}",
    }
    ways: dict[str, dict[str, str]] = {"free": {}}
    for mode in ("bisect", "diffuse", "never"):
        ways[f"in a corner, {mode}"] = {**corner, "cluster.balance": mode}
    cases = [
        Case(label, "spheroid", {"start.cells": cells, **keys}, 288, ranks=8)
        for label, keys in ways.items()
    ]
    columns = {
        "agents at the end": lambda result: f"{result.agents:,}",
        "mean imbalance": lambda result: f"{counts(result)['mean_imbalance']:.3f}",
        "worst": lambda result: f"{counts(result)['worst_imbalance']:.3f}",
        "cuts": lambda result: counts(result)["cuts"],
    }
    return Table("A growing spheroid on 8 ranks", replace(bench, repeats=1).measure(cases), columns)


def level(bench: Bench) -> Table:
    """In periodic space, so that no rank lies on the outside."""
    cases = [
        Case(
            f"{ranks} ranks{label}",
            "tissue",
            {**spheres(bench.count(2e5) * ranks), "space.boundary": "periodic", **keys},
            20,
            ranks=ranks,
        )
        for label, keys in (("", {}), (", with births", {"type.cell.division": 0.1}))
        for ranks in (8, 27, 64)
    ]

    def most(result: Result, name: str) -> float:
        return float(counts(result)["most_on_a_rank"][name])

    columns = {
        "MB a rank": lambda result: most(result, "peak_memory_bytes") / 1e6,
        "messages a rank and step": lambda result: each_step(result, most(result, "messages")),
        "ghosts kB a rank and step": lambda result: (
            each_step(result, counts(result)["aura_sent_bytes"]) / result.run.record["ranks"] / 1e3
        ),
        "all-reduces a step": lambda result: each_step(result, counts(result)["votes"]),
    }
    return Table("A fixed load on each rank", replace(bench, repeats=1).measure(cases), columns)
