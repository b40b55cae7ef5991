"""Tables and plots of results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.figure import Figure

from bench.measure import Result

Column = Callable[[Result], object]


@dataclass(frozen=True)
class Table:
    title: str
    results: Sequence[Result]
    columns: Mapping[str, Column] = field(default_factory=dict)

    def markdown(self) -> str:
        rows = [["", "ms a step", *self.columns], ["---"] * (2 + len(self.columns))]
        for result in self.results:
            spread = f" ± {result.spread:.0%}" if len(result.times) > 1 else ""
            cells = [show(column(result)) for column in self.columns.values()]
            rows.append([result.label, show(result.seconds * 1e3) + spread, *cells])
        return f"## {self.title}\n\n" + "".join(f"| {' | '.join(row)} |\n" for row in rows)

    def plot(self, path: Path) -> None:
        figure = Figure(figsize=(8, 1.5 + 0.3 * len(self.results)), layout="constrained")
        axes = figure.subplots()
        medians = [result.seconds * 1e3 for result in self.results]
        ranges = [
            [(result.seconds - min(result.times)) * 1e3 for result in self.results],
            [(max(result.times) - result.seconds) * 1e3 for result in self.results],
        ]
        bars = axes.barh([result.label for result in self.results], medians, xerr=ranges)
        axes.bar_label(bars, [show(median) for median in medians], padding=4)
        axes.set_xscale("log" if max(medians) > 30 * min(medians) else "linear")
        axes.set_xlabel("ms a step: median and range")
        axes.margins(x=0.12)
        axes.invert_yaxis()
        figure.suptitle(self.title)
        figure.savefig(path)


def show(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def speed_up(results: Sequence[Result], group: int = 1 << 30) -> Column:
    """Against the first result of each `group` of them."""

    def column(result: Result) -> str:
        return f"{show(results[results.index(result) // group * group].seconds / result.seconds)}×"

    return column


def rate(result: Result) -> float:
    return result.agents / result.seconds / 1e6


def bytes_each(result: Result) -> float:
    return float(result.run.record["peak_memory_bytes"] / result.agents)
