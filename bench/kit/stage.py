"""What each stage of the check is given, and what it hands back."""

from dataclasses import dataclass, field
from pathlib import Path

from bench.measure import Bench


@dataclass(frozen=True)
class Plan:
    bench: Bench  # with the backend, the number of threads and the stage's deadline
    quick: bool
    out: Path


@dataclass(frozen=True)
class Section:
    """A part of the report."""

    text: str
    failures: list[str] = field(default_factory=list)
