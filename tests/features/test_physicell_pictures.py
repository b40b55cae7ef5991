"""A project's pictures in SVG, read as PhysiCell Studio reads them."""

import xml.etree.ElementTree as ET

import numpy as np
import pytest
from conftest import needs_mpi
from projects import cycling, dying, exchanging, substrate, table

SVG = "{http://www.w3.org/2000/svg}"
ODD = 'a <b> & "c"'
DRAWN = {"save/SVG/enable": True, "save/SVG/interval": 12}


def plotted(name, limits=False, **values):
    place = "save/SVG/plot_substrate"
    own = {"@enabled": True, "@limits": limits, "/substrate": name}
    own |= {f"/{tag}": value for tag, value in values.items()}
    return DRAWN | {place + path: value for path, value in own.items()}


def project(more):
    return {
        "types": {
            "tumour": cycling(0.05) | dying(0.01, 0.01) | exchanging("oxygen", uptake=10),
            "other": {},
        },
        "substrates": {"oxygen": substrate(1000, 0.1, 38, held=38)},
        "cells": table(
            *((x, x / 2 - 20, x / 8, "tumour") for x in range(-80, 81, 20)), (0, 60, 3, "other")
        ),
        "dimensions": 3,
        "until": 36,
        "saves": 3,
        "more": more,
    }


def group(path, name):
    tissue = next(child for child in ET.parse(path).getroot() if "id" in child.attrib)
    return next(child for child in tissue if child.get("id") == name)


def pictures(result):
    return {path.name: path.read_bytes() for path in result.folder.glob("*.svg")}


def test_a_picture_is_the_section_of_the_save_at_its_time(physicell):
    result = physicell(project=project(DRAWN))
    names = [f"snapshot{number:08}.svg" for number in range(4)]
    assert sorted(pictures(result)) == ["final.svg", "initial.svg", "legend.svg", *names]
    assert result.saves[-1]["dead"].any()
    for name, save in zip(names, result.saves, strict=True):
        heading, count = (
            text.text for text in list(ET.parse(result.folder / name).iter(SVG + "text"))[:2]
        )
        assert heading.startswith(f"Current time: 0 days, 0 hours, and {save.time:.2f} minutes,")
        assert count == f"{len(save['ID'])} agents"
        x, y, z = save["position"].T
        cut = np.flatnonzero(abs(z) < save["radius"])
        cells = list(group(result.folder / name, "cells"))
        assert 0 < len(cells) == len(cut) < len(z)
        for cell, row in zip(cells, cut, strict=True):
            assert cell.get("id") == f"cell{save['ID'][row]:.0f}"
            assert cell.get("type") == save.types[int(save["cell_type"][row])]
            assert cell.get("dead") == ("true" if save["dead"][row] else "false")
            radii = [save[label][row] for label in ("radius", "nuclear_radius")]
            wanted = [
                (x[row] + 100, y[row] + 100, np.sqrt(radius**2 - z[row] ** 2))
                for radius in radii
                if radius > abs(z[row])
            ]
            drawn = [[float(circle.get(part)) for part in ("cx", "cy", "r")] for circle in cell]
            assert np.array(drawn) == pytest.approx(np.array(wanted), abs=6e-4)
            colours = {100: "black", 101: "saddlebrown", 102: "saddlebrown"}
            usual = ["grey", "red"][int(save["cell_type"][row])]
            assert cell[0].get("fill") == colours.get(save["current_phase"][row], usual)


def test_the_legend_has_a_cell_and_its_nucleus_for_each_type(physicell):
    legend = ET.parse(physicell("--steps", 0, project=project(DRAWN)).folder / "legend.svg")
    assert [one.get("fill") for one in legend.findall(SVG + "circle")][::2] == ["grey", "red"]


def test_names_stay_text(physicell):
    more = DRAWN | {"user_parameters/number_of_cells": 2}
    result = physicell(project={"types": {ODD: {}, "b": {}}, "until": 1, "more": more})
    assert [text.text for text in ET.parse(result.folder / "legend.svg").iter(SVG + "text")] == [
        ODD,
        "b",
    ]
    assert {cell.get("type") for cell in group(result.folder / "final.svg", "cells")} == {ODD, "b"}


@pytest.mark.parametrize(
    "name, ends", [("viridis", ["68,1,84", "253,231,37"]), ("jet_r", ["128,0,0", "0,0,128"])]
)
def test_a_substrate_spans_its_colour_map(physicell, name, ends):
    result = physicell(project=project(plotted("oxygen", colormap=name)))
    save = result.saves[-1]
    plane = save.fields["oxygen"][save.voxels[2] == 10]
    voxels = group(result.folder / "final.svg", "ECM")
    assert len(voxels) == len(plane) == 100
    drawn = [voxels[row].get("fill") for row in (plane.argmin(), plane.argmax())]
    assert drawn == [f"rgb({end})" for end in ends]


def test_limits_fix_the_colours(physicell):
    result = physicell(project=project(plotted("oxygen", True, min_conc=0, max_conc=76)))
    assert group(result.folder / "initial.svg", "ECM")[55].get("fill") == "rgb(253,141,60)"


@pytest.mark.parametrize(
    "more, words",
    [
        (plotted("ozone"), "no substrate 'ozone'"),
        (plotted("oxygen", colormap="x"), "YlOrRd is taken"),
    ],
)
def test_what_cannot_be_drawn_is_named(physicell, more, words):
    assert words in physicell("--steps", 1, project=project(more)).err


def test_a_resumed_run_draws_the_same_pictures(physicell):
    whole = physicell(project=project(plotted("oxygen")))
    part = physicell("--steps", 130, "--checkpoint-every", 1000, "--threads", 3)
    resumed = physicell("--resume", part.folder, "--steps", 360, out=part.folder)
    assert pictures(resumed) == pictures(whole)


@needs_mpi
def test_ranks_draw_the_same_pictures(physicell):
    whole = physicell(project=project(plotted("oxygen")))
    assert pictures(physicell("--threads", 1, ranks=2)) == pictures(whole)


def test_a_replaced_run_leaves_no_picture(physicell):
    first = physicell(project=project(DRAWN))
    assert pictures(physicell("--force", keys={"save.SVG.enable": "false"}, out=first.folder)) == {}
