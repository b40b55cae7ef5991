"""Steps an SBML model cell by cell with libroadrunner, for bench/sbml.py, in that peer's Python.

One solver serves all cells, so each cell's step starts it afresh. Only the solver's call is timed,
and not the moving of values in and out. The job comes as JSON, and so does the answer.
"""

import json
import sys
import time

import numpy as np
import roadrunner


def main() -> None:
    job = json.loads(sys.argv[1])
    runner = roadrunner.RoadRunner(job["model"])
    runner.integrator.relative_tolerance = job["tolerance"]
    runner.integrator.absolute_tolerance = job["absolute"]
    model, step = runner.model, job["step"]
    states = np.tile(model.getFloatingSpeciesConcentrations(), (len(job["ligands"]), 1))
    seconds = 0.0
    for number in range(job["steps"]):
        for state, ligand in zip(states, job["ligands"], strict=True):
            runner["[ligand]"] = ligand
            model.setFloatingSpeciesConcentrations(state)
            start = time.process_time()
            runner.oneStep(number * step, step, True)
            seconds += time.process_time() - start
            state[:] = model.getFloatingSpeciesConcentrations()
    ids = model.getFloatingSpeciesIds()
    json.dump({"seconds": seconds, "ids": ids, "states": states.tolist()}, sys.stdout)


if __name__ == "__main__":
    main()
