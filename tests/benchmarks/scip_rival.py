"""The extensive form handed to SCIP, whole or with a subproblem per scenario for SCIP's own Benders decomposition."""

import tempfile
from pathlib import Path

import attrs
import numpy as np
import pyscipopt

import hedgerow

_NEWS = pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND | pyscipopt.SCIP_EVENTTYPE.NODESOLVED


def model_of(highs):
    """The model that a HiGHS holds. Its columns are named by their positions, which is how Benders matches them."""
    model = pyscipopt.Model()
    model.hideOutput()
    with tempfile.TemporaryDirectory() as folder:
        highs.writeModel(file := str(Path(folder) / "model.mps"))
        model.readProblem(file)
    return model


def decomposed(problem, load, strong):
    """The master, and the subproblems, which must outlive it. `load` gives a HiGHS with a program and its rows."""
    first, width = problem.first_stage, len(problem.first_stage.names)
    stage = attrs.evolve(first, cost=np.zeros(width), rows=hedgerow.Rows(np.zeros((0, width)), (), ()))
    alone, subproblems, offset = attrs.evolve(problem, first_stage=stage, offset=0.0), {}, problem.offset
    for scenario, probability in enumerate(problem.probabilities):
        request = hedgerow.Request.whole(alone, scenarios=[scenario], weights=[probability])
        program = hedgerow.extensive_form(alone, request)
        offset += program.offset
        subproblems[scenario] = model_of(load(attrs.evolve(program, offset=0.0), [program.implied] * strong))
    own = {name: getattr(first, name) for name in ("cost", "lower", "upper", "integer", "rows")}
    master = model_of(load(attrs.evolve(program, offset=offset, **own), []))
    master.initBendersDefault(subproblems)
    # As SCIP's own reader of SMPS sets them: cuts also at fractional points, and no dual reductions.
    master.setBoolParam("constraints/benderslp/active", True)
    master.setBoolParam("benders/copybenders", False)
    for name in ("misc/allowstrongdualreds", "misc/allowweakdualreds"):
        master.setBoolParam(name, False)
    master.setIntParam("presolving/maxrestarts", 0)
    master.setIntParam("heuristics/trysol/freq", 1)
    return master, subproblems


def solve(model, gap, seconds, say):
    """SCIP divides its gap by the bound and hedgerow by the cost, so it is given the one that means the same."""
    last = None

    def report(*_):
        nonlocal last
        figures = model.getPrimalbound(), model.getDualbound()
        if (now := tuple(value if abs(value) < 1e19 else np.inf for value in figures)) != last:
            say(*(last := now))

    model.setParams({"limits/gap": gap / (1 - gap), "limits/time": seconds})
    model.attachEventHandlerCallback(report, [_NEWS])
    model.optimize()
    report()
