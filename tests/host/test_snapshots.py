"""Snapshots, as VTK itself reads them."""

from xml.etree import ElementTree

import numpy as np
import pytest
from conftest import box, full_disk
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLImageDataReader, vtkXMLPolyDataReader


def listed(result):
    return [item.attrib for item in ElementTree.parse(result.folder / "run.pvd").iter("DataSet")]


def last(result, name):
    path = result.folder / [item for item in listed(result) if item["name"] == name][-1]["file"]
    reader = vtkXMLImageDataReader() if path.suffix == ".vti" else vtkXMLPolyDataReader()
    complaints = []
    reader.AddObserver("ErrorEvent", lambda *_: complaints.append(path))
    reader.SetFileName(str(path))
    reader.Update()
    assert not complaints
    return reader.GetOutput()


def numbers(data, name):
    return vtk_to_numpy(data.GetArray(name))


def texts(data, name):
    array = data.GetAbstractArray(name)
    return [array.GetValue(i) for i in range(array.GetNumberOfValues())]


def test_agents_have_all_their_columns(run):
    result = run("--steps", 4, "--snapshot-every", 2, model="spheroid", keys={"start.cells": 40000})
    agents = last(result, "agents")
    assert (vtk_to_numpy(agents.GetPoints().GetData()) == result.positions()).all()
    for name in ("id", "diameter", "age"):
        assert (numbers(agents.GetPointData(), name) == result.column(name)).all()
    assert agents.GetNumberOfVerts() == len(result.rows())
    assert agents.GetCell(39999).GetPointId(0) == 39999
    assert [item["timestep"] for item in listed(result)] == ["0", "120", "240"]


def test_names_stay_text(run, save):
    table = 'x,y,type,"<AppendedData a=""&"">",apoptosis\n0,0,"a, ""b""",=1,0\n20,0,<é>,,\n'
    keys = {"input.keep": "all"}
    agents = last(
        run("--agents", save(table), "--steps", 0, "--snapshot-every", 1, keys=keys), "agents"
    )
    names = texts(agents.GetFieldData(), "type_names")
    assert [names[k] for k in numbers(agents.GetPointData(), "type")] == ['a, "b"', "<é>"]
    assert texts(agents.GetPointData(), '<AppendedData a="&">') == ["=1", ""]
    assert np.isnan(numbers(agents.GetPointData(), "apoptosis")).tolist() == [False, True]


def test_neurites_are_lines(run):
    result = run("--steps", 30, "--snapshot-every", 30, model="neuron")
    lines = last(result, "neurites")
    ends = vtk_to_numpy(lines.GetPoints().GetData())
    assert lines.GetNumberOfLines() == result.series("elements")[-1]
    assert [lines.GetCell(5).GetPointId(k) for k in (0, 1)] == [10, 11]
    assert (ends[::2, 2] == result.column("start_z", "neurites.csv")).all()
    assert (ends[1::2, 2] == result.column("z", "neurites.csv")).all()
    assert (numbers(lines.GetCellData(), "mother") == result.column("mother", "neurites.csv")).all()


def test_patches_and_flat_fields_are_images(run):
    result = run("--steps", 2, "--snapshot-every", 2, "--precision", "float", model="vocal-fold")
    patches = numbers(last(result, "patches").GetCellData(), "collagen")
    assert (patches == result.field("patches.collagen").ravel()).all()
    field = last(result, "field.tgf")
    assert field.GetBounds() == (0, 415 * 15, 0, 287 * 15, 0, 0)
    assert (numbers(field.GetCellData(), "tgf") == result.field("tgf").ravel()).all()


def test_a_peak_lies_at_its_cell(run, save):
    """An exported field must not lie half a voxel off the cells."""
    keys = {
        "space.min": "-100,50,0",
        "space.max": "100,200,100",
        "field.c.diffusion": 0,
        "field.c.spacing": 50,
        "type.cell.secrete.c": 1,
    }
    table = save("x,y,z\n25,175,75\n")
    field = last(run("--agents", table, "--steps", 1, "--snapshot-every", 1, keys=keys), "field.c")
    bounds = field.GetCell(int(numbers(field.GetCellData(), "c").argmax())).GetBounds()
    assert np.reshape(bounds, (3, 2)).mean(axis=1).tolist() == [25, 175, 75]


def test_a_long_run_keeps_its_times(run):
    """Summed steps must not drift from the stated times, even with no agents at all."""
    result = run("--steps", 100_000, "--snapshot-every", 1000)
    assert [float(item["timestep"]) for item in listed(result)] == [10 * k for k in range(101)]
    assert last(result, "agents").GetNumberOfPoints() == 0


def test_many_snapshots_are_all_listed(run):
    assert len(listed(run("--steps", 700, "--snapshot-every", 1))) == 701


def test_a_resumed_run_has_the_same_snapshots_and_force_removes_them(run):
    def files(result):
        paths = [result.folder / "run.pvd", *result.folder.glob("snapshots/*")]
        return {path.name: path.read_bytes() for path in paths if path.exists()}

    keys = {**box(50, 50, 50), "type.a.count": 99, "type.a.speed": 9, "snapshot.every": 3}
    whole = run("--steps", 12, keys=keys)
    part = run("--steps", 7, "--checkpoint-every", 5, "--threads", 1, keys=keys)
    assert files(run("--resume", part.folder, "--steps", 12, out=part.folder)) == files(whole)
    assert len(files(whole)) == 6
    assert not files(run("--force", out=part.folder))
    assert not (part.folder / "checkpoint.h5").exists()


@pytest.mark.parametrize("steps", [0, 5])
def test_a_snapshot_that_cannot_be_written_fails_the_run(run, steps):
    keys = {**box(500, 500, 500), "type.a.count": 9000, "output.agents": "no"}
    result = run("--steps", steps, "--snapshot-every", 1, keys=keys, code=1, **full_disk(50_000))
    assert "cannot write" in result.err and "agents_00000000.vtp" in result.err
    assert result.record()["status"] == "failed" and not list(result.folder.glob("snapshots/*"))
