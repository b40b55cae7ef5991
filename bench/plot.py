"""The plot of a table of results."""

from pathlib import Path

from matplotlib.figure import Figure

from bench.report import Table, show


def plot(table: Table, path: Path) -> None:
    figure = Figure(figsize=(8, 1.5 + 0.3 * len(table.results)), layout="constrained")
    axes = figure.subplots()
    medians = [result.seconds * 1e3 for result in table.results]
    ranges = [
        [(result.seconds - min(result.times)) * 1e3 for result in table.results],
        [(max(result.times) - result.seconds) * 1e3 for result in table.results],
    ]
    bars = axes.barh([result.label for result in table.results], medians, xerr=ranges)
    axes.bar_label(bars, [show(median) for median in medians], padding=4)
    axes.set_xscale("log" if max(medians) > 30 * min(medians) else "linear")
    axes.set_xlabel("ms a step: median and range")
    axes.margins(x=0.12)
    axes.invert_yaxis()
    figure.suptitle(table.title)
    figure.savefig(path)
