"""Branching on the integers that a backend's tolerances or a big M have let slip."""

import heapq
import itertools
from collections.abc import Callable

import attrs
import numpy as np

from hedgerow import Program, Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.backends.careful.big_m import BigMs
from hedgerow_plugins.solvers.backends.careful.programs import relaxed, without_fixed
from hedgerow_plugins.solvers.backends.careful.scaled import TOO_WIDE, Build, ScaledModel, bound_of
from hedgerow_plugins.solvers.backends.careful.scaling import Scaling
from hedgerow_plugins.solvers.backends.model import Answer, Limits

_MOST_NODES = 500  # each takes a MIP, and where so many are needed they hardly raise the bound


@attrs.frozen(eq=False)
class _Node:
    bound: float
    lower: Floats
    upper: Floats


class Search:
    """Branches only where the backend cannot be relied on. Most programs are settled at the root."""

    def __init__(self, build: Build, program: Program, limits: Limits) -> None:
        self._build, self._program, self._limits = build, program, limits
        self._best: Floats | None = None
        self._cost = self._closed = np.inf
        self._note: str | None = None
        self._unbounded = self._cut_short = False

    @property
    def _cutoff(self) -> float:
        limits, cost = self._limits, self._cost
        return cost if cost == np.inf else cost - max((limits.gap + 1e-7) * abs(cost), limits.absolute_gap)

    def run(self) -> Answer:
        order = itertools.count()
        open_ = [(-np.inf, next(order), _Node(-np.inf, self._program.lower, self._program.upper))]
        for count in range(_MOST_NODES):
            if not open_ or open_[0][0] >= self._cutoff or self._unbounded or self._cut_short:
                break
            for child in self._expand(heapq.heappop(open_)[2], root=not count):
                heapq.heappush(open_, (child.bound, -next(order), child))
        else:
            self._note = "big Ms leave too many cases to try them all; make them smaller"
        if self._unbounded:
            return Answer(Status.UNBOUNDED)
        least = min([self._closed, self._cost, *(bound for bound, _, _ in open_)])
        if least == np.inf:
            return Answer(Status.INFEASIBLE)
        bound = least if least > -np.inf else None
        if self._best is None:
            return Answer(Status.NO_SOLUTION, bound=bound, note=self._note)
        size = float(np.abs(self._program.cost) @ np.abs(self._best))
        if least >= self._cutoff - 1e-6 * abs(self._cost) - 1e-9 * size:
            return Answer(Status.OPTIMAL, self._best, self._cost, bound)
        note = None if self._cut_short else self._note or TOO_WIDE
        return Answer(Status.FEASIBLE, self._best, self._cost, bound, note)

    def _expand(self, node: _Node, root: bool) -> list[_Node]:
        program = without_fixed(attrs.evolve(self._program, lower=node.lower, upper=node.upper))
        if program is None:
            return []
        scaling = Scaling.of(program)
        big = BigMs(program, scaling)
        model = ScaledModel(self._build, big.within(), scaling)
        answer = model.solve(attrs.evolve(self._limits, report=self._relay(model, root and not big.any)))
        self._note, self._unbounded = answer.note or self._note, answer.status is Status.UNBOUNDED
        bound, suspects = bound_of(answer), np.zeros(len(node.lower))
        if answer.values is not None:
            suspects = self._accept(model, answer.values)
        if big.any and not self._unbounded:
            beyond, culprits = big.beyond(self._build, self._limits)
            bound = min(bound, beyond)
            suspects = suspects if suspects.any() else culprits * (beyond < self._cutoff)
        bound = max(bound, node.bound)
        self._cut_short = self._limits.deadline.passed or (
            answer.status is Status.FEASIBLE and not answer.note
        )
        suspects = suspects * (program.integer & (node.lower < node.upper))
        if bound >= self._cutoff or not suspects.any():
            self._closed = min(self._closed, bound)
            return []
        column = int(suspects.argmax())
        value = np.clip(
            0.0 if answer.values is None else np.round(answer.values[column]),
            node.lower[column],
            node.upper[column],
        )
        children = []
        for low, high in ((node.lower[column], value - 1), (value + 1, node.upper[column]), (value, value)):
            if low <= high:
                children.append(_Node(bound, node.lower.copy(), node.upper.copy()))
                children[-1].lower[column], children[-1].upper[column] = low, high
        return children

    def _accept(self, model: ScaledModel, values: Floats) -> Floats:
        """Keep what is left of a solution once its integers are integral. Returns how much each had let through."""
        program, rounded = model.program, model.rounded(values)
        broken = ~model.held(rounded)
        sizes = abs(program.rows.matrix) * model.scaling.rows[:, None]
        leaks = np.abs(rounded - values) * (sizes.sum(axis=0) + np.abs(model.scaling.cost(program.cost)))
        if not broken.any():
            self._offer(rounded)
        if broken.any() or leaks.max() > 1e-12:
            lower, upper = (np.where(program.integer, rounded, end) for end in (program.lower, program.upper))
            if fixed := without_fixed(attrs.evolve(self._program, lower=lower, upper=upper)):
                again = ScaledModel(self._build, relaxed(fixed)).solve_checked(Limits(self._limits.deadline))
                if again.values is not None:
                    self._offer(again.values)
        # Some solvers round what they hand back, so that only the broken rows tell.
        return np.asarray(leaks * (leaks > 1e-12) + broken @ sizes)

    def _offer(self, values: Floats) -> None:
        if (cost := float(self._program.offset + self._program.cost @ values)) < self._cost:
            self._best, self._cost = values, cost
            if self._limits.report:
                self._limits.report(Answer(Status.FEASIBLE, values, cost))

    def _relay(self, model: ScaledModel, bounds_hold: bool) -> Callable[[Answer], None] | None:
        """What the backend finds on its way is passed on if it stands the check."""
        report = self._limits.report
        if report is None:
            return None

        def relay(answer: Answer) -> None:
            if answer.values is None:
                if bounds_hold:
                    report(answer)
            elif model.held(rounded := model.rounded(answer.values)).all():
                self._offer(rounded)

        return relay
