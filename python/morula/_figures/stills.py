"""Stills, which hold what a picture shows, and the playback that draws them later."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from morula._engine import Engine
from morula._figures.options import NOTEBOOK_SIZE, Options, as_words
from morula._library import address, ffi, lib
from morula.display import Picture

# This has the layout of mor_still_agent.
AGENT = np.dtype(
    [("at", "f8", 3), ("start", "f8", 3), ("diameter", "f8"), ("value", "f8")]
    + [(name, "i4") for name in ("population", "type", "is_dead", "colour")]
)


class Still(NamedTuple):
    """The members of mor_still. The texts are JSON."""

    layout: str
    step: int
    agents: NDArray[Any]
    voxels: NDArray[np.float64]
    legend: str = ""


def draw_picture(engine: Engine, options: Options) -> Picture:
    png, size = ffi.new("char **"), ffi.new("size_t *")
    status = lib.mor_sim_picture(engine.handle, as_words(NOTEBOOK_SIZE | options), png, size)
    made = ffi.buffer(png[0], size[0])[:] if png[0] else b""
    lib.mor_py_free(png[0])
    engine.check(status)
    return Picture(made)


def take_still(engine: Engine, options: Options, is_quiet: bool = False) -> Still | None:
    """All ranks call this, and only the first gets a still."""
    taken = ffi.new("mor_still *")
    try:
        status = lib.mor_still_take(engine.handle, as_words(options), taken)
        if is_quiet:
            engine.notices.clear()
        engine.check(status)
        if not taken.layout:
            return None
        agents = np.frombuffer(ffi.buffer(taken.agents, taken.agent_count * AGENT.itemsize), AGENT)
        voxels = np.frombuffer(ffi.buffer(taken.voxels, taken.voxel_count * 8))
        layout, legend = ffi.string(taken.layout).decode(), ffi.string(taken.legend).decode()
        return Still(layout, taken.step, agents.copy(), voxels.copy(), legend)
    finally:
        lib.mor_still_free(taken)


def show_still(playback: Engine, still: Still) -> None:
    layout = ffi.new("char[]", still.layout.encode())
    members = {
        "layout": layout,
        "step": still.step,
        "agents": address(still.agents, "mor_still_agent"),
        "agent_count": len(still.agents),
        "voxels": address(still.voxels, "double"),
        "voxel_count": still.voxels.size,
    }
    status = lib.mor_still_show(playback.handle, ffi.new("mor_still *", members))
    playback.notices.clear()  # Those of its start are about a model that never runs.
    playback.check(status)


@contextmanager
def playing(still: Still) -> Iterator[Engine]:
    """Gives an engine of this process alone, which shows the still."""
    model = ffi.new("mor_model *", lib.mor_playback_of_stills())
    playback = Engine(model, lambda engine, define: define(), joins=False)
    try:
        show_still(playback, still)
        yield playback
    finally:
        playback.close()


def clone_colours(clones: list[int], palette: str, is_asked_for: bool) -> dict[int, str]:
    """Gives the colour that a picture with this palette gives each clone, by drawing one of each.

    A palette from the keys may be meant for the types, so only one that is asked for has notices.
    """
    agents = np.zeros(len(clones), AGENT)
    agents["value"] = clones
    cells = {"name": "cells", "types": ["cell"], "has_own_clone_column": False}
    layout = json.dumps({"settings": {}, "populations": [cells], "column": "clone"})
    with playing(Still(layout, 0, agents, np.empty(0))) as playback:
        drawn = take_still(playback, {"colour": "clone", "palette": palette}, not is_asked_for)
    assert drawn
    return {int(one["value"]): f"#{one['colour']:06x}" for one in drawn.agents}
