"""The file by which `morula.load` traces a run's cells to the rows of its AnnDatas.

Each line is JSON, and holds an arrival, or the ids and the clones of some cells. Lines are added as
the run goes, so the snapshots of a run that is killed can be traced too.
"""

import base64
import json
import sys
import zlib
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula import lineage
from morula._engine import Engine
from morula._library import decode, lib
from morula._many.job import as_job
from morula._round_trip.origins import Arrival, clones_of
from morula.errors import Error

FILE = "founders.jsonl"  # host/files/claim.c removes this file with the rest of a replaced run.
Ids = NDArray[np.int64]


def _packed(numbers: Ids) -> str:
    return base64.b64encode(zlib.compress(numbers.astype("<i8").tobytes(), 1)).decode()


def _unpacked(text: str) -> Ids:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), "<i8")


class FounderRecord:
    """Writes the file, if the run has been given an AnnData. All ranks make the same calls."""

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        self._arrivals = 0  # So many are in the file.
        self._is_written = np.zeros(0, bool)  # It has an entry for each id.

    @property
    def _folder(self) -> Path:
        return Path(decode(lib.mor_session_folder(self._engine.handle)))

    def _snapshot_after(self, step: int) -> int:
        every = int(float(decode(lib.mor_key_value(self._engine.handle, b"snapshot.every"))))
        return (step // every + 1) * every if every and self._engine.arrivals else sys.maxsize

    @property
    def next_step(self) -> int:
        """The run is to pause after this step, for a `look`."""
        return self._snapshot_after(int(lib.mor_sim_step(self._engine.handle)))

    def look(self, engine: Engine) -> None:
        """Adds any new AnnData, and the cells of a snapshot that has just been written."""
        step = int(lib.mor_sim_step(engine.handle))
        if len(engine.arrivals) > self._arrivals and not self._arrivals:
            self.complete()  # Earlier snapshots need their cells too.
        elif len(engine.arrivals) > self._arrivals or self._snapshot_after(step - 1) == step:
            self._add(*clones_of(engine))

    def complete(self) -> None:
        """Adds all cells that the folder may hold."""
        engine = self._engine
        if not engine.arrivals:
            return
        ids, clones = clones_of(engine)
        if engine.on_any_rank((self._folder / "run.pvd").exists()):
            # Snapshots have cells that are gone. The engine gives up a very long lineage, and
            # `read_record` then refuses the snapshots that would need it.
            with suppress(Error), as_job():  # The job takes the lineage's notices.
                ids, clones = lineage.of_engine(engine)[["id", "clone"]].to_numpy().T
        self._add(ids, clones)

    def _add(self, ids: Ids, clones: Ids) -> None:
        engine, path, failure = self._engine, self._folder / FILE, None
        lacking = ids.max(initial=-1) + 1 - len(self._is_written)
        self._is_written = np.pad(self._is_written, (0, max(lacking, 0)))
        is_new = ~self._is_written[ids]
        lines = [one.text() for one in engine.arrivals[self._arrivals :]]
        try:
            if engine.is_first and (lines or is_new.any()):
                cells = {"id": _packed(ids[is_new]), "clone": _packed(clones[is_new])}
                with open(path, "a", encoding="ascii") as file:
                    file.write("\n".join([*lines, json.dumps(cells), ""]))
        except OSError as error:
            failure = error
        if engine.on_any_rank(failure is not None):
            raise Error(f"cannot write {str(path)!r}: {failure}")
        self._is_written[ids], self._arrivals = True, len(engine.arrivals)


def read_record(contents: bytes | None, ids: Ids) -> tuple[list[Arrival], Ids]:
    """The arrivals of a run, and the clones of some of its cells, from the file if it wrote one."""
    if contents is None:
        return [], ids
    arrivals, parts = [], [np.empty((2, 0), np.int64)]
    try:
        for line in contents.split(b"\n")[:-1]:  # A killed run may have left half a line.
            entry = json.loads(line)
            if "id" in entry:
                parts.append(np.stack([_unpacked(entry["id"]), _unpacked(entry["clone"])]))
            else:
                arrivals.append(Arrival.of_text(line.decode()))
        known, clones = np.concatenate(parts, axis=1)
        places = pd.Index(known).get_indexer(ids)
    except (
        ValueError,
        KeyError,
        TypeError,
        AttributeError,
        zlib.error,
        pd.errors.InvalidIndexError,
    ) as error:
        raise Error(f"cannot read the run's {FILE}: {error}") from None
    if (places < 0).any():
        raise Error(
            f"the run's {FILE} lacks some of these cells: either the run was cut off just as it "
            "wrote them, so take an earlier snapshot, or it was resumed with a lineage that had "
            "grown too long to be kept without output.lineage = true"
        )
    return arrivals, clones[places]
