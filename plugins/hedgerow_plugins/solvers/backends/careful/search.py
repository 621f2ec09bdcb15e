"""Branching on the integers that a backend's tolerances or a big M have let slip."""

import itertools
from collections.abc import Callable

import attrs
import numpy as np

from hedgerow import Program, Request, Solution, Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.backends.careful.big_m import BigMs
from hedgerow_plugins.solvers.backends.careful.programs import relaxed, without_fixed
from hedgerow_plugins.solvers.backends.careful.scaled import TOO_WIDE, Build, ScaledModel, bound_of
from hedgerow_plugins.solvers.backends.careful.scaling import Scaling
from hedgerow_plugins.solvers.backends.model import Answer, Limits
from hedgerow_plugins.solvers.search.incumbent import Incumbent
from hedgerow_plugins.solvers.search.tree import Node, Tree

_MOST_NODES = 500  # each takes a MIP, and where so many are needed they hardly raise the bound


class Search:
    """Branches only where the backend cannot be relied on. Most programs are settled at the root."""

    def __init__(self, build: Build, program: Program, limits: Limits) -> None:
        self._build, self._program, self._limits = build, program, limits
        # A program is the first stage of a request that has no scenarios.
        request = Request([], [], program.cost, program.lower, program.upper)
        self._incumbent = Incumbent(attrs.evolve(request, gap=limits.gap, absolute_gap=limits.absolute_gap))
        self._tree = Tree.of(Node(-np.inf, program.lower, program.upper))
        self._ranks = itertools.count(-1, -1)  # of equal nodes, the newest goes first
        self._note: str | None = None
        self._unbounded = self._cut_short = False

    def run(self) -> Answer:
        tree, incumbent = self._tree, self._incumbent
        while tree.open and tree.open[0].bound < incumbent.cutoff and not self._cut_short:
            if tree.nodes == _MOST_NODES:
                self._note = "big Ms leave too many cases to try them all; make them smaller"
                break
            tree.push(*self._expand(tree.pop()))
            tree.nodes += 1
            if self._unbounded:
                return Answer(Status.UNBOUNDED)
        if incumbent.design is not None:
            incumbent.noise = 1e-9 * float(np.abs(self._program.cost) @ np.abs(incumbent.design))
        found = incumbent.answer(tree.bound(incumbent.cost))
        note = self._note if found.status is Status.NO_SOLUTION else None
        if found.status is Status.FEASIBLE and not self._cut_short:
            note = self._note or TOO_WIDE
        return Answer(found.status, found.first_stage, found.objective, found.bound, note)

    def _expand(self, node: Node) -> list[Node]:
        program = without_fixed(attrs.evolve(self._program, lower=node.lower, upper=node.upper))
        if program is None:
            return []
        scaling = Scaling.of(program)
        big = BigMs(program, scaling)
        model = ScaledModel(self._build, big.within(), scaling)
        bounds_hold = self._tree.nodes == 0 and not big.any
        answer = model.solve(attrs.evolve(self._limits, report=self._relay(model, bounds_hold)))
        self._note = answer.note or self._note
        self._unbounded = answer.status is Status.UNBOUNDED
        bound = bound_of(answer)
        suspects = np.zeros(len(node.lower)) if answer.values is None else self._accept(model, answer.values)
        if big.any and not self._unbounded:
            beyond, culprits = big.beyond(self._build, self._limits)
            bound = min(bound, beyond)
            if not suspects.any() and beyond < self._incumbent.cutoff:
                suspects = culprits
        bound = max(bound, node.bound)
        hit_a_limit = answer.status is Status.FEASIBLE and not answer.note
        self._cut_short = hit_a_limit or self._limits.deadline.passed
        suspects = suspects * (program.integer & (node.lower < node.upper))
        if bound >= self._incumbent.cutoff or not suspects.any():
            self._tree.close(bound)
            return []
        column = int(suspects.argmax())
        value = 0.0 if answer.values is None else np.round(answer.values[column])
        return self._children(attrs.evolve(node, bound=bound), column, value)

    def _children(self, node: Node, column: int, value: float) -> list[Node]:
        """Below a value, above it, and at it. In the last, the integer is fixed and can let nothing through."""
        value, children = np.clip(value, node.lower[column], node.upper[column]), []
        for low, high in ((node.lower[column], value - 1), (value + 1, node.upper[column]), (value, value)):
            if low <= high:
                lower, upper = node.lower.copy(), node.upper.copy()
                lower[column], upper[column] = low, high
                children.append(Node(node.bound, lower, upper, rank=next(self._ranks)))
        return children

    def _accept(self, model: ScaledModel, values: Floats) -> Floats:
        """Keep what is left of a solution once its integers are rounded. Returns how much each had let through."""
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
        cost = float(self._program.offset + self._program.cost @ values)
        if self._incumbent.offer(Solution(Status.FEASIBLE, values, cost)) and self._limits.report:
            self._limits.report(Answer(Status.FEASIBLE, values, cost))

    def _relay(self, model: ScaledModel, bounds_hold: bool) -> Callable[[Answer], None] | None:
        """A callback that passes on what the backend finds on its way, if that stands the check."""
        if (report := self._limits.report) is None:
            return None

        def relay(answer: Answer) -> None:
            if answer.values is None:
                if bounds_hold:
                    report(answer)
            elif model.held(rounded := model.rounded(answer.values)).all():
                self._offer(rounded)

        return relay
