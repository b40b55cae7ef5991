"""Puts together what several AnnDatas hold, for cells of which some may come from none.

`anndata.concat` cannot do this: it refuses a part without `X`, changes dtypes, and drops without a
word whatever the parts do not share.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from morula.errors import Error


class Block(NamedTuple):
    """Some rows of a matrix or a table, and where they go."""

    values: Any
    places: NDArray[np.intp]
    columns: NDArray[np.intp] | None = None  # It is None if they stay where they are.


def rows_of(values: Any, rows: NDArray[np.intp]) -> Any:
    return values.take(rows) if isinstance(values, pd.DataFrame) else values[rows]


def matrix(blocks: Sequence[Block], shape: tuple[int, ...]) -> Any:
    """What no block covers is NaN in a dense matrix of floats, empty in texts, and else 0."""
    first = blocks[0]
    if len(blocks) == 1 and len(first.places) == shape[0] and first.columns is None:
        return first.values
    dtype = np.result_type(*(one.values.dtype for one in blocks))
    model = next((one.values for one in blocks if sparse.issparse(one.values)), None)
    if model is None:
        filler = {"f": np.nan, "c": np.nan, "O": ""}.get(dtype.kind)
        whole = np.zeros(shape, dtype) if filler is None else np.full(shape, filler, dtype)
        for values, places, columns in blocks:
            whole[places if columns is None else np.ix_(places, columns)] = values
        return whole
    parts = []
    for values, places, columns in blocks:
        part = sparse.csr_matrix(values)
        indices = part.indices if columns is None else columns[part.indices]
        parts.append(sparse.csr_matrix((part.data, indices, part.indptr), (len(places), shape[1])))
    # The cells that no block covers all take one empty row, which comes last.
    stack = sparse.vstack([*parts, sparse.csr_matrix((1, shape[1]), dtype=dtype)], "csr", dtype)
    places = np.concatenate([one.places for one in blocks])
    rows = np.full(shape[0], len(places))
    rows[places] = np.arange(len(places))
    return type(model)(stack[rows].sorted_indices())


def _column(pieces: list[pd.Series], count: int) -> pd.Series:
    """Each piece is indexed by its places. The result is of a kind that h5ad files can hold."""
    if all(isinstance(one.dtype, pd.CategoricalDtype) for one in pieces):
        labels = list(dict.fromkeys(label for one in pieces for label in one.cat.categories))
        ordered = all(one.cat.ordered for one in pieces)
        pieces = [one.cat.set_categories(labels, ordered=ordered) for one in pieces]
    pieces = [one for one in pieces if len(one)] or pieces
    has_gaps = sum(map(len, pieces)) < count
    whole = pd.concat(pieces)
    # scanpy and squidpy cannot use pandas's nullable dtypes, so a gap must not bring one about.
    if has_gaps and whole.dtype == np.dtype(bool):
        return whole.reindex(pd.RangeIndex(count), fill_value=False)
    if has_gaps and whole.dtype.kind in "iu" and (whole.astype(float).abs() >= 2**53).any():
        whole = whole.astype(object)  # Floats would lose digits of these.
    whole = whole.reindex(pd.RangeIndex(count))
    values = whole.cat.categories if isinstance(whole.dtype, pd.CategoricalDtype) else whole
    is_mixed = len(pieces) > 1 and pd.api.types.infer_dtype(values).startswith("mixed")
    if is_mixed or (has_gaps and whole.dtype == object):
        return whole.astype(object).astype(str).where(whole.notna()).astype("category")
    return whole


def table(blocks: Sequence[Block], count: int) -> pd.DataFrame:
    """All columns of all blocks. What no block covers is missing."""
    pieces: dict[Any, list[pd.Series]] = {}
    for values, places, _ in blocks:
        for name, column in values.set_axis(places).items():
            pieces.setdefault(name, []).append(column)
    columns = {name: _column(own, count) for name, own in pieces.items()}
    return pd.DataFrame(columns, index=pd.RangeIndex(count))


def agree(one: Any, other: Any) -> bool:
    if isinstance(one, pd.DataFrame | pd.Series):
        return bool(one.equals(other))
    if sparse.issparse(one) or sparse.issparse(other):
        return type(one) is type(other) and one.shape == other.shape and not (one != other).nnz
    one, other = np.asarray(one), np.asarray(other)
    if one.shape != other.shape or one.dtype.names != other.dtype.names:
        return False
    return bool(np.all((one == other) | ((one != one) & (other != other))))


def merged(mappings: Sequence[Mapping[str, Any]], path: str, disputed: list[str]) -> dict[str, Any]:
    """The entries on which all that have them agree. The paths of the others join `disputed`."""
    found = {}
    for name in dict.fromkeys(name for one in mappings for name in one):
        values, own_path = [one[name] for one in mappings if name in one], f"{path}[{name!r}]"
        if len(values) > 1 and all(isinstance(one, Mapping) for one in values):
            found[name] = merged(values, own_path, disputed)
        elif all(agree(values[0], one) for one in values[1:]):
            found[name] = values[0]
        else:
            disputed.append(own_path)
    return found


def genes(tables: Mapping[int, pd.DataFrame]) -> tuple[pd.DataFrame, dict[int, Any]]:
    """Joins the `var` of AnnDatas, which are given by their numbers, and says where the genes of
    each go. A column on which they disagree is kept once for each, as NAME-NUMBER."""
    first = next(iter(tables.values()))
    if len(tables) == 1:
        return first.copy(), dict.fromkeys(tables)
    if all(one.index.equals(first.index) for one in tables.values()):
        names, places = first.index, dict.fromkeys(tables)
    elif all(one.index.is_unique for one in tables.values()):
        names = first.index.append([one.index for one in tables.values()]).unique()
        places = {number: names.get_indexer(one.index) for number, one in tables.items()}
    else:
        raise Error(
            "the AnnDatas have different genes, and one has a name twice in var_names, so they "
            "cannot be matched; call var_names_make_unique() on it, and give it to to_anndata()"
        )
    columns = {}
    for name in dict.fromkeys(name for one in tables.values() for name in one.columns):
        pieces = {
            number: one[name].set_axis(
                np.arange(len(one)) if places[number] is None else places[number]
            )
            for number, one in tables.items()
            if name in one
        }
        seen, news, is_agreed = pd.Series(dtype=object), [], True
        for piece in pieces.values():
            is_seen = piece.index.isin(seen.index)
            is_agreed &= (
                piece[is_seen].astype(object).equals(seen[piece.index[is_seen]])
                if is_seen.any()
                else True
            )
            news.append(piece[~is_seen])
            seen = pd.concat([seen, news[-1].astype(object)])
        if is_agreed:
            columns[name] = _column([one for one in news if len(one)], len(names))
        else:
            columns |= {f"{name}-{n}": _column([one], len(names)) for n, one in pieces.items()}
    return pd.DataFrame(columns, index=pd.RangeIndex(len(names))).set_axis(names), places
