"""Makes the AnnData of cells that descend from those of other AnnDatas."""

import copy
from collections.abc import Mapping
from typing import Any

import anndata
import numpy as np
import pandas as pd
from scipy import sparse

from morula import _anndata
from morula._engine import notify
from morula._round_trip import annotations, joining
from morula._round_trip.followers import followed
from morula._round_trip.joining import Block
from morula._round_trip.origins import Descent, Family, Source


class _Assembly:
    def __init__(self, families: list[Family], count: int) -> None:
        self.families, self.count = families, count
        self.disputed: list[str] = []  # These are left out, as the AnnDatas disagree on them.
        self.partial: list[str] = []  # Only some of the AnnDatas have these.
        self.filled: list[str] = []  # These columns of bools say False for want of a value.

    def _note_holders(self, name: str, holders: int) -> None:
        if 0 < holders < len(self.families):
            self.partial.append(name)

    def obs(self, own: pd.DataFrame) -> tuple[pd.DataFrame, list[Source]]:
        """The engine's columns and then the inherited ones, and those that follow the engine's."""
        found = [annotations.observations(family, list(own)) for family in self.families]
        blocks = [Block(one.table, f.places) for one, f in zip(found, self.families, strict=True)]
        given = joining.table(blocks, self.count)
        followers = {source.heading: source for one in reversed(found) for source in one.followers}
        columns = dict(own.items())
        for name in given.select_dtypes(bool).columns.difference([*own, *followers], sort=False):
            if sum(len(one.places) for one in blocks if name in one.values) < self.count:
                self.filled.append(repr(name))
        for name, column in given.items():
            if name in followers:
                # A size has been through a root and a power.
                column = annotations.in_form_of(column, followed(followers[name], own), 1e-12)
            elif name in own:
                is_engines = name in ("dead", "diameter")
                column = own[name] if is_engines else annotations.in_form_of(column, own[name])
            columns[name] = column
        columns["type"] = columns["type"].astype("category").cat.rename_categories(str)
        return pd.DataFrame(columns), list(followers.values())

    def genes(self, holders: Mapping[int, Any], path: str) -> dict[str, Any]:
        """The parts that lie along the genes. `holders` are the AnnDatas or their `raw`."""
        holders = {number: one for number, one in holders.items() if len(one.var)}
        if not holders:
            return {}
        var, columns = joining.genes({number: one.var for number, one in holders.items()})
        is_shared = all(one is None for one in columns.values())
        parts: dict[str, Any] = {"var": var}

        def matrix(name: str, matrices: Mapping[int, Any]) -> Any:
            blocks = [
                Block(matrices[one.number][one.rows], one.places, columns[one.number])
                for one in self.families
                if matrices.get(one.number) is not None
            ]
            self._note_holders(path + name, len(blocks))
            return joining.matrix(blocks, (self.count, len(var))) if blocks else None

        parts["X"] = matrix("X", {number: one.X for number, one in holders.items()})
        for kind in ("varm",) if path else ("varm", "varp"):
            entries = [getattr(one, kind) for one in holders.values()]
            if is_shared:
                parts[kind] = copy.deepcopy(joining.merged(entries, path + kind, self.disputed))
            else:
                self.disputed += [f"{path}{kind}[{name!r}]" for one in entries for name in one]
        if not is_shared:
            for number, own in columns.items():
                var[f"measured_in_{number}"] = np.isin(np.arange(len(var)), own)
            notify(
                f"the AnnDatas have different genes, and {path}X has them all; where a cell's "
                f"AnnData lacks a gene it holds {_filler(parts['X'])}, which is no measurement; "
                f'{path}var["measured_in_N"] marks the genes of the cells whose '
                'obs["anndata_number"] is N'
            )
        if not path:
            names = dict.fromkeys(name for one in holders.values() for name in one.layers)
            parts["layers"] = {
                name: matrix(
                    f"layers[{name!r}]", {n: one.layers.get(name) for n, one in holders.items()}
                )
                for name in names
            }
        return parts

    def obsm(self, index: pd.Index) -> dict[str, Any]:
        blocks: dict[str, list[Block]] = {}
        for family in self.families:
            for name, values in annotations.arrays(family).items():
                rows = joining.rows_of(values, family.rows)
                blocks.setdefault(name, []).append(Block(rows, family.places))
        found = {}
        for name, own in blocks.items():
            values = [one.values for one in own]
            are_matrices = all(isinstance(v, np.ndarray) or sparse.issparse(v) for v in values)
            if all(isinstance(one, pd.DataFrame) for one in values):
                found[name] = joining.table(own, self.count).set_axis(index)
            elif len(own) == 1 and len(own[0].places) == self.count:
                found[name] = values[0]
            elif are_matrices and len({one.shape[1:] for one in values}) == 1:
                if name == "input_spatial":  # A cell without a founder must not lie at 0, 0.
                    own = [_with_floats(one) for one in own]
                found[name] = joining.matrix(own, (self.count, *values[0].shape[1:]))
            else:
                self.disputed.append(f"obsm[{name!r}]")
                continue
            self._note_holders(f"obsm[{name!r}]", len(own))
        return found

    def uns(self, obs: pd.DataFrame) -> dict[str, Any]:
        listed = [annotations.notes(family) for family in self.families]
        for family, notes in zip(self.families, listed, strict=True):
            # scanpy pairs colours with categories by their order, and chooses new ones if need be.
            for name, column in family.data.obs.items():
                if f"{name}_colors" in notes and _labels(column) != _labels(obs.get(name)):
                    del notes[f"{name}_colors"]
        return joining.merged(listed, "uns", self.disputed)

    def is_measured(self) -> Any:
        found = np.zeros(self.count, bool)
        for family in self.families:
            data = family.data
            if data.X is not None and data.n_vars:
                is_marked = _anndata.is_from_run(data) and "is_measured" in data.obs
                found[family.places] = (
                    data.obs["is_measured"].to_numpy()[family.rows] if is_marked else True
                )
        return found


def _with_floats(block: Block) -> Block:
    is_whole = block.values.dtype.kind in "iu"
    return block._replace(values=block.values.astype(float)) if is_whole else block


def _labels(column: pd.Series | None) -> list[str] | None:
    return None if column is None else list(map(str, column.astype("category").cat.categories))


def _filler(matrix: Any) -> str:
    return "NaN" if isinstance(matrix, np.ndarray) and matrix.dtype.kind in "fc" else "0"


def assembled(own: pd.DataFrame, descent: Descent) -> Any:
    """`own` has the engine's columns but for the positions.

    An AnnData takes part even if it has no descendants left, so that all results of a run have the
    same genes and columns.
    """
    families = descent.families
    assembly = _Assembly(families, len(own))
    obs, followers = assembly.obs(own.reset_index(drop=True))
    obs["founder_name"] = pd.Categorical(descent.founder_names())
    if len(families) > 1:
        numbers = np.full(len(own), -1)
        for family in families:
            numbers[family.places] = family.number
        obs["anndata_number"] = numbers
    parts = assembly.genes({one.number: one.data for one in families}, "")
    raw = assembly.genes(
        {one.number: one.data.raw for one in families if one.data.raw is not None}, "raw."
    )
    if parts.get("X") is not None:
        obs["is_measured"] = assembly.is_measured()
        if unmeasured := int((~obs["is_measured"]).sum()):
            notify(
                f"{unmeasured:,} of {len(obs):,} cells descend from no row of X; their rows hold "
                f"{_filler(parts['X'])}, which is no measurement, so take "
                'data[data.obs["is_measured"]] for any work on genes'
            )
    # An h5ad file cannot hold an index and a different column under one name.
    title = families[0].data.obs_names.name
    obs.index = pd.Index(descent.names(), dtype=object, name=None if title in obs else title)
    obsm, uns = assembly.obsm(obs.index), assembly.uns(obs)
    uns |= _anndata.notes_of_result([name for name in obs if name not in own], followers)
    if partial := [name for name in assembly.partial if name != "X"]:
        notify(
            f"only some of the AnnDatas have {', '.join(partial)}; the other cells hold NaN there, "
            "or 0 if it is sparse or of whole numbers, which is no measurement"
        )
    if assembly.filled:
        notify(
            f"obs holds False under {', '.join(assembly.filled)} for the cells that descend from "
            "no row with such a value, which is no measurement"
        )
    if assembly.disputed:
        notify(
            f"the AnnDatas disagree on {', '.join(dict.fromkeys(assembly.disputed))}, so the "
            "result goes without"
        )
    return anndata.AnnData(obs=obs, obsm=obsm, uns=uns, raw=raw or None, **parts)
