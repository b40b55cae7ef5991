"""SBML models in cells, against closed forms. bench/sbml_suite.py runs SBML's own test suite."""

import gzip
import shutil

import numpy as np
import pytest
from conftest import BUILD, ROOT, box, needs_double, needs_mpi, needs_sbml
from sbml_models import (
    assigned,
    compartment,
    element,
    event,
    function,
    initially,
    math,
    model,
    parameter,
    rate,
    reaction,
    reference,
    species,
)
from test_resident_tissue import DEVICES, agreeing

pytestmark = needs_sbml
STILL = box(400, 100, 100) | {"edition": 2, "mechanics.enabled": "false", "time.step": 2}
FUEL = {"field.fuel.diffusion": 0, "field.fuel.spacing": 20, "field.fuel.initial": 3}
# A turns into two B at the rate k, in a compartment of size 2.
DECAY = (
    compartment(size=2),
    species("A", initialAmount=8),
    species("B", initialConcentration=0),
    parameter("k", 0.1),
    reaction("decay", ["A"], [reference("B", stoichiometry=2)], "cell*gain*k*A", gain=1),
)


def varying(**values):
    return [parameter(name, value, constant=False) for name, value in values.items()]


@pytest.fixture
def solve(run, save):
    """Runs a model for 10 min, in one cell unless the keys say otherwise."""

    def start(*parts, keys=None, until=10, **options):
        keys = keys or {}
        usual = {} if "input.agents" in keys else {"type.a.count": 1}
        usual["type.a.sbml"] = save(model(*parts), "model.xml")
        return run("--until", until, keys=STILL | usual | keys, **options)

    return start


def finals(result, *names):
    return [result.column(name)[0] for name in names]


@pytest.mark.parametrize("step", [0.5, 10])
def test_reactions_rules_and_functions(solve, step):
    result = solve(
        *DECAY,
        *varying(total=None, spent=0, speed=None),
        function("own_sum", "lambda a, b: a + b/2"),
        assigned("total", "own_sum(A, B) + time"),
        assigned("speed", "rateOf(B)"),
        rate("spent", "decay"),
        keys={"time.step": step},
    )
    left = 4 * np.exp(-1)
    wanted = [left, 2 * (4 - left), 14, 2 * (4 - left), 0.2 * left]
    assert finals(result, "A", "B", "total", "spent", "speed") == pytest.approx(wanted, rel=1e-5)
    assert (
        not {"k", "cell", "decay", "decay_gain"} & set(result.rows()[0])
        and "otice" not in result.err
    )


@pytest.mark.parametrize("step", [0.01, 1, 25])
def test_a_rate_that_collapses_is_not_overshot(solve, save, step):
    """Each cell starts elsewhere, so some first step lands where the Jacobian has all but gone."""
    starts = np.geomspace(5, 500, 300)
    cells = "x,y,z,type,u\n" + "".join(f"{i},50,50,a,{u}\n" for i, u in enumerate(starts))
    keys = {"input.agents": save(cells), "time.step": step}
    result = solve(*varying(u=1), rate("u", "-5*u**6"), keys=keys, until=step)
    assert result.column("u") == pytest.approx((starts**-5 + 25 * step) ** -0.2, rel=1e-4)


def test_a_network_cannot_share_a_column(solve, save):
    save("A.istate = 1;", "net.cfg")
    keys = {"type.b.boolean": save("node A { logic = A; }", "net.bnd")}
    assert "name of a column of an SBML model" in solve(*DECAY, keys=keys, code=2).err


def test_conversion_factors_and_a_stoichiometry_by_rule(solve):
    made = reference("S", id="n", constant=False)
    result = solve(
        compartment(size=4),
        species("S", initialAmount=0, hasOnlySubstanceUnits=True, conversionFactor="factor"),
        parameter("factor", 3),
        assigned("n", "time"),
        reaction("make", [], [made], "2"),
    )
    assert finals(result, "S", "n") == pytest.approx([300, 10])


def test_mathml(solve):
    formulas = {
        "arcsinh(-u)": np.arcsinh(-0.5),
        "arccosh(1/u)": np.arccosh(2),
        "arccoth(4*u)": np.arctanh(0.5),
        "sec(u) + csch(u)": 1 / np.cos(0.5) + 1 / np.sinh(0.5),
        "arccot(u)": np.arctan(2),
        "factorial(10*u)": 120,
        "rem(-7*u, 2) + 10*quotient(-7*u, 2)": -11.5,
        "log(2*u*1000)": 3,
        "root(u) + ceiling(u)": 0.5**0.5 + 1,
        "xor(u, u, u) + implies(u, 0) + 2*lt(0, u, 1)": 3,
        "max(u, 3, 2) + neq(u, 1)": 4,
        "1 if u > 1 else 2": 2,
    }
    names = [f"f{i}" for i in range(len(formulas))]
    rules = [assigned(name, formula) for name, formula in zip(names, formulas, strict=True)]
    result = solve(*varying(u=0.5, **dict.fromkeys(names)), *rules)
    assert finals(result, *names) == pytest.approx(list(formulas.values()), rel=1e-12)


def test_a_compartment_that_changes_keeps_the_amounts(solve):
    result = solve(
        compartment(size=1, constant=False),
        species("S", initialConcentration=6),
        species("T", initialConcentration=6, boundaryCondition=True),
        rate("cell", "0.1"),
        rate("T", "0"),
        reaction("make", [], ["S"], "0.3"),
        event("time > 5", cell="2*cell"),
    )
    assert finals(result, "cell", "S", "T") == pytest.approx([3.5, 9 / 3.5, 3])


def test_growth_dilutes_and_a_division_keeps_the_concentration(solve):
    parts = compartment(), species("S", initialConcentration=1)
    keys = {"type.a.sbml_input.cell": "volume", "type.a.diameter": 10, "type.a.growth": 20}
    grown = solve(*parts, keys=keys | {"time.step": 0.05})
    assert grown.column("diameter")[0] > 10.5
    assert grown.column("S") == pytest.approx((10 / grown.column("diameter")) ** 3, rel=3e-3)
    keys |= {"type.a.growth": 0, "type.a.division": 0.2, "type.a.count": 10, "edition": 1}
    divided = solve(*parts, keys=keys)
    assert min(divided.column("diameter")) < 8 and set(divided.column("S")) == {1}


def test_notices_say_where_a_rule_senses_a_model_that_has_not_begun(solve, save):
    parts = compartment(), species("S", initialAmount=4), parameter("dose", 0), *varying(ok=0)
    rules = "a,custom:S,decreases,apoptosis,0,1,8,0\na,custom:ok,decreases,apoptosis,0,1,8,0\n"
    keys = {"type.a.death": 1e-3, "rules.file": save(rules, "rules.csv"), "type.b.count": 1}
    words = (
        "starting value of 'S' takes 'cell'",
        "first step ends, rules sense 'ok'",
        "'b' turns into 'a'",
    )
    said = solve(*parts, assigned("ok", "2*dose"), keys=keys).err
    assert not any(word in said for word in words)
    keys |= {"type.a.sbml_input.cell": "volume", "type.a.sbml_input.dose": "x"}
    said = solve(*parts, assigned("ok", "2*dose"), keys=keys | {"type.b.transform.a": 0.1}).err
    assert all(word in said for word in words)


@pytest.mark.parametrize("step", [0.7, 10.5])
def test_events_are_found_within_a_step(solve, step):
    result = solve(
        *varying(saw=0, teeth=0, met=0, first=0, never=0),
        rate("saw", "1"),
        event("saw >= 1.25", saw=0, teeth="teeth + 1"),
        event("time == 3.3", delay="0", met="met + time"),
        event("time >= 0", initial=False, first=1),
        event("time >= 0", never=1),
        keys={"time.step": step},
        until=10.5,
    )
    wanted = [0.5, 8, 3.3, 1, 0]
    assert finals(result, "saw", "teeth", "met", "first", "never") == pytest.approx(
        wanted, abs=1e-5
    )


def test_an_event_at_the_end_of_a_step_fires_once(solve):
    """A step's start plus its length can round to more than the next step's start."""
    events = [event(f"time > {tenths * 0.1}", fired="fired + 1") for tenths in range(1, 20)]
    result = solve(*varying(fired=0), *events, keys={"time.step": 0.1}, until=2)
    assert finals(result, "fired") == [19]


def test_events_at_one_moment_follow_their_priorities(solve):
    result = solve(
        *varying(u=1, late=0, kept=0, dropped=0, after=0),
        event("time > 1", priority=1, early=True, kept="u"),
        event("time > 1", priority=2, early=False, late="u"),
        event("time*u > 1", priority=3, persistent=False, dropped=1),
        event("time*u > 1", priority=4, after=1),
        event("time > 1", priority=5, u=-7),
    )
    assert finals(result, "kept", "late", "dropped", "after") == [1, -7, 0, 1]


RIVALS = (*varying(winner=0), *(event("time > 3", priority=1, winner=k) for k in (1, 2, 3)))


def test_each_cell_draws_among_equal_priorities(solve):
    winners = solve(*RIVALS, keys={"type.a.count": 3000}).column("winner")
    assert np.bincount(winners.astype(int)) == pytest.approx([0, 1000, 1000, 1000], abs=110)


@pytest.mark.parametrize(
    "keys, left",
    [
        ({"type.a.sbml_parameter.k": 0.2}, 4 * np.exp(-2)),
        ({"type.a.sbml_parameter.decay_gain": 3}, 4 * np.exp(-3)),
        ({"type.a.sbml_parameter.cell": 4}, 2 * np.exp(-1)),
        ({"type.a.sbml_initial.A": 7}, 7 * np.exp(-1)),
        ({"column.A": 5}, 5 * np.exp(-1)),
        ({"type.a.sbml_time": "h"}, 4 * np.exp(-1 / 60)),
        ({"type.a.sbml_time": "30 s"}, 4 * np.exp(-2)),
        ({"type.a.sbml_input.k": "fuel/10"} | FUEL, 4 * np.exp(-3)),
        ({"type.a.sbml_input.k": "time/50"}, 4 * np.exp(-1)),
        ({"type.a.sbml_input.k": "A/10"}, 4 / 5),
        ({"type.a.sbml_input.k": "u", "type.a.ode.u": 0.04}, 4 * np.exp(-2)),
    ],
)
def test_keys_adjust_the_model(solve, keys, left):
    result = solve(*DECAY, keys=keys)
    assert result.column("A") == pytest.approx([left], rel=1e-4) and "no effect" not in result.err


def test_a_field_takes_the_place_of_a_species_of_its_name(solve):
    parts = compartment(), species("fuel", initialAmount=1), species("P", initialAmount=0)
    burn = reaction("burn", ["fuel"], ["P"], "fuel")
    result = solve(*parts, burn, keys=FUEL | {"type.a.sbml_input.fuel": "fuel"})
    assert result.column("P") == pytest.approx([30]) and "fuel" not in result.rows()[0]
    apart = solve(*parts, burn, keys=FUEL)
    assert apart.column("sbml_fuel") == pytest.approx([np.exp(-10)], rel=1e-4)
    assert "type.a.sbml_input.fuel=fuel would make them one" in apart.err


def test_own_odes_follow_the_model_within_a_step(solve):
    parts = *DECAY, *varying(twice=None), assigned("twice", "2*A")
    result = solve(*parts, keys={"type.a.ode.area": "twice", "time.step": 10})
    assert result.column("area") == pytest.approx([80 * (1 - np.exp(-1))], rel=1e-5)


def test_each_cell_starts_from_its_own_values(solve, save):
    cells = "x,y,z,type,A\n20,50,50,a,0\n70,50,50,a,10\n120,50,50,b,1\n170,50,50,c,2\n"
    parts = *DECAY, parameter("first"), initially("first", "A"), *varying(share=None)
    parts += (assigned("share", "(A + 1)/(first + 1)"),)
    keys = {"input.agents": save(cells), "type.b.sbml_initial.B": 9}
    keys["type.b.sbml"] = save(gzip.compress(model(*DECAY).encode()), "other.xml.gz")
    start, end = (solve(*parts, keys=keys, until=until) for until in (0, 10))
    assert list(start.column("share")) == [1, 1, 0, 0] and start.rows()[3]["B"] == "0"
    assert list(start.column("B")) == [0, 0, 9, 0]
    assert end.column("A") == pytest.approx([0, 10 / np.e, 1 / np.e, 2], rel=1e-5)
    assert end.column("share")[1] == pytest.approx((10 / np.e + 1) / 11, rel=1e-5)


def test_a_cell_starts_the_model_as_it_takes_its_type(solve):
    keys = {"type.a.count": 0, "type.b.count": 200, "type.b.transform.a": 0.2, "time.step": 1}
    result = solve(*DECAY, keys=keys)
    a, b = result.column("A"), result.column("B")
    assert len(set(a)) > 5 and (a + b / 2)[a > 0] == pytest.approx(4) and not b[a == 0].any()


def test_rules_read_and_set_its_columns(solve, save):
    rules = (
        "a,time,increases,custom:supply,1,3,64,0\na,custom:made,increases,apoptosis,1e3,20,64,0\n"
    )
    parts = *varying(supply=0, made=0), rate("made", "supply")
    keys = {"rules.file": save(rules, "rules.csv"), "time.step": 0.25, "type.a.count": 20}
    living = solve(*parts, keys=keys, until=30).series("live_a")
    assert living[4 * 19] == 20 and living[4 * 24] == 0


def test_a_schedule_changes_a_constant(solve, save):
    plan = save("time,name,value\n4,type.a.sbml_parameter.k,0\n", "plan.csv")
    result = solve(*DECAY, keys={"type.a.sbml_parameter.k": 0.5, "steering.file": plan})
    assert result.column("A") == pytest.approx([4 * np.exp(-2)], rel=1e-5)


@pytest.mark.parametrize(
    "parts, keys, words",
    [
        (
            [element("algebraicRule", math("k - 1"))],
            {},
            "line 7: morula cannot run an algebraic rule",
        ),
        ([event("time > 1", delay=1, A=0)], {}, "cannot run an event with a delay"),
        ([*varying(u=0), rate("u", "delay(A, 1)")], {}, "cannot run the function delay"),
        ([*varying(u=0), rate("u", "Z")], {}, "has nothing with the id 'Z'"),
        ([parameter("u"), initially("A", "u")], {}, "'u' has no value"),
        ([*varying(u=0, v=0), assigned("u", "v"), assigned("v", "u")], {}, "depends on itself"),
        ([function("own", "lambda a: own(a)"), initially("A", "own(1)")], {}, "call itself?"),
        ([initially("A", "sin(1, 2)")], {}, "'sin' has the wrong number of arguments"),
        ([initially("A", "1/B")], {}, "cell 0 would start with inf for 'A'"),
        ([rate("A", "1")], {}, "a reaction changes 'A', which has a rule"),
        ([parameter("A", 1)], {}, "two things have the id 'A'"),
        (["<species id='Q'/>"], {}, "libSBML says"),
        ([], {"type.a.sbml": "absent.xml"}, "absent.xml"),
        ([], {"type.a.sbml_input.decay_gian": 1}, "did you mean 'decay_gain'?"),
        ([], {"type.a.sbml_input.k": "fule"} | FUEL, "did you mean 'fuel'?"),
        ([], {"type.a.sbml_parameter.A": 1}, "the model changes 'A'"),
        ([], {"type.a.sbml_parameter.k": 1, "type.a.sbml_input.k": 1}, "keep one of them"),
        ([], {"type.a.sbml_initial.A": 1, "column.A": 2}, "keep one of them"),
        ([], {"type.a.sbml_initial.decay": 1}, "gives 'decay' at all times"),
        ([], {"type.a.ode.A": 1}, "belongs to the type's SBML model"),
        ([], {"column.A.division": "reset"}, "give column.A too"),
        ([], {"type.a.sbml_time": "um"}, "a unit of time"),
    ],
)
def test_a_fault_is_named(solve, parts, keys, words):
    assert words in solve(*DECAY, *parts, keys=keys, code=2).err


def test_packages_and_fast_reactions_are_refused(run, save):
    text = model(*DECAY)
    package = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1"'
    fast = text.replace("version2", "version1").replace('version="2"', 'version="1"')
    for changed, words in [
        (text.replace("<sbml ", f'<sbml {package} comp:required="true" '), "package 'comp'"),
        (fast.replace("reversible=", 'fast="true" reversible='), "a fast reaction"),
        (text[:300], "libSBML says"),
        (model(*varying(u=0), rate("u", "0.25")).replace("0.25", "0,25"), "'0,25' has a comma"),
    ]:
        assert words in run(keys={"type.a.sbml": save(changed, "model.xml")}, code=2).err


def test_a_run_stops_where_the_model_cannot_be_solved(solve):
    result = solve(*varying(u=1), rate("u", "u*u"), code=1)
    assert "type.a.sbml: the equations of cell 0 cannot be solved" in result.err
    assert "has u = nan" in solve(*varying(u=None), assigned("u", "ln(5 - time)"), code=1).err


def test_what_may_mislead_is_noticed(run, save):
    parts = *DECAY, *varying(x=1e-11), rate("x", "-x"), parameter("spare", 1), parameter("dose", 1)
    text = model(
        *parts, initially("B", "dose"), element("constraint", math("A > 0")), timeUnits="second"
    )
    keys = {"type.a.sbml": save(text, "model.xml"), "type.a.count": 1, "column.k": 5}
    keys |= {"type.a.sbml_parameter.spare": 2, "type.a.sbml_input.dose": 3}
    said = run("--steps", 1, keys=STILL | keys).err
    for words in (
        "set type.a.sbml_time=1s",
        "has constraints",
        "is the column sbml_x",
        "lower equations.absolute_tolerance",
        "the column 'k' does not change",
        "sbml_parameter.spare has no effect",
        "the starting value of 'B' takes 'dose'",
    ):
        assert words in said


def test_a_build_without_the_module_says_what_it_needs(run, save, tmp_path):
    shutil.copytree(
        BUILD / "lib",
        tmp_path / "lib",
        ignore=shutil.ignore_patterns("morula", "*.a", "cmake", "libmorula[-_]*"),
    )
    (tmp_path / "bin").mkdir()
    shutil.copy(BUILD / "bin/morula-tissue", tmp_path / "bin")
    keys = {"type.a.sbml": save(model(*DECAY), "model.xml")}
    result = run(keys=keys, model=tmp_path / "bin/morula-tissue", code=2)
    assert "SBML is not in this build: install libSBML" in result.err


@pytest.fixture
def busy(save):
    parts = compartment(constant=False), *DECAY[1:], *RIVALS, rate("cell", "0.01*B")
    parts += (event("A < 6", A="A + winner + 1"), *varying(seen=None), assigned("seen", "k*A"))
    return box(150, 150, 60) | {
        "edition": 2,
        "time.step": 2,
        "type.a.count": 1300,
        "type.a.division": 0.01,
        "type.a.death": 0.005,
        "type.b.count": 100,
        "type.b.transform.a": 0.05,
        "type.a.sbml": save(model(*parts), "model.xml"),
        "type.a.sbml_parameter.decay_gain": 0.5,
        "type.a.sbml_input.k": "touching_mean(A)/50 + x/1000",
        "type.a.ode.u": "seen - u",
    }


def test_the_same_bytes_on_any_threads_and_resumed_without_the_file(run, busy):
    whole = run("--steps", 12, "--threads", 1, keys=busy)
    assert len(set(whole.column("u"))) > 1000
    part = run("--steps", 5, "--threads", 3, "--checkpoint-every", 99, keys=busy)
    busy["type.a.sbml"].unlink()
    resumed = run("--resume", part.folder, "--steps", 12, "--threads", 2, out=part.folder)
    assert resumed.outputs() == whole.outputs()


@needs_mpi
def test_the_same_bytes_on_ranks(run, busy):
    results = [run("--steps", 12, "--threads", 1, keys=busy, ranks=ranks) for ranks in (0, 3)]
    assert results[0].outputs() == results[1].outputs()


@pytest.mark.parametrize("device", DEVICES[::2])
def test_the_same_bytes_in_resident_cells(run, busy, device):
    agreeing(run, device, "--steps", 12, keys=busy)


@needs_double
def test_a_cell_that_joins_resident_cells_is_started(run, save):
    keys = STILL | {"type.a.count": 1, "type.a.sbml": save(model(*DECAY), "model.xml")}
    keys |= {"steering.file": save("time,name,value\n6,type.a.add,1\n", "plan.csv")}
    result = agreeing(run, "double", "--until", 10, keys=keys)
    assert result.column("A") == pytest.approx(4 * np.exp([-1, -0.4]), rel=1e-5)


def test_the_example_answers_to_its_ligand(run):
    result = run("--config", ROOT / "examples/cascade.ini")
    near, active = result.column("x") < 100, result.column("ERKpp")
    assert active[near].mean() > 5 * active[result.column("x") > 300].mean()
