"""Asks the engine's search for the pairs among some points."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

from morula._engine import Engine
from morula._library import address, ffi, lib
from morula._reading import bare_engine, check_quietly
from morula.errors import Error
from morula.populations import add_spheres, touching_pairs
from morula.spatial._regions import Reals, ball_volume

MOST_PAIRS = 2e10  # A core takes minutes for so many, and Ctrl-C cannot end a search.


def _add_points(engine: Engine, points: Reals, diameters: Any) -> None:
    places = dict(zip("xyz", points.T, strict=False))
    add_spheres(engine, pd.DataFrame({"z": 0.0, **places, "diameter": diameters}))


def _refuse_long_search(points: Reals, radius: float) -> None:
    """Estimates the pairs from the numbers of points in boxes as wide as the radius."""
    if len(points) ** 2 <= MOST_PAIRS:
        return
    boxes = pd.DataFrame(np.floor((points - points.min(axis=0)) / radius))
    in_boxes = float((boxes.value_counts(sort=False).to_numpy(float) ** 2).sum())
    pairs = min(in_boxes * ball_volume(1, points.shape[1]), len(points) ** 2)
    if pairs > MOST_PAIRS:
        raise Error(
            f"about {pairs:.1g} pairs of cells lie within {radius:g} um, and the limit is "
            f"{MOST_PAIRS:.0g}; give a smaller radius, or a random sample of the cells"
        )


@contextmanager
def _searching(
    keys: Mapping[str, str], points: Reals, labels: Reals, radius: float
) -> Iterator[tuple[Engine, Any]]:
    _refuse_long_search(points, radius)
    numbers, pairs = np.ascontiguousarray(labels, np.int32), ffi.new("mor_py_pairs *")

    def prepare(engine: Engine) -> None:
        pairs.cells = lib.mor_sim_cells(engine.handle)
        pairs.near = lib.mor_neighbourhood_add(pairs.cells, radius)
        pairs.labels = address(numbers, "int32_t")

    with bare_engine(keys, prepare) as engine:
        _add_points(engine, points, radius)
        yield engine, pairs
        # A pass that fails, as for want of memory, leaves its reason with the simulation.
        check_quietly(engine, lib.mor_sim_error(engine.handle)[0] != b"\0")


def count_neighbours(
    keys: Mapping[str, str], points: Reals, labels: Reals, columns: int, radius: float
) -> Reals:
    """For each point, the number of others with each label that are nearer than the radius."""
    counts = np.zeros((len(points), columns), np.int32)
    if len(points):
        with _searching(keys, points, labels, radius) as (engine, pairs):
            check_quietly(
                engine, lib.mor_py_count_neighbours(pairs, columns, address(counts, "int32_t"))
            )
    return counts


def count_distances(
    keys: Mapping[str, str], points: Reals, labels: Reals, other: int, edges: Reals
) -> Reals:
    """The ordered pairs of a point with the label 0 and one with the label `other`, by distance."""
    counts = np.zeros(len(edges) - 1, np.int64)
    if len(points):
        # The search is much faster if points that are near each other are so in memory too.
        order = np.lexsort(np.floor(points / edges[-1]).T)
        with _searching(keys, points[order], labels[order], edges[-1]) as (engine, pairs):
            out = address(counts, "int64_t")
            check_quietly(
                engine, lib.mor_py_count_distances(pairs, other, edges[1], len(counts), out)
            )
    return counts


def count_contacts(
    keys: Mapping[str, str], points: Reals, labels: Reals, columns: int, diameters: Reals
) -> Reals:
    """For each cell, the number of cells with each label that touch it."""
    counts = np.zeros((len(points), columns), np.int32)
    if not len(points):
        return counts
    _refuse_long_search(points, diameters.max())

    def prepare(engine: Engine) -> None:
        engine.touching = lib.mor_touching_add(engine.handle)

    with bare_engine(keys, prepare) as engine:
        _add_points(engine, points, diameters)
        one, other = touching_pairs(engine)["ids"].T
        for cell, neighbour in ((one, other), (other, one)):
            np.add.at(counts.reshape(-1), cell * columns + labels[neighbour], np.int32(1))
    return counts
