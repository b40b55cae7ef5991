"""Which row of which AnnData each cell descends from, and what the cell is therefore called.

The reader says which id it gave to each row, and the lineage gives each cell's clone, which is the
id of its founder. The engine never holds a row of `X`.
"""

import base64
import json
import warnings
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from morula import _anndata
from morula._engine import Engine
from morula._library import NOBODY, address, decode, ffi, lib
from morula._memo import Entry, Memo
from morula.errors import Error


def is_anndata(table: Any) -> bool:
    return hasattr(table, "obsm") and hasattr(table, "to_memory")


def _checksum(*parts: Any) -> str:
    """Tells AnnDatas apart. It is a CRC, since a hash of gigabytes of counts would take seconds."""
    crc = 0
    for part in parts:
        if isinstance(part, pd.Index | pd.DataFrame) and part.size:
            part = pd.util.hash_pandas_object(part, index=False, categorize=False).to_numpy()
        for array in [part.data, part.indices] if hasattr(part, "indptr") else [part]:
            if isinstance(array, np.ndarray) and not array.dtype.hasobject:
                crc = zlib.crc32(np.ascontiguousarray(array).reshape(-1).view(np.uint8).data, crc)
    return f"{crc:08x}"


class Original:
    """A copy in memory of an AnnData, which nothing that the user does afterwards can change."""

    def __init__(self, data: Any) -> None:
        if not is_anndata(data) or "spatial" not in data.obsm:
            raise Error(
                "to_anndata() takes the AnnDatas that the run was given, each with its "
                f'obsm["spatial"]; this {type(data).__name__} is none of them'
            )
        with warnings.catch_warnings():
            # anndata would warn again of names that repeat.
            warnings.filterwarnings("ignore", message=".* names are not unique")
            self.data = copy = data.to_memory(copy=True)
        copy.obsp = {}
        self.cells = f"{copy.n_obs}-{_checksum(copy.obs_names, copy.obsm['spatial'])}"
        self.contents = _checksum(
            copy.var_names,
            copy.X,
            copy.obs.columns,
            copy.obs,
            *(copy.layers[name] for name in sorted(copy.layers)),
            *(copy.obsm[name] for name in sorted(copy.obsm)),
        )


class Source(NamedTuple):
    """A column that the reader took values from; see mor_table_source."""

    heading: str
    target: str
    scale: float
    shift: float


@dataclass
class Arrival:
    """An AnnData as it joined a run. The rows that became cells got their ids in turn."""

    cells: str
    contents: str
    first_id: int
    is_taken: NDArray[np.bool_]
    sources: list[Source]

    def text(self) -> str:
        bits = base64.b64encode(zlib.compress(np.packbits(self.is_taken).tobytes())).decode()
        return json.dumps(vars(self) | {"is_taken": [len(self.is_taken), bits]})

    @classmethod
    def of_text(cls, text: str) -> "Arrival":
        members = json.loads(text)
        count, bits = members.pop("is_taken")
        packed = np.frombuffer(zlib.decompress(base64.b64decode(bits)), np.uint8)
        sources = [Source(*one) for one in members.pop("sources")]
        return cls(**members, is_taken=np.unpackbits(packed)[:count] == 1, sources=sources)


class Receipt(NamedTuple):
    """What a reader has made of a table; see mor_table_receipt."""

    is_taken: NDArray[np.bool_]  # for each row
    sources: list[Source]
    first_id: int = 0

    def after(self, earlier: "Receipt") -> "Receipt":
        """The receipt of both, if this table was made from the rows and sources of an earlier."""
        is_taken = earlier.is_taken.copy()
        is_taken[earlier.is_taken] = self.is_taken
        settled = {one.target for one in earlier.sources}
        own = [one for one in self.sources if one.target not in settled]
        return Receipt(is_taken, [*earlier.sources, *own], self.first_id)


def last_receipt(engine: Engine, rows: int) -> Receipt:
    """`rows` is the length of the table that the engine has just read."""
    receipt = lib.mor_table_last_receipt(engine.handle)
    if receipt.rows != rows:
        raise Error(
            f"the reader found {receipt.rows} rows for {rows} cells, as some look like comments "
            "or headings; put another column first"
        )
    ids = np.frombuffer(ffi.buffer(receipt.ids, 8 * rows) if rows else b"", np.uint64)
    is_taken = ids != np.uint64(NOBODY)
    sources = [
        Source(decode(one.heading), decode(one.target), one.scale, one.shift)
        for one in (receipt.sources[place] for place in range(receipt.source_count))
    ]
    return Receipt(is_taken, sources, int(ids[is_taken.argmax()]) if is_taken.any() else 0)


def note_arrival(engine: Engine, original: Original | None, earlier: Receipt | None = None) -> None:
    """Notes what the reader has just made of a table, if that stood for an AnnData.

    `earlier` is the receipt of any reading that has prepared that table.
    """
    if original is None:
        return
    receipt = last_receipt(engine, int(earlier.is_taken.sum()) if earlier else original.data.n_obs)
    is_taken, sources, first_id = receipt.after(earlier) if earlier else receipt
    is_moved = any(
        one.target in ("x", "y", "z") and (one.scale, one.shift) != (1, 0) for one in sources
    )
    if is_moved and _anndata.is_from_run(original.data):
        engine.notices.append(
            "the AnnData is the result of a run, whose positions were in um already, but they have "
            "been scaled or shifted again; unless you mean that, unset input.scale and input.offset"
        )
    if is_taken.any():
        engine.arrivals.append(
            Arrival(original.cells, original.contents, first_id, is_taken, sources)
        )


def arrivals_in(memo: Memo) -> list[Arrival]:
    return [Arrival.of_text(entry.value) for entry in memo.entries if entry.kind == "anndata"]


def enter_arrivals(engine: Engine, memo: Memo) -> None:
    """Adds the new arrivals to the memo, through which checkpoints keep them."""
    step = int(lib.mor_sim_step(engine.handle))
    known = sum(entry.kind == "anndata" for entry in memo.entries)
    memo.entries += [Entry("anndata", "", one.text(), step) for one in engine.arrivals[known:]]


def clones_of(engine: Engine) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The ids of the cells that there are, and their clones."""
    cells = lib.mor_sim_cells(engine.handle)
    arrays = np.empty((2, lib.mor_population_count(cells)), np.int64)
    columns = [lib.MOR_ID, lib.mor_clone_column(cells) if engine.arrivals else lib.MOR_ID]
    engine.check(lib.mor_columns_copy(cells, 2, columns, list(map(address, arrays))))
    return arrays[0], arrays[1]


def _original_of(
    arrival: Arrival, arrivals: Sequence[Arrival], originals: Iterable[Original]
) -> Original | None:
    """An AnnData is known by its cells' names and positions. The user may have normalised it since,
    so the rest counts only if the run had several with those cells."""
    alike = [one for one in originals if one.cells == arrival.cells]
    if same := [one for one in alike if one.contents == arrival.contents]:
        return same[-1]
    has_twin = any(o.cells == arrival.cells and o.contents != arrival.contents for o in arrivals)
    return alike[-1] if alike and not has_twin else None


class Family(NamedTuple):
    """The cells that descend from one AnnData."""

    number: int  # It counts the run's AnnDatas from 0.
    arrival: Arrival
    data: Any
    places: NDArray[np.intp]  # among the run's cells
    rows: NDArray[np.intp]  # of `data`, one for each of those cells


class Descent:
    """Traces cells. The AnnDatas in `given` go before those in `held`."""

    def __init__(
        self,
        ids: NDArray[np.int64],
        clones: NDArray[np.int64],
        arrivals: Sequence[Arrival],
        held: Iterable[Original] = (),
        given: Sequence[Original] = (),
    ) -> None:
        self._ids, self._clones = ids, clones
        self.families: list[Family] = []
        self.untraced = 0  # So many cells descend from an AnnData that is not at hand.
        if given and not arrivals:
            raise Error(
                "the run has no record of this AnnData, nor of any other: either cells.add() was "
                "given none, or the command line has resumed the run, and so dropped the record"
            )
        if any(one.cells not in {known.cells for known in arrivals} for one in given):
            raise Error(
                "the run has no record of this AnnData; give the one that cells.add() was given, "
                'with its obs_names and obsm["spatial"] as they were then'
            )
        for number, arrival in enumerate(arrivals):
            rows, turns = np.flatnonzero(arrival.is_taken), clones - arrival.first_id
            places = np.flatnonzero((turns >= 0) & (turns < len(rows)))
            original = _original_of(arrival, arrivals, given) or _original_of(
                arrival, arrivals, held
            )
            if original:
                self.families.append(
                    Family(number, arrival, original.data, places, rows[turns[places]])
                )
            else:
                self.untraced += len(places)

    def founder_names(self) -> NDArray[Any]:
        names = np.full(len(self._ids), None, dtype=object)
        for family in self.families:
            names[family.places] = family.data.obs_names.to_numpy(object)[family.rows]
        return names

    def names(self) -> NDArray[Any]:
        """A founder has her row's name, her descendants NAME.ID, and any other cell its id.

        A name stays with the first founder that had it, even after her death.
        """
        digits = self._ids.astype(str).astype(object)
        if not self.families:
            return digits
        listed = [
            one.data.obs_names.to_numpy(object)[one.arrival.is_taken] for one in self.families
        ]
        reserved = pd.Index(np.concatenate(listed), dtype=object)
        owners = np.concatenate(
            [
                one.arrival.first_id + np.arange(len(own))
                for one, own in zip(self.families, listed, strict=True)
            ]
        )
        owns_name = np.isin(self._ids, owners[~reserved.duplicated()])
        names = self.founder_names()
        has_founder = ~pd.isna(names)
        names[~has_founder] = digits[~has_founder]
        others = np.flatnonzero(~owns_name)
        # A descendant's name is taken too, by her founder.
        while len(others := others[pd.Index(names[others], dtype=object).isin(reserved)]):
            names[others] += "." + digits[others]
        return names
