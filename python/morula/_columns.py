"""What a population's columns and types are called, and how their values are stored."""

from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from morula._engine import notify
from morula._library import decode, ffi, lib
from morula.errors import Error

DTYPES = {lib.MOR_REAL: np.float64, lib.MOR_INT: np.int32, lib.MOR_U64: np.uint64}


class UnknownName(Error, KeyError):
    def __str__(self) -> str:
        return str(self.args[0])


def unknown(what: str, name: Any, known: Any) -> UnknownName:
    near = get_close_matches(str(name), list(known), n=1)
    advice = f"did you mean {near[0]!r}?" if near else f"there are {', '.join(known) or 'none'}"
    return UnknownName(f"there is no {what} {name!r}; {advice}")


def notice_late_start(minute: float) -> None:
    """Says that a lineage, and so the clones, begin at this minute, unless it is 0."""
    if minute:
        notify(
            f"the lineage is incomplete: it begins at minute {minute:g}, where the run was resumed "
            "from a checkpoint that had none, so each cell of that time counts as a founder; "
            "set output.lineage = true from the start"
        )


@dataclass(frozen=True)
class Column:
    name: str
    index: int
    kind: int
    unit: str
    is_text: bool
    may_be_blank: bool
    labels: tuple[str, ...] = ()  # the names of its values, as of the phases

    @property
    def dtype(self) -> Any:
        return DTYPES[self.kind]

    @property
    def is_fixed(self) -> bool:
        """Whether a behaviour may only read it."""
        return bool(self.kind == lib.MOR_U64 or self.index <= lib.MOR_Z)

    def numbered(self, values: Any) -> Any:
        """Values with each label replaced by its number, and each gap among labels by -1."""
        if not self.labels or np.asarray(values).dtype.kind not in "OU":
            return values
        codes, names = pd.factorize(np.ravel(np.asarray(values, dtype=object)))
        for name in names:
            if name not in self.labels:
                raise unknown(self.name, name, self.labels)
        numbers = np.array([*map(self.labels.index, names), -1])
        return numbers[codes].reshape(np.shape(values))

    def refusal(self) -> Error:
        way = {"type": "; use cells.set_type()"} | dict.fromkeys("xyz", "; use cells.move()")
        return Error(f"a behaviour cannot write {self.name!r}{way.get(self.name, '')}")


@dataclass(frozen=True)
class Layout:
    columns: tuple[Column, ...]
    types: tuple[str, ...]
    clones: Column | None = None  # It is found by its name, even where results leave it out.
    lineage_start: float = 0.0

    @classmethod
    def of(cls, population: Any) -> "Layout":
        columns, info = [], ffi.new("mor_column_info *")
        types: list[str] = []
        index = 0
        while lib.mor_column_describe(population, index, info):
            if not info.is_hidden:
                flags = bool(info.is_text), bool(info.may_be_blank)
                name, unit = decode(info.heading), decode(info.unit)
                labels: list[str] = []
                while label := lib.mor_column_label(population, index, len(labels)):
                    labels.append(decode(label))
                columns.append(Column(name, index, info.kind, unit, *flags, tuple(labels)))
            index += 1
        while text := lib.mor_type_name(population, len(types)):
            types.append(decode(text))
        index = lib.mor_clone_column(population)
        if index < 0:
            return cls(tuple(columns), tuple(types))
        clones = Column("clone", index, lib.MOR_U64, "", is_text=False, may_be_blank=False)
        return cls(tuple(columns), tuple(types), clones, lib.mor_lineage_start(population))

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def column(self, name: str) -> Column:
        for column in self.columns:
            if column.name == name:
                return column
        if self.clones and name == self.clones.name:
            notice_late_start(self.lineage_start)
            return self.clones
        raise unknown("column", name, self.names)

    def summable(self, name: str) -> int:
        column = self.column(name)
        if column.kind == lib.MOR_U64 or column.may_be_blank or column.name == "type":
            raise Error(f"column {name!r} cannot be summed")
        return column.index

    def type(self, name: str) -> int:
        if name not in self.types:
            raise unknown("type", name, self.types)
        return self.types.index(name)


def readable(population: Any, layout: Layout, column: Column, stored: Any) -> Any:
    """Stored values as users see them: names, NaN for blanks, and -1 for nobody."""
    if column.index == lib.MOR_TYPE:
        return np.array(layout.types, dtype=object)[stored]
    if column.labels:
        is_named = (stored >= 0) & (stored < len(column.labels))
        return np.array([*column.labels, np.nan], dtype=object)[np.where(is_named, stored, -1)]
    if column.is_text:
        offsets, places = np.unique(stored, return_inverse=True)
        texts = [decode(lib.mor_column_text(population, column.index, int(at))) for at in offsets]
        return np.array(texts, dtype=object)[places]
    if column.may_be_blank:
        return np.where(stored == np.finfo(float).min, np.nan, stored)
    return stored.view(np.int64) if column.kind == lib.MOR_U64 else stored
