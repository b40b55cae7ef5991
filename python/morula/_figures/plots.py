"""Draws a still on matplotlib's axes, as shapes at their true places and sizes."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from morula._engine import Engine, notify
from morula._figures import sections
from morula._figures.options import as_options, import_matplotlib
from morula._figures.stills import Still, take_still
from morula.errors import Error

CAMERA = ("width", "height", "yaw", "pitch", "zoom", "span", "pan_x", "pan_y")
# Models cut their tissue open and enlarge their cells for the camera. A figure does so if asked.
TRUE_TO_LIFE = {"cut": "1", "size": "1"}
# Users' names are neither TeX nor matplotlib's mathematics.
AS_TEXT = {"parse_math": False, "usetex": False}
MOST_LEGEND_ROWS = 11
BAR_LEFT, BAR_WIDTH = 1.04, 0.035  # of a colour bar, in widths of the axes
USUAL_DIGITS = 6  # of a colour bar's numbers
LEGEND_GAP = 0.08  # in inches


class Request:
    """The arguments of a call of `plot`. They are checked before any simulation is started."""

    def __init__(
        self, ax: Any, section: bool, plane: float | str | None, view: Mapping[str, Any]
    ) -> None:
        import_matplotlib("plot")
        if ax is not None and not hasattr(ax, "add_collection"):
            raise Error(
                f"plot draws on matplotlib's axes, not on {ax!r}; name a column as colour=..."
            )
        if not isinstance(section, bool | np.bool_):
            raise Error(f"section is True or False, not {section!r}; give its place as plane=...")
        self.ax, self.options = ax, TRUE_TO_LIFE | as_options(view)
        for name in CAMERA:
            if name in self.options:
                raise Error(
                    f"plot has no camera, and so no {name}; give it axes of the size that you "
                    "want, set their limits, and in 3D choose the direction with slice_axis"
                )
        self.plane = None if plane is None else sections.read_plane(plane, self.options)
        self.is_section = section or plane is not None

    def take_still(self, engine: Engine, keys: Mapping[str, str | None]) -> Still | None:
        """All ranks call this, and only the first gets a still. `keys` are the run's."""
        options = self.options
        if self.plane is not None:
            usual = keys.get("view.slice_axis") or "z"
            axis = options.get("slice_axis", usual).strip().lower()
            if axis in ("x", "y", "z"):  # The engine refuses any other.
                options = options | sections.slice_through(engine, self.plane, axis)
        return take_still(engine, options)

    def draw(self, still: Still | None) -> Any:
        """Gives the axes. They stay empty on the ranks that have no still."""
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="compressed")[1] if self.ax is None else self.ax
        if still:
            _Plot(ax, still, self).draw()
        return ax


def _rgb(colours: ArrayLike) -> NDArray[np.float64]:
    """Gives colours of the form 0xRRGGBB as matplotlib takes them."""
    return np.asarray((np.asarray(colours, int)[..., None] >> [16, 8, 0] & 255) / 255)


def _digits_of(ramp: Mapping[str, Any]) -> int:
    """Gives enough digits for ticks that are a hundredth of the ramp apart."""
    low, high = ramp["min"], ramp["max"]
    if low == high:
        return USUAL_DIGITS
    narrowness = max(abs(low), abs(high)) / (high - low)
    return max(USUAL_DIGITS, math.ceil(math.log10(max(narrowness, 1))) + 3)


def _is_log(ramp: Mapping[str, Any]) -> bool:
    """A very narrow log scale looks like a linear one, and its numbers would all read alike."""
    return bool(ramp["is_log"]) and _digits_of(ramp) == USUAL_DIGITS


class _Plot:
    """The parts of one figure. It looks along one axis of space, and has the other two."""

    def __init__(self, ax: Any, still: Still, request: Request) -> None:
        self.ax, self.still = ax, still
        self.legend: dict[str, Any] = json.loads(still.legend)
        self.plane: dict[str, Any] = self.legend["plane"]
        self.along: int = self.plane["axis"]
        self.axes = [axis for axis in range(3) if axis != self.along]
        self.is_deep: bool = self.legend["dimensions"] == 3
        self.is_section = request.is_section and self.is_deep
        if self.is_section and request.plane is not None:
            self._move_plane(request.plane)
        if request.is_section and not self.is_deep:
            notify("a section has no effect on this drawing, since the space has two dimensions")
        has_slice = self.is_section or self.legend["slice"]
        if self.is_deep and "slice" in request.options and not has_slice:
            notify("slice has no effect on this drawing; give section=True, or name a field")

    def _move_plane(self, place: float) -> None:
        self.plane["place"] = place
        grid = self.legend["slice"]
        if grid and not grid["min"][self.along] <= place <= grid["max"][self.along]:
            notify(f"the field is not drawn, since {self._name_of(place)} lies outside the space")
            self.legend["field_ramp"] = None

    def _name_of(self, place: float) -> str:
        return f"{'xyz'[self.along]} = {round(place, 9) + 0:g} µm"

    def _scale_of(self, ramp: Mapping[str, Any]) -> dict[str, Any]:
        from matplotlib import colors

        low, high = ramp["min"], ramp["max"]
        shades = ramp["shades"]
        if low == high:  # As in a picture, a single value has the ramp's first colour.
            shades, room = shades[:1], abs(low) / 10 or 1
            low, high = low - room, high + room
        norm = colors.LogNorm if _is_log(ramp) else colors.Normalize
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

        listed = self.plane["edges"] if self.is_section else self.legend["edges"]
        edges = np.reshape(listed, (-1, 2, 3))[..., self.axes]
        style = {"colors": [_rgb(self.legend["faint"])], "linewidths": 0.6, "capstyle": "round"}
        self.ax.add_collection(LineCollection(edges, gid="outline", zorder=0.5, **style))
        self.ax.update_datalim(edges.reshape(-1, 2))

    def _cut(self, agents: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Gives the agents that the plane cuts, and the radii of their cuts."""
        radii = sections.cut_radii(agents, self.plane)
        if len(agents) and not radii.any():
            depths = agents["at"][:, self.along]
            notify(
                f"the section at {self._name_of(self.plane['place'])} cuts no cell; their centres "
                f"lie from {depths.min():.4g} to {depths.max():.4g} µm, so give another plane"
            )
        return agents[radii > 0], radii[radii > 0]

    def _visible(self) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Gives the agents from the back to the front, and the radius with which each is drawn."""
        agents = self.still.agents[self.still.agents["colour"] >= 0]
        radii, depths = agents["diameter"] / 2, agents["at"][:, self.along]
        if self.is_section:
            agents, radii = self._cut(agents)
            depths = np.zeros(len(agents))
        # With x to the right and z upwards, the eye is on the side of low y. Small cells go on top
        # of large ones, and the places settle ties, so that no order of rows shows.
        nearness = -depths if self.along == 1 else depths
        order = np.lexsort((agents["colour"], *agents["at"].T, -radii, nearness))
        return agents[order], radii[order] * self.legend["size"]

    def draw_agents(self) -> None:
        from matplotlib.collections import EllipseCollection, PolyCollection

        agents, radii = self._visible()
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

    def _draw_ramp(self, ramp: Mapping[str, Any], name: str, bottom: float, height: float) -> Any:
        """Gives the axes of the colour bar."""
        from matplotlib.cm import ScalarMappable

        # The numbers are written in full, since an offset above the bar would be overlooked.
        numbers = None if _is_log(ramp) else f"{{x:.{_digits_of(ramp)}g}}"
        room = self.ax.inset_axes([BAR_LEFT, bottom, BAR_WIDTH, height])
        bar = self.ax.figure.colorbar(
            ScalarMappable(**self._scale_of(ramp)), cax=room, format=numbers
        )
        bar.set_label(name, **AS_TEXT)
        if ramp["min"] == ramp["max"]:
            bar.set_ticks([ramp["min"]], labels=[f"{ramp['min']:.4g}"])
            bar.minorticks_off()
        return room

    def _list_entries(self, bar: Any) -> None:
        """The list stands to the right of any colour bar, so it may be as long as it likes."""
        from matplotlib.lines import Line2D
        from matplotlib.transforms import ScaledTranslation

        figure, left, inches = self.ax.figure, 1.01, 0.0
        if bar is not None:
            # Its labels keep their width in inches, whatever size the axes get later.
            lettered = bar.get_tightbbox()
            left, inches = (
                BAR_LEFT + BAR_WIDTH,
                (lettered.x1 - bar.bbox.x1) / figure.dpi + LEGEND_GAP,
            )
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
            bbox_to_anchor=(left, 1),
            bbox_transform=self.ax.transAxes + ScaledTranslation(inches, 0, figure.dpi_scale_trans),
            columnspacing=0.5,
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
        colours, levels = self.legend["colour_ramp"], self.legend["field_ramp"]
        height, bar = 0.44 if colours and levels else 0.96, None
        if colours:
            self._draw_ramp(colours, colours["name"], 0.98 - height, height)
        if levels:
            name = levels["name"]
            if self.is_deep and not self.is_section:
                name += f" at {self._name_of(self.legend['slice']['place'])}"
            bar = self._draw_ramp(levels, name, 0.02, height)
        if self.legend["entries"]:
            self._list_entries(bar)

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

    def draw(self) -> None:
        ax = self.ax
        self.draw_field()
        self.draw_outline()
        self.draw_agents()
        ax.set(aspect="equal", facecolor=_rgb(self.legend["background"]))
        ax.use_sticky_edges = False
        ax.margins(0.02)
        ax.autoscale()
        if self.legend["header"]:
            ax.set_title(self.legend["header"], loc="left", fontsize="medium")
        if self.legend["has_legend"]:
            self.draw_legend()
        where = f"section at {self._name_of(self.plane['place'])}" if self.is_section else ""
        if self.legend["has_scale_bar"]:
            self.draw_scale_bar()
            ax.set_xlabel(where, loc="right")
        else:
            across, up = (f"{'xyz'[axis]} (µm)" for axis in self.axes)
            ax.set(xlabel=f"{across}\n{where}".strip(), ylabel=up)
