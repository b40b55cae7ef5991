"""Boolean networks in cells, against their master equations."""

import itertools

import numpy as np
import pytest
from conftest import ROOT, box, needs_mpi
from scipy.linalg import expm

CELLS = 6000
STILL = box(400, 400, 400) | {"edition": 2, "mechanics.enabled": "false"}
BND = """
/* A ring of three, with a latch. */
Node A { logic = !C; rate_up = @logic ? $fast : 0;
  rate_down = @logic ? 0.1 : @slow; slow = $fast / 4; }
node B { logic = A XOR C OR D; }  // OR binds first.
C: B AND NOT D
Node D { rate_up = 0.2 * (A + B >= 2); rate_down = 0; }
"""
CFG = """$base = 1; $fast = 2 * $base;
[A, B].istate = 1 [0, 1], 3 [1, 0];
D.istate = FALSE;
max_time = 9;
"""
STATES = np.array(list(itertools.product([0, 1], repeat=4)))


def flip_rates(a, b, c, d, fast):
    logic = [not c, a != (c or d), b and not d]
    rate_of_a = (0.1 if logic[0] else fast / 4) if a else fast * logic[0]
    return [rate_of_a, b != logic[1], c != bool(logic[2]), 0.2 * (a and b and not d)]


def chances(time, fast=2.0, held=None):
    """The chance of each state, from the master equation. `held` is a node's place and value."""
    generator, start = np.zeros((16, 16)), np.zeros(16)
    for number, state in enumerate(STATES):
        for node, rate in enumerate(flip_rates(*state, fast)):
            generator[number ^ (8 >> node), number] = 0 if held and node == held[0] else rate
        weight = {(0, 1): 1 / 8, (1, 0): 3 / 8}.get(tuple(state[:2]), 0) * (not state[3])
        bit = 8 >> held[0] if held else 0
        start[number & ~bit | bit * (held[1] if held else 0)] += weight
    return expm((generator - np.diag(generator.sum(axis=0))) * time) @ start


def assert_states(result, wanted, rows=...):
    numbers = sum(result.column(node) * (8 >> i) for i, node in enumerate("ABCD"))[rows].astype(int)
    found = np.bincount(numbers, minlength=16) / len(numbers)
    assert (
        abs(found - wanted) <= 4.5 * np.sqrt(wanted * (1 - wanted) / len(numbers)) + 1e-12
    ).all()


@pytest.fixture
def network(save):
    def keys(bnd=BND, cfg=CFG, count=CELLS):
        save(cfg, "ring.cfg")
        return STILL | {
            "type.a.boolean": save(bnd, "ring.bnd"),
            "type.a.count": count,
            "time.step": 1,
        }

    return keys


@pytest.mark.parametrize("until, step", [(0, 1), (3, 0.1), (3, 3)])
def test_the_states_follow_the_master_equation(run, network, until, step):
    assert_states(run("--until", until, keys=network() | {"time.step": step}), chances(until))


def test_a_unit_of_time_and_a_variable_are_given_by_keys(run, network):
    keys = {"type.a.boolean_time": "1 h", "type.a.boolean_parameter.base": "x < 200 ? 0.25 : 3"}
    result = run("--until", "2 h", keys=network() | keys | {"time.step": 30})
    is_left = result.column("x") < 200
    assert_states(result, chances(2, fast=0.5), is_left)
    assert_states(result, chances(2, fast=6), ~is_left)


def test_mutations_and_inputs_hold_a_node(run, network):
    field = {"field.C.diffusion": 0, "field.C.spacing": 100, "field.C.initial": 5}
    keys = (
        network() | field | {"type.a.boolean_input.C": "C > 4", "type.a.boolean_mutation.C": "none"}
    )
    assert_states(run("--until", 2, keys=keys), chances(2, held=(2, 1)))
    assert_states(
        run("--until", 2, keys=keys | {"type.a.boolean_mutation.C": "off"}), chances(2, held=(2, 0))
    )


def test_tables_daughters_and_new_types_give_the_starting_states(run, network, save):
    keys = network("Node P {}\nNode Q {}\n", "P.istate = 1; Q.istate = 1;", count=0)
    keys["input.agents"] = save("x,y,z,type,P\n9,9,9,a,0\n50,9,9,b,0\n90,9,9,c,1\n")
    keys |= {"type.a.division": 0.3, "type.b.transform.a": 100, "type.c.count": 0}
    result = run("--until", 10, keys=keys)
    states = {
        (row["id"] if int(row["id"]) < 3 else "born", row["P"], row["Q"]) for row in result.rows()
    }
    assert {("0", "0", "1"), ("1", "1", "1"), ("2", "1", "0"), ("born", "0", "1")} <= states


def test_a_network_is_started_before_a_rule_or_a_formula_reads_it(run, network, save):
    """The node protects from death. Cells come by a schedule, or from a type without a network."""
    keys = network("Node P {}\n", "P.istate = 1;", count=0) | {
        "type.a.death": 9,
        "type.a.ode.u": "P",
    }
    keys |= {"rules.file": save("a,custom:P,decreases,apoptosis,0,0.5,64,0\n", "rules.csv")}
    added = run("--until", 4, "--replay", save("time,name,value\n1,type.a.add,50\n"), keys=keys)
    assert added.column("u") == pytest.approx([3] * 50)
    keys = network("Node P {}\n", "P.istate = 1;", count=20) | {
        "type.a.transform.b": 99,
        "type.b.ode.u": "P",
    }
    left = run("--until", 4, keys=keys)
    assert not left.column("u").any() and not left.column("P").any()


@pytest.mark.parametrize("step, is_noticed", [(5, False), (60, True)])
def test_a_timed_input_between_the_steps_is_noticed(run, network, step, is_noticed):
    keys = network(count=1) | {"type.a.boolean_input.C": "mod(time, 1440) < 5", "time.step": step}
    assert (
        "reads the time only as a step starts" in run("--steps", 1, keys=keys).err
    ) == is_noticed


@pytest.mark.parametrize(
    "bnd, cfg, words",
    [
        ("A: B", "", "ring.bnd, line 1: the node 'B' is never defined"),
        ("A: A\n\nA: A", "", "line 3: the node 'A' is defined on line 1 already"),
        ("Node A {\n logic = A\n rate_up = 1; }", "", "line 3: expected ';'"),
        ("Node A { rate_up = $k; }", "", "gives no value to $k, which line 1"),
        ("Node A { Rate_up = 1; }", "", "did you mean 'rate_up'?"),
        ("Node A { rate_up = @k; }", "", "no attribute 'k'"),
        ("A: A\nDeath { rate = 1; }", "", "line 2: a block 'Death' is PopMaBoSS's"),
        ("A: A", "\nB.istate = 1;", "ring.cfg, line 2: the network has no node 'B'"),
        ("A: A", "discrete_time = TRUE;", "only continuous time"),
        ("A: A", "A.schedule = 1:1;", "but found 'schedule'"),
        ("A: A", "$k = 0,5;", "expected ';', but found ','"),
        ("dead: dead", "", "keeps the column 'dead' itself"),
        ("A: " + "(" * 600, "", "nested more than 500 deep"),
    ],
)
def test_a_fault_in_a_file_names_its_line(run, network, bnd, cfg, words):
    assert words in run(keys=network(bnd, cfg, 1), code=2).err


def test_what_cannot_run_or_has_no_effect_is_named(run, network):
    keys = network(count=5)
    assert "which a division copies" in run(keys=keys | {"column.A.division": "halve"}, code=2).err
    assert "no number" in run(keys=keys | {"type.a.boolean_input.A": "sqrt(-x)"}, code=1).err
    assert "below 0" in run(keys=keys | {"type.a.boolean_parameter.fast": -1}, code=1).err
    assert "did you mean 'A'" in run(keys=keys | {"type.a.boolean_mutation.a": "on"}, code=2).err
    assert (
        "uses no variable $fats"
        in run("--steps", 1, keys=keys | {"type.a.boolean_parameter.fats": 1}).err
    )


def test_files_saved_on_windows_give_the_same(run, network):
    plain = run("--steps", 3, keys=network(count=50))
    saved = [text.replace("\n", "\r\n").encode("utf-16") for text in (BND, CFG)]
    assert run("--steps", 3, keys=network(*saved, count=50)).outputs() == plain.outputs()


def busy(keys):
    return keys | {
        "type.a.division": 0.02,
        "type.a.death": 0.02,
        "type.a.ode.on": "A",
        "type.a.boolean_input.D": "touching_sum(A) > 1",
    }


def test_the_same_bytes_through_a_checkpoint_without_the_files(run, network, tmp_path):
    keys = busy(network())
    whole = run("--steps", 8, "--threads", 1, keys=keys)
    part = run("--steps", 3, "--threads", 3, "--checkpoint-every", 99, keys=keys)
    for suffix in ("bnd", "cfg"):
        (tmp_path / f"ring.{suffix}").unlink()
    assert run("--resume", part.folder, "--steps", 8, out=part.folder).outputs() == whole.outputs()


@needs_mpi
def test_the_same_bytes_on_ranks(run, network):
    results = [
        run("--steps", 8, "--threads", 1, keys=busy(network()), ranks=ranks) for ranks in (0, 3)
    ]
    assert results[0].outputs() == results[1].outputs()


def test_the_examples_core_outlives_the_drug_through_hif(run):
    flags = "--config", ROOT / "examples/network/tumour.ini"
    results = [
        run(*flags, keys={"type.tumour.boolean_mutation.HIF": word}) for word in ("none", "off")
    ]
    wild, mutant = (result.series("live_tumour")[-1] for result in results)
    assert wild > 2 * mutant
