"""Compares the results of two runs, file by file."""

import array
import csv
import filecmp
import math
from collections.abc import Sequence
from pathlib import Path

KINDS = (".csv", ".npy", ".mat")  # Other files hold the time of day, or the backend's name.


def gap_of(found: Sequence[float], wanted: Sequence[float]) -> float:
    """The largest difference, as a share of the largest value that is wanted."""
    if len(found) != len(wanted):
        return math.inf
    pairs = zip(found, wanted, strict=True)
    gaps = [abs(a - b) for a, b in pairs if a != b and not (math.isnan(a) and math.isnan(b))]
    if not gaps:
        return 0
    largest = max(map(abs, filter(math.isfinite, wanted)), default=0)
    return max(gaps) / largest if largest and all(map(math.isfinite, gaps)) else math.inf


def read_field(path: Path) -> tuple[bytes, Sequence[float]]:
    """The header and the values of a .npy file, in the format's first version."""
    content = path.read_bytes()
    end = 10 + int.from_bytes(content[8:10], "little")
    return content[:end], array.array("f" if b"'<f4'" in content[:end] else "d", content[end:])


def read_columns(path: Path) -> list[tuple[str, ...]]:
    with open(path, newline="", encoding="utf-8") as file:
        return list(zip(*csv.reader(file), strict=True))


def gap_of_columns(found: Sequence[str], wanted: Sequence[str]) -> float:
    """Headings, text, and whole numbers such as ids and counts must be equal."""
    if found == wanted:
        return 0
    if found[0] != wanted[0] or all(text.lstrip("-").isdigit() for text in wanted[1:]):
        return math.inf
    return gap_of(list(map(float, found[1:])), list(map(float, wanted[1:])))


def gap_of_files(found: Path, wanted: Path) -> float:
    try:
        if filecmp.cmp(found, wanted, shallow=False):
            return 0
        if wanted.suffix == ".csv":
            columns = zip(read_columns(found), read_columns(wanted), strict=True)
            return max(gap_of_columns(*pair) for pair in columns)
        if wanted.suffix == ".npy":
            (header, values), (wanted_header, wanted_values) = read_field(found), read_field(wanted)
            return gap_of(values, wanted_values) if header == wanted_header else math.inf
    except (FileNotFoundError, ValueError):  # A file, a column or a number is missing.
        pass
    return math.inf


def largest_gap(found: Path, wanted: Path) -> tuple[float, str]:
    """The gap between two runs' folders, and the file in which it is largest."""
    names = {path.name for folder in (found, wanted) for path in folder.iterdir()}
    names = {name for name in names if name.endswith(KINDS)} | {"agents.csv"}
    return max((gap_of_files(found / name, wanted / name), name) for name in names)
