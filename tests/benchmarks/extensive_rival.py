"""The rival: the extensive form handed straight to HiGHS or SCIP. It prints a JSON line whenever it knows more."""

import argparse
import json
import math
import resource
import time

import attrs
import highspy
import numpy as np
from scipy import sparse

import hedgerow
from hedgerow_plugins.derived.expectations import as_rows, limits_of
from hedgerow_plugins.network.plans import failing_if_any, plan_if_any
from hedgerow_plugins.network.problem.serving import serving_problem
from hedgerow_plugins.trees.cuts import Cut
from hedgerow_plugins.trees.levels import NodeModel

MOST_BYTES = 16 * 2**30  # a larger model fails here, and leaves the machine standing
FAILURES = [getattr(highspy.HighsModelStatus, name) for name in ("kNotset", "kMemoryLimit", "kSolveError")]
READING = ("flows", "sample", "discount", "bucket", "survive")
BEGAN = time.monotonic()


def say(objective, bound):
    """The seconds, the objective and the bound."""
    figures = [value if math.isfinite(value) else None for value in (objective, bound)]
    print(json.dumps([time.monotonic() - BEGAN, *figures]), flush=True)


def in_purchases(program, plan):
    """A plan's variables count what is there in each outlook. Here they count what is bought in it."""
    width, first = plan.timing.width, len(plan.first_stage.names)
    paths = plan.horizon.along_paths(np.eye(len(plan.horizon.names)))
    there = sparse.kron(paths, sparse.eye_array(width))
    change = sparse.block_diag([there, sparse.eye_array(len(program.cost) - first)], format="csr")
    rows = hedgerow.Rows(
        sparse.vstack([program.rows.matrix @ change, change[:first]]),
        np.append(program.rows.lower, program.lower[:first]),
        np.append(program.rows.upper, program.upper[:first]),
    )
    lower = np.where(np.arange(len(program.cost)) < first, 0.0, program.lower)
    return attrs.evolve(program, cost=program.cost @ change, lower=lower, rows=rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", nargs="+")
    parser.add_argument("--strong", action="store_true", help="add every strong inequality")
    parser.add_argument("--flows", choices=("commodity", "origin"), help="how to state a network")
    parser.add_argument("--gap", type=float, default=0.01)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--sample", type=int)
    parser.add_argument("--discount", type=float)
    parser.add_argument("--expect", action="append")
    parser.add_argument("--serve", type=float)
    parser.add_argument("--bucket")
    parser.add_argument("--survive")
    parser.add_argument("--purchases", action="store_true", help="state a plan in what each outlook buys")
    parser.add_argument("--method", choices=("simplex", "ipm"), help="for an LP")
    parser.add_argument(
        "--scip", choices=("whole", "benders"), help="use SCIP, and perhaps its decomposition"
    )
    given = parser.parse_args()
    resource.setrlimit(resource.RLIMIT_AS, (MOST_BYTES, MOST_BYTES))
    reading = {name: value for name in READING if (value := getattr(given, name))}
    problem = hedgerow.read(*given.paths, options=reading)
    if failing := failing_if_any(problem):
        problem = failing.problem_with(failing.all_pairs())
    if problem.tree:  # one copy of each node's variables, and no rows that tie copies together
        problem = Cut(NodeModel(problem), 1, in_one_piece=True).problem
    if plan := plan_if_any(problem):  # with limits on the counts, and without modules that others replace
        problem = plan.narrowed(problem)
    if given.serve:
        problem = serving_problem(problem, given.serve)
    if given.scip == "benders":
        import scip_rival

        master, _subproblems = scip_rival.decomposed(problem, loaded, given.strong)
        return scip_rival.solve(master, given.gap, given.seconds, say)
    program = hedgerow.extensive_form(problem)
    if plan and given.purchases:
        program = in_purchases(program, plan)
    limits = [as_rows(problem, limits_of(problem, given.expect))] if given.expect else []
    highs = loaded(program, [*limits, *[program.implied] * given.strong])
    if given.scip:
        import scip_rival

        return scip_rival.solve(scip_rival.model_of(highs), given.gap, given.seconds, say)
    return solve(highs, given)


def loaded(program, more_rows):
    count, columns = len(program.cost), np.arange(len(program.cost), dtype=np.int32)
    highs = highspy.Highs()
    highs.silent()
    highs.addVars(count, program.lower, program.upper)
    highs.changeColsCost(count, columns, program.cost)
    highs.changeColsIntegrality(count, columns, program.integer.astype(np.uint8))
    highs.changeObjectiveOffset(program.offset)
    for rows in [program.rows, *more_rows]:
        matrix = rows.matrix
        highs.addRows(
            len(rows.lower), rows.lower, rows.upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
    return highs


def solve(highs, given):
    options = {"threads": given.threads, "mip_rel_gap": given.gap, "time_limit": given.seconds}
    if given.method:  # the interior point method may stop at the gap, and need not find a vertex
        options |= {"solver": given.method, "ipm_optimality_tolerance": given.gap, "run_crossover": "off"}
    parallel = given.threads > 1 and not given.method
    for name, value in {**options, "parallel": "on" if parallel else "choose"}.items():
        highs.setOptionValue(name, value)
    last = None

    def report(event):
        nonlocal last
        if (now := (event.data_out.mip_primal_bound, event.data_out.mip_dual_bound)) != last:
            say(*(last := now))

    highs.cbMipInterrupt.subscribe(report)
    highs.cbMipImprovingSolution.subscribe(report)
    highs.run()
    info = highs.getInfo()
    if highs.getModelStatus() in FAILURES:
        return
    if not given.method:
        say(info.objective_function_value, info.mip_dual_bound)
    elif highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit:
        say(info.objective_function_value, info.objective_function_value)


if __name__ == "__main__":
    main()
