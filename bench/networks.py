"""A Boolean network in many cells, beside as many of MaBoSS's trajectories."""

import json
import os
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from bench.measure import BIN, Bench, Case, Result, RunError, call
from bench.report import Table, speed_up

ROOT = Path(__file__).parent.parent
END = 24
# This prints the CPU time of the trajectories, and the share of them in which each node ends on.
PEER = """
import json, sys, time, cmaboss
sim = cmaboss.MaBoSSSim(network=sys.argv[1], config=sys.argv[2])
start = time.process_time()
result = sim.run(only_last_state=True)
seconds = time.process_time() - start
shares, _, names = result.get_last_nodes_probtraj()
print(json.dumps([seconds, dict(zip(names, shares[0]))]))
"""


def check_fates(out: Path, theirs: dict[str, float], count: int) -> None:
    cells: Any = np.genfromtxt(out / "agents.csv", delimiter=",", names=True)
    for name, share in theirs.items():
        ours = float(cells[name].mean())
        mean = (ours + share) / 2
        print(f"{name}: {ours:.4f}, and in MaBoSS {share:.4f}")
        if abs(ours - share) > 4.5 * np.sqrt(2 * mean * (1 - mean) / count) + 1e-9:
            raise RunError(f"the node {name} ends on in {ours:.4f} of the cells, not {share:.4f}")


def race(bench: Bench) -> Table:
    """MORULA_NETWORK and MORULA_NETWORK_CFG may name other files than the example's."""
    bnd = Path(os.environ.get("MORULA_NETWORK", ROOT / "examples/network/stress.bnd")).absolute()
    given = Path(os.environ.get("MORULA_NETWORK_CFG", bnd.with_suffix(".cfg")))
    call([str(ROOT / "scripts/python-tools"), "maboss", "cmaboss", "numpy"], ROOT)
    count = bench.count(5e4)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cfg = folder / "run.cfg"
        settings = f"max_time = {END}; sample_count = {count}; thread_count = 1;"
        cfg.write_text(f"{given.read_text()}\n{settings}\n")
        keys = {
            "type.a.boolean": str(bnd),
            "type.a.boolean_cfg": str(cfg),
            "type.a.count": count,
            "space.min": "0,0,0",
            "space.max": "1000,1000,1000",
            "mechanics.enabled": "false",
            "run.threads": 1,
        }
        cases = [
            Case(
                f"morula, steps of {END // steps}",
                "tissue",
                {**keys, "time.step": END / steps},
                steps,
                0,
            )
            for steps in (1, 24)
        ]
        peer = [str(BIN.parent / "maboss/bin/python"), "-c", PEER, str(bnd), str(cfg)]
        rounds = []
        for _ in range(bench.repeats):
            seconds, shares = json.loads(call(peer, folder))
            rounds.append([seconds, *(bench.once(case).seconds * case.steps for case in cases)])
        for case in cases:
            kept = Case(
                case.label, case.model, {**case.keys, "output.agents": "true"}, case.steps, 0
            )
            bench.run(kept, folder / case.label)
            check_fates(folder / case.label, shares, count)
    labels = ["MaBoSS", *(case.label for case in cases)]
    results = [Result(label, [times[i] for times in rounds]) for i, label in enumerate(labels)]
    return Table("Against MaBoSS", results, {"speed-up": speed_up(results, 3)})
