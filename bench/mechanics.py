"""Benchmarks of neighbour search and forces."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.measure import Bench, Case, Result, where
from bench.report import RATE, Table, bytes_each, speed_up
from bench.scenes import MOVING, side_of, spheres


def random_centres(agents: int, neighbours: float) -> NDArray[np.float64]:
    return np.random.default_rng(1).uniform(0, side_of(agents, neighbours), (agents, 3))


def save_cells(path: Path, centres: NDArray[np.float64], moving: object = False) -> Path:
    """Writes a table for --agents. Types are 0, or 1 where `moving` is true."""
    types = np.broadcast_to(np.asarray(moving), len(centres))
    table = np.column_stack([centres, types])
    np.savetxt(path, table, fmt="%.6f,%.6f,%.6f,t%d", header="x,y,z,type", comments="")
    return path


def size(bench: Bench) -> Table:
    counts = sorted({bench.count(10**power) for power in range(3, 9)})
    cases = [
        Case(f"{count:,} agents", "tissue", spheres(count), max(6, min(30, 10**8 // count)))
        for count in counts
    ]
    results = bench.measure(cases[:-1]) + replace(bench, repeats=1).measure(cases[-1:])
    return Table("Size, at 27 neighbours", results, {**RATE, "bytes an agent": bytes_each})


def threads(bench: Bench) -> Table:
    counts = sorted({min(2**power, bench.threads) for power in range(11)})
    cases = [
        Case(
            f"{agents:,} agents on {count}", "tissue", {**spheres(agents), "run.threads": count}, 20
        )
        for agents in (bench.count(1e6), 1000)
        for count in counts
    ]
    field = {
        "field.c.diffusion": 1000,
        "field.c.spacing": side_of(200, 6) / 10,
        "field.c.initial": 1,
        "type.cell.uptake.c": 0.1,
    }
    cases += [
        Case(
            f"200 cells and a field on {count}",
            "tissue",
            {**spheres(200, 6), **field, "run.threads": count},
            3000,
            100,
        )
        for count in counts
    ]
    results = bench.measure(cases)
    return Table("Threads, at 27 neighbours", results, {"speed-up": speed_up(results, len(counts))})


def sorting_interval(bench: Bench) -> Table:
    walkers = {**spheres(bench.count(5e5)), "type.cell.speed": 200}
    cases = [
        Case(f"sort.every = {every}", "tissue", {**walkers, "sort.every": every}, 42)
        for every in (0, 1, 4, 16, "auto")
    ]
    results = bench.measure(cases)
    return Table(
        "Sorting, of cells that walk 2 µm a step", results, {"speed-up": speed_up(results)}
    )


def still(bench: Bench) -> Table:
    centres = random_centres(bench.count(1e6), 27)
    depth = centres[:, 0] / centres[:, 0].max()
    scenes = {
        "none moves": depth < 0,
        "a layer of 1% moves": depth < 0.01,
        "0.07% move, scattered": np.arange(len(depth)) % 1400 == 0,
        "2% move, scattered": np.arange(len(depth)) % 50 == 0,
        "half moves": depth < 0.5,
        "all move": depth >= 0,
    }
    held = {**MOVING, "mechanics.adherence": 1e4, "type.t1.speed": 10}
    results: list[Result] = []
    with tempfile.TemporaryDirectory() as folder:
        for label, moving in scenes.items():
            keys = {**held, "input.agents": save_cells(Path(folder) / "cells.csv", centres, moving)}
            plain = {**keys, "mechanics.skip_static": "no"}
            results += bench.measure(
                [
                    Case(f"{label}; no skipping", "tissue", plain, 32),
                    Case(label, "tissue", keys, 32),
                ]
            )

    def skipped(result: Result) -> str:
        record = result.run.record  # nobody is known to be still in the first step
        return f"{record['work']['still_agent_steps'] / result.agents / (record['steps'] - 1):.1%}"

    return Table("Still agents", results, {"skipped": skipped, "speed-up": speed_up(results, 2)})


def giant(bench: Bench) -> Table:
    keys = {**spheres(bench.count(1e6)), "mechanics.cutoff": "contact"}
    one = {"type.giant.count": 1, "type.giant.diameter": 100}
    cases = [Case("all of 10 µm", "tissue", keys), Case("one of 100 µm", "tissue", {**keys, **one})]
    results = bench.measure(cases)
    return Table("One giant cell", results, {"speed-up": speed_up(results)})


def device_kernels(bench: Bench) -> Table:
    on_device = {"run.backend": bench.device}
    cases = [
        Case(
            f"{kernel}, {count} neighbours",
            "tissue",
            {**spheres(bench.count(2.5e5), count), **on_device, "device.kernel": kernel},
            steps=5,
        )
        for count in (6, 47)
        for kernel in ("agent", "tile", "team")
        if bench.device
    ]
    return Table(
        "Device kernels",
        bench.measure(cases),
        {
            "bytes up an agent": lambda r: r.per_step("bytes_to_device") / r.agents,
            "down": lambda r: r.per_step("bytes_from_device") / r.agents,
            "launches": lambda r: r.per_step("launches"),
            "runs on": where,
        },
    )


def own_law(bench: Bench) -> Table:
    keys = spheres(bench.count(1e6))
    formula = {
        "mechanics.law": "formula",
        "mechanics.force": "repulsion * overlap - attraction * sqrt(reduced_radius * overlap)",
    }
    cases = [
        Case(f"{label}, {word}", model, {**keys, **law, "run.precision": word})
        for word in ("float", "double")
        for label, model, law in (
            ("built in", "tissue", {}),
            ("as a model's own", "own-law", {}),
            ("as a formula", "tissue", formula),
        )
    ]
    results = bench.measure(cases)

    return Table(
        "The built-in force law, and the same written in a model and as a formula",
        results,
        {"speed-up": speed_up(results, 3)},
    )
