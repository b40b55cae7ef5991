"""The lineage, its tree and the clones, against closed forms, brute force and DendroPy."""

import io
import itertools
import subprocess
import sys
import zlib

import anndata
import dendropy
import h5py
import morula
import numpy as np
import pandas as pd
import projects
import pytest
from conftest import launcher, needs_mpi, needs_opencl
from matplotlib.figure import Figure
from morula import lineage, trees
from PIL import Image

pytestmark = pytest.mark.filterwarnings("ignore::morula.Notice")
KEYS = {
    "edition": 2,
    "time.step": 30,
    "space.dimensions": 2,
    "space.min": "0,0",
    "space.max": "300,300",
    "space.boundary": "periodic",
    "type.a.count": 12,
    "type.a.division": 0.004,
    "type.a.death": 0.002,
    "type.a.dead_duration": 90,
    "run.seed": 3,
    "run.backend": "cpu",
    "run.threads": 1,
    "output.report": False,
}
COLOURED = {"view.colour": "clone"}
WRITTEN = KEYS | {"output.lineage": True}


def after(steps, keys=KEYS, **options):
    sim = morula.Simulation(keys, **options)
    sim.run(steps=steps)
    return sim


def read(text):
    return dendropy.Tree.get(data=text, schema="newick", rooting="force-rooted")


def depths(tree):
    tree.calc_node_root_distances(return_leaf_distances_only=False)
    return {int(leaf.taxon.label): leaf.root_distance for leaf in tree.leaf_node_iter()}


def divisions_of(table):
    """Follows each cell back: the daughter and the time of each division on the way to it."""
    mothers, born = (table.set_index("id")[name].to_dict() for name in ("mother", "born"))
    daughters = table.groupby("mother")["id"].agg(list).to_dict()
    found = {}
    for cell in mothers:
        path, last, one = set(), np.inf, cell
        while one != -1:
            path |= {(child, born[child]) for child in daughters.get(one, []) if child <= last}
            founder, last, one = one, one, mothers[one]
        found[cell] = founder, path
    return found


def assert_tree_fits(text, table, chosen, now):
    """The leaves, their depths, and the time at which each pair of them parted."""
    tree, ways = read(text), divisions_of(table)
    ends = table.set_index("id")["ended"].fillna(now)
    assert depths(tree) == pytest.approx(ends[list(chosen)].to_dict())
    forks = tree.internal_nodes(exclude_seed_node=True)
    assert all(len(fork.child_nodes()) == 2 for fork in forks)
    assert all(edge.length >= 0 for edge in tree.edges() if edge.tail_node)
    above = {int(leaf.taxon.label): list(leaf.ancestor_iter()) for leaf in tree.leaf_node_iter()}
    for one, other in itertools.combinations(list(chosen)[:80], 2):
        shared = ways[one][1] & ways[other][1]
        fork = next(node for node in above[one] if node in above[other])
        assert fork.root_distance == pytest.approx(max((time for _, time in shared), default=0))


@pytest.mark.parametrize("step", [20, 60])
def test_a_fixed_cycle_gives_a_complete_binary_tree(step):
    sim = morula.Simulation({"time.step": step, "mechanics.enabled": False})
    sim.type("a", cycle="G1", start_phase="first", phase={"G1": {"duration": 600, "spread": 0}})
    sim.cells.add({"x": [0, 500, 1000], "y": 0, "type": "a"})
    sim.run(4 * 600 + 120)
    table, tree = sim.lineage, read(sim.lineage_tree())
    assert table["clone"].value_counts().to_dict() == {0: 16, 1: 16, 2: 16}
    assert set(table["generation"]) == {4} and set(depths(tree).values()) == {2520}
    forks = [node.root_distance for node in tree.internal_nodes(exclude_seed_node=True)]
    assert pd.Series(forks).value_counts().to_dict() == {600: 3, 1200: 6, 1800: 12, 2400: 24}
    assert tree.length() == 3 * (15 * 600 + 16 * 120)


@pytest.mark.parametrize("step", [7.3, 360])
def test_the_tree_and_the_table_agree_with_following_each_cell_back(step):
    sim = morula.Simulation(KEYS | {"time.step": step, "mechanics.enabled": False})
    sim.type("a", division=None, cycle="G1", phase={"G1": {"duration": 220, "spread": 0.5}})
    sim.run(360)
    sim.cells.add({"x": [5, 50], "y": 5, "type": "a"})
    sim.run(500)
    table, now = sim.lineage, sim.time
    ways = divisions_of(table)
    assert list(table["clone"]) == [founder for founder, _ in ways.values()]
    assert list(table["generation"]) == [len(path) for _, path in ways.values()]
    assert list(table.set_index("id")["clone"][sim.cells["id"]]) == list(sim.cells["clone"])
    assert (table.query("mother < 0")["born"] > 0).sum() == 2
    if step == 360:
        assert table.query("mother >= 0").duplicated(["mother", "born"]).any()
    living = sim.cells["id"][sim.cells["dead"] == 0]
    largest = table["clone"].mode()[0]
    clone = table["id"][table["clone"] == largest]
    assert 10 < len(living) < len(table) - 10
    for options, chosen in [
        ({}, table["id"]),
        ({"living": True}, living),
        ({"clone": largest}, clone),
        ({"clone": [largest], "living": True}, clone[clone.isin(living)]),
        ({"cells": table["id"][::5]}, table["id"][::5]),
    ]:
        assert_tree_fits(sim.lineage_tree(**options), table, chosen, now)


def test_a_label_stays_text():
    name = "it's_a (T:cell), [x]; é"
    sim = morula.Simulation()
    sim.cells.add({"x": [0, 50], "y": 0, "type": name})
    labels = read(sim.lineage_tree(label="type")).taxon_namespace.labels()
    assert labels == [f"0 {name}", f"1 {name}"]


def test_a_chain_of_any_depth_has_a_tree():
    ids = np.arange(100_000)
    rows = {"id": ids, "mother": ids - 1, "type": "a", "born": ids * 1.0, "ended": np.nan}
    table = lineage.of_file(pd.DataFrame(rows | {"fate": "alive"}), 1e5)
    assert set(table["clone"]) == {0} and list(table["generation"][-3:]) == [99_998, 99_999, 99_999]
    text = trees.newick(table, False, None, None, None)
    assert text.startswith("((0:99999,(1:99998,") and text.count("(") == text.count(")") == 100_000
    assert trees.newick(table, False, None, [500, 99_999], None) == "((500:99499,99999:99499):501);"


def test_what_cannot_be_chosen_is_refused():
    sim = after(10)
    daughter = sim.lineage.query("mother >= 0")["id"].iloc[0]
    for options, message in [
        ({"clone": daughter}, f"has no clone {daughter}"),
        ({"cells": [0, 10**6]}, "has no cell 1000000"),
        ({"cells": [True, False]}, "whole number"),
        ({"cells": []}, "no cell is chosen"),
        ({"label": "typ"}, "did you mean 'type'"),
    ]:
        with pytest.raises(morula.Error, match=message):
            sim.lineage_tree(**options)
    with pytest.raises(morula.Error, match="'clone' cannot be changed"):
        sim.cells["clone"] = 1
    empty = morula.Simulation()
    assert empty.lineage.empty and list(empty.lineage) == list(sim.lineage)
    with pytest.raises(morula.Error, match="no tree"):
        empty.lineage_tree()


def test_a_cell_that_is_marked_dead_between_steps_has_ended():
    sim = after(2)
    sim.cells["dead"] = 1
    assert "alive" not in set(sim.lineage["fate"]) and sim.lineage["ended"].max() == 60


@pytest.mark.parametrize("stay", [0, 90])
def test_a_kill_within_a_step_counts_for_that_step(stay):
    sim = morula.Simulation(KEYS | {"type.a.count": 200, "type.a.dead_duration": stay})
    sim.schedule(75, "type.a.kill", 1)
    sim.run(steps=4)
    killed = sim.lineage.query("fate == 'killed'")
    assert set(killed["ended"]) == {90} and killed["born"].max() == 90


def test_a_loaded_run_has_the_same_lineage_and_no_output_changes_unasked(run, tmp_path):
    sim, written = after(20, out=tmp_path / "python"), run("--steps", 20, keys=WRITTEN)
    loaded = morula.load(written.folder)
    pd.testing.assert_frame_equal(loaded.lineage, sim.lineage)
    assert loaded.lineage_tree(living=True) == sim.lineage_tree(living=True)
    plain = run("--steps", 20, keys=KEYS).outputs()
    assert {path.name: path.read_bytes() for path in (tmp_path / "python").glob("*.csv")} == plain
    assert written.outputs()["agents.csv"] == plain["agents.csv"]
    assert "clone" not in sim.cells.to_pandas()
    with pytest.raises(morula.Error, match="output.lineage = true"):
        morula.load(tmp_path / "python").lineage_tree()


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("1,7,a,30,,alive", "mother of cell 1 is 7"),
        ("1,1,a,30,,alive", "mother of cell 1 is 1"),
        ("0,-1,a,30,,alive", "do not rise"),
        ("1,0,a,30,0,died", "times of cell 1"),
        ("1,0,a,,,alive", "times of cell 1"),
        ("one,0,a,30,,alive", "cannot read"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, row, message):
    after(2, WRITTEN, out=tmp_path)
    (tmp_path / "lineage.csv").write_text(f"id,mother,type,born,ended,fate\n0,-1,a,0,,alive\n{row}")
    with pytest.raises(morula.Error, match=message):
        morula.load(tmp_path).lineage_tree()


def test_the_lineage_goes_through_a_checkpoint(tmp_path):
    resumed = after(12, {}, resume=after(8).checkpoint(tmp_path))
    whole = after(20)
    assert resumed.lineage.equals(whole.lineage) and resumed.lineage.attrs["start"] == 0
    assert list(resumed.cells["clone"]) == list(whole.cells["clone"])


def test_python_and_the_command_line_resume_each_other_with_a_table(run, save, tmp_path):
    keys = KEYS | {"type.a.count": 0, "input.keep": "all"}
    keys["input.agents"] = save("x,y,type,mark\n" + "".join(f"{9 * i},5,a,{i}\n" for i in range(9)))
    whole = run("--steps", 15, keys=keys)
    first = after(5, keys).checkpoint(tmp_path / "first")
    second = run("--resume", first, "--steps", 10, "--checkpoint-every", 100)
    sim = morula.Simulation(resume=second.folder, out=tmp_path / "third")
    founders = sim.cells["id"]
    sim.run(steps=5)
    assert (tmp_path / "third/agents.csv").read_bytes() == whole.outputs()["agents.csv"]
    again = morula.Simulation(resume=sim.checkpoint(tmp_path / "fourth"))
    for one in (sim, again):
        with pytest.warns(morula.Notice, match="incomplete: it begins at minute 300"):
            table = one.lineage
        assert list(table.query("mother < 0 and born == 300")["id"]) == list(founders)
        assert table.attrs["start"] == 300 and set(table["clone"]) == set(founders)
        with pytest.warns(morula.Notice, match="incomplete"):
            assert list(one.cells["clone"]) == list(table.set_index("id")["clone"][one.cells["id"]])
    with pytest.warns(morula.Notice, match="clones begin at minute 300"):
        again.show(colour="clone", width=64, height=64)
    assert "clones begin at minute 300" in run("--resume", second.folder, keys=COLOURED).err


def test_the_clones_of_an_older_checkpoint_follow_from_its_mothers(run):
    """Released versions saved the lineage of output.lineage, but no column of clones."""
    folder = run("--steps", 12, "--checkpoint-every", 100, keys=WRITTEN).folder
    with h5py.File(folder / "checkpoint.h5", "r+") as file:
        cells = file["populations/cells"]
        words = cells["column_list"][:].tobytes().removesuffix(b"lineage_clone\0clone\0\0")
        del cells["column_list"], cells["columns/lineage_clone"]
        cells["column_list"] = np.frombuffer(words, np.uint8)
    data = (folder / "checkpoint.h5").read_bytes()
    stamp = f"morula checkpoint {len(data)} {zlib.crc32(data[512:]):08x}\n"
    (folder / "checkpoint.h5").write_bytes(stamp.encode().ljust(512, b"\0") + data[512:])
    assert list(after(3, {}, resume=folder).cells["clone"]) == list(after(15).cells["clone"])


def test_a_lineage_that_nobody_asked_for_is_given_up_past_its_bound(tmp_path):
    keys = {"mechanics.enabled": False, "space.min": (0, 0, 0), "space.max": (9e3, 9e3, 9e3)}
    sim = morula.Simulation(keys | {"type.a.count": 100_000, "run.backend": "cpu"})

    @sim.behaviour
    def turn_over(cells, dt):
        is_old = cells["id"] >= 100_000
        cells.divide(~is_old)
        cells.remove(is_old)

    sim.run(steps=21)
    assert len(sim.lineage) == 2_200_000
    sim.run(steps=1)
    for one in (sim, morula.Simulation(resume=sim.checkpoint(tmp_path))):
        with pytest.raises(morula.Error, match="2000000 cells are gone.*output.lineage = true"):
            one.lineage_tree()
        assert set(np.bincount(one.cells["clone"])) == {2}


@pytest.mark.parametrize("kind", [{}, {"jit": True}, {"device": True}])
def test_a_behaviour_reads_the_clone(kind):
    sim = morula.Simulation(KEYS | {"type.a.death": 0})
    sim.column("seen", -1)

    @sim.behaviour(**kind)
    def look(cells, dt):
        cells["seen"] = cells["clone"]

    sim.run(steps=10)
    sim.set({"type.a.division": 0})
    sim.run(steps=1)
    assert len(sim.cells) > 20 and list(sim.cells["seen"]) == list(sim.cells["clone"])


def test_a_column_of_ones_own_named_clone_wins(run, save):
    sim = morula.Simulation(KEYS)
    sim.column("clone", 77, dtype=int)
    sim.run(steps=5)
    assert set(sim.cells["clone"]) == {77} and set(sim.lineage["clone"]) == set(range(12))
    keys = KEYS | {"type.a.count": 0, "input.keep": "all"}
    flags = "--steps", 5, "--agents", save("x,y,type,clone\n5,5,a,77\n")
    assert run(*flags, keys=keys | COLOURED).outputs() == run(*flags, keys=keys).outputs()


def test_the_colour_key_puts_the_clones_into_results_and_snapshots(run):
    loaded = morula.load(run("--steps", 20, "--snapshot-every", 10, keys=KEYS | COLOURED).folder)
    sim = after(20)
    assert list(loaded.cells) == [*sim.cells.columns, "clone"]
    for cells in (loaded.cells, loaded.snapshots[-1].cells):
        assert list(cells["clone"]) == list(sim.cells["clone"])


@pytest.mark.parametrize("model", ["proliferation", "vocal-fold", "melanoma", "physicell"])
def test_other_models_have_a_lineage(model, tmp_path):
    keys = {"output.lineage": True, "output.report": False}
    options = {"model": model, "backend": "cpu", "seed": 1, "out": tmp_path / "out"}
    if model == "physicell":
        kind = projects.cycling(0.05) | projects.dying(0.02, 0.01)
        cells = projects.table(*((30 * i, 0, 0, "a") for i in range(8)))
        options["project"] = projects.write(tmp_path, types={"a": kind}, cells=cells)
    sim = after(600 if model == "physicell" else 12, keys, **options)
    table = sim.lineage
    assert len(table) > len(set(table["clone"])) or model == "vocal-fold"  # None divides yet.
    assert list(table.set_index("id")["clone"][sim.cells["id"]]) == list(sim.cells["clone"])
    assert morula.load(tmp_path / "out").lineage_tree() == sim.lineage_tree()
    chosen = table["id"][-30:]
    assert_tree_fits(sim.lineage_tree(cells=chosen), table, chosen, sim.time)


SCRIPT = """
import sys, morula
sim = morula.Simulation(%r, backend=sys.argv[1], out="out", force=True)
sim.run(steps=10)
sim.cells.add({"x": [5, 250], "y": 5, "type": "a"})
sim.run(steps=10)
text = sim.lineage.to_csv() + str(sim.cells["clone"].tolist())
open(f"{sim.rank}.txt", "w").write(text)
"""


@pytest.mark.parametrize(
    ("backend", "ranks"),
    [pytest.param("cpu", 2, marks=needs_mpi), pytest.param("opencl", 0, marks=needs_opencl)],
)
def test_ranks_and_resident_cells_have_the_same_lineage(backend, ranks, tmp_path):
    def texts(backend, ranks):
        command = [*launcher(ranks), sys.executable, "-B", "-c", SCRIPT % KEYS, backend]
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
        return {(tmp_path / f"{rank}.txt").read_text() for rank in range(ranks or 1)}

    assert texts("cpu", 0) == texts(backend, ranks)
    assert ranks or morula.load(tmp_path / "out").record["work"]["resident_steps"] == 20


def test_the_drawn_tree_has_the_trees_lines_in_the_clones_colours():
    sim = after(20)
    ax = morula.plot_tree(sim, living=True, unit="h", ax=Figure().subplots())
    lines = np.array(ax.collections[0].get_segments())
    tree = read(sim.lineage_tree(living=True))
    is_branch = lines[:, 0, 1] == lines[:, 1, 1]
    assert np.diff(lines[is_branch, :, 0]).sum() * 60 == pytest.approx(tree.length())
    assert ax.get_xlim()[1] > lines[:, :, 0].max()  # A division in the last step shows whole.
    assert (~is_branch).sum() == len(tree.internal_nodes(exclude_seed_node=True))
    assert len(np.unique(ax.collections[0].get_colors(), axis=0)) == len(
        tree.seed_node.child_nodes()
    )
    with pytest.raises(morula.Error, match="not a str"):
        morula.plot_tree("(0:1);")


def test_a_clone_keeps_one_colour_in_pictures_and_in_the_tree():
    sim = morula.Simulation(KEYS | {"type.a.dead_duration": 0})
    for _ in range(2):
        sim.run(steps=10)
        ax = morula.plot_tree(sim, living=True, ax=Figure().subplots())
        wanted = {tuple(one) for one in np.rint(ax.collections[0].get_colors()[:, :3] * 255)}
        picture = Image.open(io.BytesIO(sim.show(colour="clone").png)).convert("RGB")
        assert len(wanted) == len(set(sim.cells["clone"])) > 3
        assert wanted <= {colour for _, colour in picture.getcolors(10**6)}


def test_the_number_of_clones_is_a_series():
    sim = morula.Simulation(KEYS | {"type.a.dead_duration": 0})
    sim.measure("clones", lambda sim: len(set(sim.cells["clone"])))
    sim.run(steps=20)
    last = sim.lineage.fillna({"ended": np.inf}).groupby("clone")["ended"].max()
    assert list(sim.series["clones"]) == [(last > time).sum() for time in sim.series["time"]]
    assert sim.series["clones"].nunique() > 2


def test_a_run_without_a_lineage_has_the_same_cells_and_refuses_what_needs_one():
    kept, bare = (
        morula.Simulation(config=morula.example("dish.ini"), lineage=one) for one in (True, False)
    )
    with pytest.raises(morula.Error, match="lineage=False"):
        bare.cells.add(anndata.AnnData(np.ones((1, 1)), obsm={"spatial": np.zeros((1, 2))}))
    for sim in (kept, bare):
        sim.run("1 d")
    assert kept.cells.to_pandas().equals(bare.cells.to_pandas())
    assert bare.cells.to_anndata().n_obs == len(kept.cells) > 30
    with pytest.raises(morula.Error, match="keeps no lineage"):
        bare.lineage_tree()
    with pytest.raises(morula.Error, match="no column 'clone'"):
        bare.cells["clone"]
