"""A design and its second stage per scenario, as tables under the user's own names."""

from collections.abc import Iterable, Sequence

import numpy as np

from hedgerow import Solution, Table, TwoStageProblem
from hedgerow_plugins.export.design import Routed

_NOISE = 1e-10  # share of a scenario's largest value below which one is a solver's rounding


def scenario_tables(
    problem: TwoStageProblem, responses: Iterable[Solution], routed: Routed
) -> Sequence[Table]:
    """`responses` has each scenario's, in order. They are gone through once, so `routed` gets them on the way."""
    second, domain = problem.second_stage, problem.structure.domain
    names = [(second.name_of(column),) for column in range(len(second.integer))]
    header, labels = domain.recourse_labels() or (("variable", "value"), names)
    totals = []
    flows: list[tuple[str | float, ...]] = []
    for position, solution in enumerate(responses):
        name, total, recourse = problem.scenario_names[position], solution.objective, solution.recourse
        totals.append((name, float(problem.probabilities[position]), "no" if total is None else "yes", total))
        if recourse is not None and solution.first_stage is not None:
            routed.add(position, recourse)
            items = domain.itemize(position, solution.first_stage, recourse)
            if items is None:
                used = np.flatnonzero(np.abs(recourse) > _NOISE * np.abs(recourse).max(initial=0))
                items = [(labels[column], recourse[column]) for column in used.tolist()]
            flows += [(name, *cells, float(f"{value:.12g}")) for cells, value in items]
    return [
        Table("scenarios", ("scenario", "probability", "served", "total"), totals),
        Table("flows", ("scenario", *header), flows),
    ]
