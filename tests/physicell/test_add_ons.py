"""PhysiCell's add-ons against closed forms, in morula-physicell and in the C++ library."""

import shutil
import sys
import xml.etree.ElementTree as ET

import numpy as np
import projects
import pytest
from conftest import ROOT, needs_mpi, needs_opencl, needs_sbml
from projects import cycling, dying, exchanging, lattice, substrate, table, walking

sys.path.append(str(ROOT / "tests/features"))
from test_physicell_same_bytes import differing

# A rises and falls at the given rates. The others never flip, and H is left out of the states.
BND = """Node A { rate_up = $up; rate_down = $down; }
Node B { rate_up = 0; rate_down = 0; }
Node C { rate_up = 0; rate_down = 0; }
Node H { rate_up = 0; rate_down = 0; }
"""
CFG = """$up = 0; $down = 0;
A.istate = 0; B.istate = 0; C.istate = 0; H.istate = 1; H.is_internal = 1; max_time = 1000;
"""

# The fuel decays from 1 at a rate of 1, in a compartment of size 2. The alarm is set when it falls
# below a half, by an event with COPASI's delay of 0.
MATH = '<math xmlns="http://www.w3.org/1998/Math/MathML">{}</math>'.format
SBML = f"""<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"><model>
<listOfCompartments><compartment id="cell" size="2"/></listOfCompartments>
<listOfSpecies>
<species id="fuel" compartment="cell" initialConcentration="1"/>
<species id="twice" compartment="cell"/>
<species id="alarm" compartment="cell" initialAmount="0" hasOnlySubstanceUnits="true"/>
</listOfSpecies>
<listOfRules><assignmentRule variable="twice">
{MATH("<apply><times/><cn>2</cn><ci>fuel</ci></apply>")}</assignmentRule></listOfRules>
<listOfReactions><reaction id="burning">
<listOfReactants><speciesReference species="fuel"/></listOfReactants>
<kineticLaw>{MATH("<apply><times/><ci>cell</ci><ci>fuel</ci></apply>")}</kineticLaw>
</reaction></listOfReactions>
<listOfEvents><event>
<trigger>{MATH("<apply><lt/><ci>fuel</ci><cn>0.5</cn></apply>")}</trigger>
<delay>{MATH("<cn>0</cn>")}</delay>
<listOfEventAssignments><eventAssignment variable="alarm">{MATH("<cn>1.5</cn>")}</eventAssignment>
</listOfEventAssignments></event></listOfEvents>
</model></sbml>
"""
FILES = {"net.bnd": BND, "net.cfg": CFG, "fuel.xml": SBML}
STEPS = (0.125, 0.25, 1)  # These sum without round-off.
FULL = 1024 / 1025  # of an output whose node is on


def network(*parts, step=1):
    values = {"@type": "maboss", "bnd_filename": "config/net.bnd", "cfg_filename": "config/net.cfg"}
    values |= {"settings/intracellular_dt": step} if step else {}
    for part in parts:
        values |= part
    return {f"intracellular/{path}": value for path, value in values.items()}


def rates(section="settings/", **values):
    path = section + "parameters/parameter[intracellular_name=${}]"
    return {path.format(name): value for name, value in values.items()}


def starting(**chances):
    path = "initial_values/initial_value[intracellular_name={}]"
    return {path.format(name): chance for name, chance in chances.items()}


def reading(signal, target, **settings):
    path = f"mapping/input[intracellular_name={target}]"
    settings = settings if target.startswith("$") else {"action": "activation"} | settings
    return {f"{path}@physicell_name": signal} | {
        f"{path}/settings/{tag}": value for tag, value in settings.items()
    }


def setting(behaviour, node, **settings):
    path = f"mapping/output[physicell_name={behaviour}]"
    return {f"{path}@intracellular_name": node} | {
        f"{path}/settings/{tag}": value
        for tag, value in ({"action": "activation", "base_value": 0} | settings).items()
    }


def sbml(**maps):
    values = {"@type": "roadrunner", "sbml_filename": "config/fuel.xml"}
    values |= {f"map[PC_phenotype={token}]@sbml_species": name for token, name in maps.items()}
    return {f"intracellular/{path}": value for path, value in values.items()}


def one_of(*names):
    return table(*[(40 * k - 80, 0, 0, name) for k, name in enumerate(names)])


def crowd(own, **options):
    cells = table(*lattice("a", 40, 25))
    return {"types": {"a": own}, "cells": cells, "half": 520, "saves": 1} | options


def states(save):
    """The nodes that are on in each cell that has a network, by its ID."""
    name = ET.parse(save.path).findtext(".//boolean_intracellular_data/filename")
    heading, *rows = (save.path.parent / name).read_text().splitlines()
    assert heading == "ID,state"
    pairs = (row.split(",") for row in rows)
    return {int(cell): set(state.split(" -- ")) - {"<nil>"} for cell, state in pairs}


def assert_share(save, node, wanted):
    on = [node in state for state in states(save).values()]
    assert np.mean(on) == pytest.approx(wanted, abs=4 * np.sqrt(wanted * (1 - wanted) / len(on)))


@pytest.fixture(scope="module")
def program(make_project):
    return make_project("add_ons_project")


@pytest.fixture(params=["physicell", "library"])
def model(request):
    return request.getfixturevalue("program") if request.param == "library" else "physicell"


@pytest.fixture
def either(run, tmp_path, model):
    def start(code=0, **project):
        projects.write(tmp_path, **{"files": FILES, "steps": STEPS, "until": 4} | project)
        result = run(model=model, code=code)
        result.saves = projects.saves(result.folder)
        return result

    return start


@pytest.mark.parametrize(
    ("parts", "step", "span"),
    [
        ([rates(up=0.2, down=0.1)], 1, 4),
        ([rates(up=0.8, down=0.4), {"settings/scaling": 8}], 1, 2),
        ([rates(up=0.2, down=0.1), {"settings/start_time": 3}], 1, 1),
        ([rates(up=0.2, down=0.1)], None, 12),
        ([rates("", up=0.2, down=0.1), {"time_step": 3, "scaling": 2}], None, 3),
    ],
)
def test_a_network_runs_ahead_by_its_step(either, parts, step, span):
    """`span` is the time that has been run, at the rates 0.2 and 0.1."""
    last = either(**crowd(network(*parts, step=step))).saves[-1]
    assert_share(last, "A", (1 - np.exp(-0.3 * span)) * 2 / 3)


def test_the_length_of_a_run_is_lognormal(either):
    """At the second step each network has run once."""
    own = network(rates(up=0.002), {"settings/time_stochasticity": 1.5}, step=1000)
    spans = 1000 * np.exp(1.5 * np.random.default_rng(1).normal(size=10**5))
    assert_share(either(**crowd(own, until=0.5)).saves[-1], "A", 1 - np.exp(-0.002 * spans).mean())


def test_a_mutant_goes_to_its_value_at_a_rate_of_one(either):
    own = network(starting(B=1, C=0.25), {"settings/mutations/mutation[intracellular_name=B]": 0})
    first, last = either(**crowd(own, until=1)).saves
    assert_share(first, "B", 1)
    assert_share(first, "H", 0)
    assert_share(last, "B", np.exp(-1))
    assert_share(last, "C", 0.25)


def test_inputs_have_two_thresholds_and_a_running_mean(either):
    """The level is 8, so its means over the runs are 4, 6, 7 and 7.5."""
    types = {
        "between": network(
            starting(B=1),
            reading("drug", "A", threshold=9, inact_threshold=7),
            reading("drug", "B", threshold=9, inact_threshold=7),
            reading("drug", "C", threshold=9, action="inhibition"),
        ),
        "smoothed": network(reading("drug", "B", threshold=6.5, smoothing=1)),
        "copied": network(reading("volume", "$up")),
        "bare": {},
    }
    done = either(
        types=types, substrates={"drug": substrate(0, 0, 8)}, cells=one_of(*types), saves=4
    )
    assert [list(states(save).values()) for save in done.saves[2:4]] == [
        [{"B", "C"}, set(), {"A"}],
        [{"B", "C"}, {"B"}, {"A"}],
    ]


def test_outputs_follow_a_hill_function_of_the_mean(either):
    """B is off in two runs and on in two, which leaves a mean of 3/4."""
    own = network(
        starting(C=1),
        reading("time", "B", threshold=1.5),
        setting("custom:plain", "C", value=5, base_value=1),
        setting("custom:against", "C", value=5, base_value=1, action="inhibition"),
        setting("custom:smooth", "B", value=2, smoothing=1, steepness=3),
    )
    own |= {f"/custom_data/{name}": 0 for name in ("plain", "against", "smooth")}
    last = either(types={"a": own}, cells=one_of("a")).saves[-1]
    assert [last[name][0] for name in ("plain", "against", "smooth")] == pytest.approx(
        [1 + 4 * FULL, 5 - 4 * FULL, 2 * 1.5**3 / (1 + 1.5**3)]
    )


def test_secretion_follows_at_the_next_step_of_the_phenotype(either):
    own = network(starting(B=1), setting("drug export", "B", value=8000)) | exchanging("drug")
    done = either(types={"a": own}, substrates={"drug": substrate(0)}, cells=one_of("a"))
    assert done.saves[-1].fields["drug"].sum() == pytest.approx(3 * FULL, abs=0.13)


def test_contacts_are_sensed_between_steps_of_the_phenotype(either):
    own = network(reading("contact with b", "B", threshold=0.5))
    cells = table((0, 0, 0, "a"), (15, 0, 0, "b"), (60, 0, 0, "a"))
    done = either(types={"a": own, "b": {}}, cells=cells, steps=(0.125, 0.25, 100))
    assert list(states(done.saves[-1]).values()) == [{"B"}, set()]


def test_only_marked_mappings_act_on_the_dead(either):
    own = dying(apoptosis=100) | network(
        reading("dead", "B", threshold=0.5, use_for_dead=True), reading("dead", "C", threshold=0.5)
    )
    assert list(states(either(types={"a": own}, cells=one_of("a")).saves[-1]).values()) == [{"B"}]


@pytest.mark.parametrize(
    ("whole", "nodes", "wanted"),
    [
        (False, {}, set()),
        (True, {}, {"B", "C"}),
        (False, {"B": True}, {"B"}),
        (True, {"B": False}, {"C"}),
    ],
)
def test_a_daughter_inherits(either, whole, nodes, wanted):
    """The mother's nodes are set in her first run, and then held between the thresholds."""
    inheritance = {"settings/inheritance@global": whole} | {
        f"settings/inheritance/inherit_node[intracellular_name={name}]": value
        for name, value in nodes.items()
    }
    early = [
        reading("time", node, action="inhibition", threshold=0.5, inact_threshold=99)
        for node in "BC"
    ]
    own = network(inheritance, *early) | cycling(1 / 3, fixed=True)
    last = either(types={"a": own}, cells=one_of("a")).saves[-1]
    assert list(states(last).values()) == [{"B", "C"}, wanted]


def test_a_transformed_cell_catches_up_with_the_time(either):
    """The cells change their type at 2 min, and by 4 min have run the new network for 4 min."""
    first = network(
        reading("time", "B", threshold=0.5), setting("transform to b", "B", value=100), step=0.75
    )
    last = either(**crowd(first) | {"types": {"a": first, "b": network(rates(up=0.2))}}).saves[-1]
    assert (last["cell_type"] == 1).all()
    assert_share(last, "A", 1 - np.exp(-0.8))


@pytest.mark.parametrize(
    ("own", "words"),
    [
        (network({"bnd_filename": "config/lost.bnd"}), "there is no file 'config/lost.bnd'"),
        (network(starting(Z=1)), "net.bnd has no node 'Z'"),
        (network(rates(sideways=1)), "net.cfg has no variable '$sideways'"),
        (network(rates(up=-1)), "has a rate that is below 0"),
        (network(reading("sunshine", "B", threshold=1)), "'sunshine'"),
        (network(reading("time", "B")), "its <settings> have no <threshold>"),
        (network(setting("singing", "B", value=1)), "'singing'"),
        (network(setting("apoptosis", "B", value=1, action="up")), "activation or inhibition"),
        (network({"discrete_time": True, "time_tick": 1}), "only continuous time"),
        (network(step=-1), "must be above 0"),
        ({"intracellular@type": "dfba"}, "the intracellular add-on 'dfba' cannot be run"),
        pytest.param(sbml(mms="water"), "fuel.xml has no species 'water'", marks=needs_sbml),
        pytest.param(sbml(speed="fuel"), "PC_phenotype is 'speed'", marks=needs_sbml),
        pytest.param(sbml(ssr_ink="fuel"), "there is no substrate 'ink'", marks=needs_sbml),
    ],
)
def test_bad_models_are_refused(either, own, words):
    code = 1 if "below 0" in words else 2
    assert words in either(types={"a": own}, cells=one_of("a"), code=code).err


@needs_sbml
def test_species_set_the_phenotype(either):
    """A save comes before its step's update, so the model has run for 0.99 or, in steps of
    mechanics, for 0.9."""
    types = {
        "a": sbml(mms="twice", mmb="alarm") | walking(0, 1),
        "heir": {"intracellular@type": "roadrunner"},
    }
    done = either(types=types, cells=one_of(*types), steps=(0.01, 0.01, 6), until=1)
    middle, last = done.saves[1:]
    assert last["migration_speed"] == pytest.approx([2 * np.exp(-0.99)] * 2, rel=1e-5)
    assert [*middle["migration_bias"], *last["migration_bias"]] == [0, 0, 0.75, 0.75]


@needs_sbml
def test_what_physicell_passes_over_draws_a_notice(physicell):
    own = sbml() | {
        "intracellular/intracellular_dt": 1,
        "intracellular/map[PC_substrate=none]@sbml_species": "fuel",
    }
    project = {"types": {"a": own}, "files": FILES, "steps": STEPS, "until": 1}
    notices = physicell(project=project).err
    assert "<intracellular_dt> has no effect" in notices and "<map> has no effect" in notices
    assert "a unit of its time lasts 12.5 min" in notices


@needs_sbml
def test_a_projects_code_drives_the_models(run, program, tmp_path):
    more = {"user_parameters/calls": True, "user_parameters/calls@type": "bool"}
    types = {"a": network(step=2), "b": sbml()}
    projects.write(tmp_path, types, cells=one_of(*types), files=FILES, more=more)
    lines = [line.split() for line in run(model=program).out.splitlines() if line[:5] == "call "]
    assert {name: float(value) for _, name, value in lines} == pytest.approx(
        {
            "has_node": 1,
            "at_rest": 0,
            "raised": 1,
            "next_run": 4,
            "daughters_rate": 0,
            "derived": 0.5,
            "decayed": 0.25 * np.exp(-0.01),
            "jumped": 0,
            "crossed": 0.75,
            "daughters_fuel": 1,
        }
    )


def busy():
    """The first network has more nodes than one column holds."""
    ring = "".join(f"Node N{k} {{ logic = !N{(k + 1) % 61}; }}\n" for k in range(61))
    types = {
        "a": cycling(0.1)
        | exchanging("drug")
        | network(
            {"bnd_filename": "config/ring.bnd", "settings/time_stochasticity": 0.3},
            {"settings/inheritance@global": True},
            reading("drug", "$up", smoothing=2),
            reading("contact with b", "B", threshold=0.5),
            setting("drug secretion", "N60", value=1, smoothing=1),
            setting("relative maximum adhesion distance", "A", value=2, base_value=1.25),
            setting("cell-cell repulsion", "B", value=20, base_value=10),
            setting("transform to b", "N3", value=0.05),
            step=0.4,
        ),
        "b": sbml(mms="twice", ssr_drug="alarm") | walking(0, 1) | cycling(0.1),
    }
    return {
        "types": types,
        "substrates": {"drug": substrate(500, 0.1)},
        "cells": table(*lattice("a", 20, 16)),
        "files": FILES | {"ring.bnd": BND + ring},
        "half": 200,
        "steps": (0.02, 0.1, 1),
        "until": 8,
        "saves": 4,
    }


@pytest.fixture
def plain(physicell):
    return physicell("--threads", 1, project=busy())


@needs_sbml
def test_the_same_bytes_on_threads_and_through_a_checkpoint(plain, physicell, tmp_path):
    assert len({frozenset(state) for state in states(plain.saves[-1]).values()}) > 300
    assert differing(plain, physicell("--threads", 3)) == []
    part = physicell("--steps", 37, "--checkpoint-every", 1000)
    shutil.rmtree(tmp_path / "config")
    assert (
        differing(plain, physicell("--resume", part.folder, "--steps", 80, out=part.folder)) == []
    )


@needs_sbml
@needs_mpi
def test_the_same_bytes_on_ranks(plain, physicell):
    assert differing(plain, physicell("--threads", 1, ranks=3)) == []


@needs_opencl
def test_the_cells_stay_on_the_host(physicell):
    project = {"types": {"a": network()}, "cells": one_of("a"), "files": FILES}
    done = physicell("--steps", 1, project=project, backend="opencl")
    assert "only the host can run an <intracellular> model" in done.err


def test_mappings_that_would_mislead_draw_notices(physicell):
    own = network(
        {"settings/mutations/mutation[intracellular_name=B]": 0.5},
        reading("pressure", "B", threshold=1, smoothing=1.5),
        setting("apoptosis", "A", value=1),
        step=0.1,
    )
    del own["intracellular/mapping/output[physicell_name=apoptosis]/settings/base_value"]
    rules = "a,pressure,increases,apoptosis,1,1,2,0\n"
    project = {"types": {"a": own}, "files": FILES, "rules": rules, "steps": STEPS, "until": 1}
    notices = physicell(project=project).err
    for words in ("counts as 1", "cut to 1", "undoes that", "without a <base_value>", "wipes this"):
        assert words in notices
    assert "falls behind" in notices


def test_a_scheduled_rate_replaces_an_output_that_still_waits(physicell, save):
    own = network(starting(B=1), setting("drug export", "B", value=8000), step=100)
    own |= exchanging("drug") | {"secretion/substrate[name=drug]/net_export_rate": 0}
    key = "cell_definitions.a.phenotype.secretion.drug.net_export_rate"
    plan = save(f"time,name,value\n0.5,{key},0\n", "plan.csv")
    project = {"types": {"a": own}, "substrates": {"drug": substrate(0)}, "cells": one_of("a")}
    project |= {"files": FILES, "steps": STEPS, "until": 4}
    assert physicell("--replay", plan, project=project).saves[-1].fields["drug"].sum() == 0


@needs_sbml
def test_a_negative_rate_from_a_species_stops_the_run(run, tmp_path):
    files = FILES | {"fuel.xml": SBML.replace("<cn>2</cn>", "<cn>-2</cn>")}
    projects.write(tmp_path, {"a": sbml(da="twice")}, cells=one_of("a"), files=files)
    assert "which 'da' cannot have" in run(model="physicell", code=2).err
