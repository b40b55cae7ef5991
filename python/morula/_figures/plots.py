"""Draws a still on matplotlib's axes, as shapes at their true places and sizes."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morula._figures.options import Options, as_options, import_matplotlib
from morula._figures.stills import Still
from morula.errors import Error

CAMERA = ("width", "height", "yaw", "pitch", "zoom", "span", "pan_x", "pan_y")
# Users' names are neither TeX nor matplotlib's mathematics.
AS_TEXT = {"parse_math": False, "usetex": False}
MOST_LEGEND_ROWS = 8


def as_plot_options(view: Mapping[str, Any]) -> Options:
    import_matplotlib("plot")
    options = as_options(view)
    for name in CAMERA:
        if name in options:
            raise Error(
                f"plot has no camera, and so no {name}; give it axes of the size that you want, "
                "set their limits, and in 3D choose the direction with slice_axis"
            )
    return options


def _rgb(colours: ArrayLike) -> NDArray[np.float64]:
    """Gives colours of the form 0xRRGGBB as matplotlib takes them."""
    return np.asarray((np.asarray(colours, int)[..., None] >> [16, 8, 0] & 255) / 255)


class _Plot:
    """The parts of one figure. It looks along one axis of space, and has the other two."""

    def __init__(self, ax: Any, still: Still) -> None:
        self.ax, self.still = ax, still
        self.legend: dict[str, Any] = json.loads(still.legend)
        self.along: int = self.legend["slice"]["axis"]
        self.axes = [axis for axis in range(3) if axis != self.along]

    def _scale_of(self, ramp: Mapping[str, Any]) -> dict[str, Any]:
        from matplotlib import colors

        low, high = ramp["min"], ramp["max"]
        shades = ramp["shades"]
        if low == high:  # As in a picture, a single value has the ramp's first colour.
            shades, room = shades[:1], abs(low) / 10 or 1
            low, high = low - room, high + room
        norm = colors.LogNorm if ramp["is_log"] else colors.Normalize
        return {"cmap": colors.ListedColormap(_rgb(shades)), "norm": norm(low, high)}

    def draw_field(self) -> None:
        ramp, grid = self.legend["field_ramp"], self.legend["slice"]
        if not ramp:
            return
        across, up = self.axes
        values = self.still.voxels.reshape(grid["size"][up], grid["size"][across])
        self.ax.imshow(
            values.clip(ramp["min"], ramp["max"]),
            origin="lower",
            extent=[grid[end][axis] for axis in self.axes for end in ("min", "max")],
            interpolation="none",
            gid="field",
            **self._scale_of(ramp),
        )

    def draw_outline(self) -> None:
        from matplotlib.collections import LineCollection

        edges = np.reshape(self.legend["edges"], (-1, 2, 3))[..., self.axes]
        style = {"colors": [_rgb(self.legend["faint"])], "linewidths": 0.6, "capstyle": "round"}
        self.ax.add_collection(LineCollection(edges, gid="outline", zorder=0.5, **style))
        self.ax.update_datalim(edges.reshape(-1, 2))

    def _visible(self, section: bool) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Gives the agents from the back to the front, and the radius with which each is drawn."""
        agents = self.still.agents[self.still.agents["colour"] >= 0]
        radii = agents["diameter"] * self.legend["size"] / 2
        depths = agents["at"][:, self.along]
        if section and self.legend["dimensions"] == 3:
            ends = np.sort([depths, agents["start"][:, self.along]], axis=0)
            plane = self.legend["slice"]["place"]
            gaps = np.abs(np.clip(plane, *ends) - plane)
            is_cut = gaps < radii
            agents, radii = agents[is_cut], np.sqrt(radii[is_cut] ** 2 - gaps[is_cut] ** 2)
            depths = np.zeros(len(agents))
        # With x to the right and z upwards, the eye is on the side of low y. Small cells go on top
        # of large ones, and the places settle ties, so that no order of rows shows.
        nearness = -depths if self.along == 1 else depths
        order = np.lexsort((agents["colour"], *agents["at"].T, -radii, nearness))
        return agents[order], radii[order]

    def draw_agents(self, section: bool) -> None:
        from matplotlib.collections import EllipseCollection, PolyCollection

        agents, radii = self._visible(section)
        if not len(agents):
            return
        ends, starts = agents["at"][:, self.axes], agents["start"][:, self.axes]
        colours = _rgb(agents["colour"])
        for points in (ends, starts):
            self.ax.update_datalim(points - radii[:, None])
            self.ax.update_datalim(points + radii[:, None])
        is_segment = (agents["at"] != agents["start"]).any(axis=1)
        if is_segment.any():
            along = (ends - starts)[is_segment] @ [1, 1j]
            aside = radii[is_segment] * 1j * np.exp(1j * np.angle(along))
            side = np.column_stack([aside.real, aside.imag])
            first, last = starts[is_segment], ends[is_segment]
            corners = np.stack([first + side, last + side, last - side, first - side], axis=1)
            style = {"facecolors": colours[is_segment], "linewidths": 0}
            self.ax.add_collection(PolyCollection(corners, gid="segments", **style))
        # A darker rim tells cells of one colour apart. It must stay thin beside the smallest.
        rim = min(0.4, 40 * float(np.median(radii)) / max(self.ax.dataLim.size.max(), 1e-300))
        discs = EllipseCollection(
            2 * radii,
            2 * radii,
            0,
            units="xy",
            offsets=ends,
            offset_transform=self.ax.transData,
            facecolors=colours,
            edgecolors=0.6 * colours,
            linewidths=np.where(is_segment, 0, rim) if is_segment.any() else rim,
            gid="cells",
        )
        self.ax.add_collection(discs, autolim=False)

    def _draw_ramp(self, ramp: Mapping[str, Any], bottom: float) -> None:
        from matplotlib.cm import ScalarMappable

        numbers = None if ramp["is_log"] else "{x:.6g}"  # An offset above it would be overlooked.
        room = self.ax.inset_axes([1.04, bottom, 0.035, 0.4])
        bar = self.ax.figure.colorbar(
            ScalarMappable(**self._scale_of(ramp)), cax=room, format=numbers
        )
        bar.set_label(ramp["name"], **AS_TEXT)
        if ramp["min"] == ramp["max"]:
            bar.set_ticks([ramp["min"]], labels=[f"{ramp['min']:.4g}"])
            bar.minorticks_off()

    def _list_entries(self) -> None:
        from matplotlib.lines import Line2D

        entries = self.legend["entries"]
        dots = [
            Line2D(
                [], [], linestyle="", marker="o", color="none" if colour is None else _rgb(colour)
            )
            for _, colour in entries
        ]
        # A legend leaves out a label that starts with an underscore, so the names come afterwards.
        listed = self.ax.legend(
            dots,
            ["-"] * len(entries),
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            borderaxespad=0,
            handletextpad=0.1,
            frameon=False,
            ncols=-(-len(entries) // MOST_LEGEND_ROWS),
            title=self.legend["title"],
        )
        listed.get_title().set(**AS_TEXT)
        for text, (name, _) in zip(listed.get_texts(), entries, strict=True):
            text.set(text=name, **AS_TEXT)

    def draw_legend(self) -> None:
        if self.legend["entries"]:
            self._list_entries()
        if self.legend["colour_ramp"]:
            self._draw_ramp(self.legend["colour_ramp"], bottom=0.57)
        if self.legend["field_ramp"]:
            self._draw_ramp(self.legend["field_ramp"], bottom=0.03)

    def draw_scale_bar(self) -> None:
        """The bar takes the place of the ticks, below the axes, where it hides no cell."""
        from matplotlib.ticker import MaxNLocator
        from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

        width = float(np.ptp(self.ax.get_xlim()))
        length = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(0, width)[1]
        label = f"{length:g} µm" if length < 1000 else f"{length / 1000:g} mm"
        bar = AnchoredSizeBar(
            self.ax.transData,
            length,
            label,
            "upper left",
            bbox_to_anchor=(0.02, 0),
            bbox_transform=self.ax.transAxes,
            borderpad=0,
            pad=0.3,
            sep=4,
            frameon=False,
        )
        colour = bar.txt_label.get_children()[0].get_color()
        line = bar.size_bar.get_children()[0]
        line.set(color=colour, linewidth=2.5, joinstyle="bevel", gid="scale_bar")
        self.ax.add_artist(bar)
        self.ax.set(xticks=[], yticks=[])
        self.ax.spines[:].set_visible(False)

    def draw(self, section: bool) -> None:
        ax = self.ax
        self.draw_field()
        self.draw_outline()
        self.draw_agents(section)
        ax.set(aspect="equal", facecolor=_rgb(self.legend["background"]))
        ax.use_sticky_edges = False
        ax.margins(0.02)
        ax.autoscale()
        if self.legend["header"]:
            ax.set_title(self.legend["header"], loc="left", fontsize="medium")
        if self.legend["has_legend"]:
            self.draw_legend()
        if self.legend["has_scale_bar"]:
            self.draw_scale_bar()
        else:
            across, up = (f"{'xyz'[axis]} (µm)" for axis in self.axes)
            ax.set(xlabel=across, ylabel=up)


def draw(still: Still | None, ax: Any, section: bool) -> Any:
    """Gives the axes. They stay empty on the ranks that have no still."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    if not hasattr(ax, "add_collection"):
        raise Error(f"plot draws on matplotlib's axes, not on {ax!r}; name a column as colour=...")
    if still:
        _Plot(ax, still).draw(section)
    return ax
