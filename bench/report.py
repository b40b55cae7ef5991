"""Tables of results."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from bench.measure import Result

Column = Callable[[Result], object]


@dataclass(frozen=True)
class Table:
    title: str
    results: Sequence[Result]
    columns: Mapping[str, Column] = field(default_factory=dict)

    def markdown(self) -> str:
        rows = []
        for result in self.results:
            cells = [column(result) for column in self.columns.values()]
            rows.append([result.label, milliseconds(result), *cells])
        return f"## {self.title}\n\n" + tabulate(["", "ms a step", *self.columns], rows)


def tabulate(headings: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    cells = [[show(cell).replace("|", "\\|") for cell in line] for line in lines]
    return "".join(f"| {' | '.join(line)} |\n" for line in cells)


def verbatim(text: str) -> str:
    """An indented block, since the manual's tests run fenced ones as commands."""
    return textwrap.indent(text.strip("\n"), "    ") + "\n"


def show(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def milliseconds(result: Result) -> str:
    spread = f" ± {result.spread:.0%}" if len(result.times) > 1 else ""
    return show(result.seconds * 1e3) + spread


def speed_up(results: Sequence[Result], group: int = 1 << 30) -> Column:
    """Against the first result of each `group` of them."""

    def column(result: Result) -> str:
        return f"{show(results[results.index(result) // group * group].seconds / result.seconds)}×"

    return column


def rate(result: Result) -> float:
    return result.agents / result.seconds / 1e6


def bytes_each(result: Result) -> float:
    return float(result.run.record["peak_memory_bytes"] / result.agents)


RATE = {"M agent-steps/s": rate}
