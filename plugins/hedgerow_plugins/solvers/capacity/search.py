"""The course of one request in one worker: the relaxation, a dive, then MIPs on all variables and on some."""

import time
from functools import cached_property
from typing import TYPE_CHECKING

import attrs
import numpy as np

from hedgerow import HandOver, Solution, Status
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.model.narrowing import enough
from hedgerow_plugins.solvers.capacity.master import Master
from hedgerow_plugins.solvers.capacity.mip import solve_mip
from hedgerow_plugins.solvers.capacity.neighbourhoods import NeighbourhoodSearch
from hedgerow_plugins.solvers.capacity.relaxation import Relaxation
from hedgerow_plugins.solvers.search.tree import Tree

if TYPE_CHECKING:
    from hedgerow_plugins.solvers.capacity.branching import Branching
    from hedgerow_plugins.solvers.capacity.exploring import Explorer

_REACH = 0.03  # share of the gap above the lowest open node, within which the tree goes depth first
_DEAR_COSTING = 1.5  # work of routing all scenarios, beyond which not every better design is worth that
SHORT_ROUND = 1.0  # work; shorter rounds aim well within the gap, since that costs next to nothing
_FIRST_RELAXATION = 1.0  # work, after which a design matters more than the last of the bound
_CHECKED = 3  # finds of a MIP, the best first; the earlier ones mostly fail for the same reasons


class Search:
    """One worker's search, which goes on from round to round.

    Attributes:
        bound: proved for the whole request; infinite if it has no solution.
    """

    def __init__(self, master: Master) -> None:
        self.master, self._incumbent, self._gap = master, master.incumbent, master.request.gap
        self._relaxation = Relaxation(master)
        self._neighbourhoods = NeighbourhoodSearch(master, self._relaxation)
        self._widest = np.minimum(master.space.upper, enough(master.oracle.graph)[master.space.open])
        self.bound, self.begun = -np.inf, False
        self._next_report = 0.0

    @property
    def settled(self) -> bool:
        return self.bound >= self._incumbent.cutoff

    @property
    def trusted_bound(self) -> float:
        """The bound, unless a design contradicts it; the solver then hands over at the end of the round."""
        return -np.inf if self._incumbent.contradicts(self.bound) else self.bound

    def begin(self) -> None:
        """Find a first bound and a first good design."""
        master, incumbent, inner = self.master, self._incumbent, self._widest
        self.begun = True
        if master.request.start is not None:
            start = np.round(master.space.point(master.request.start)) + 0.0
            if master.admits(start) and (incumbent.best or master.true_cost(start) < np.inf):
                inner = self._inner()
        self._relaxation.tighten(inner, max(self._gap / 20, 1e-5), _FIRST_RELAXATION)
        self._raise(self._relaxation.bound)
        self._dive()

    def _dive(self) -> None:
        """From the relaxation's root to a design, and on from any that fails a scenario."""
        master, incumbent, lower = self.master, self._incumbent, np.zeros(len(self._widest))
        while not self.settled and (point := self._relaxation.dive(lower)) is not None:
            failed = master.value(point) < incumbent.cost and master.true_cost(point) == np.inf
            if not failed or (point == lower).all():
                break
            lower = point

    def improve(self, work: float) -> None:
        self._neighbourhoods.run(work, lambda: self._reaches_aim(work))

    def branch(self, tree: Tree, work: float, depth_first: bool) -> Floats | None:
        """Solve nodes of the tree. Its root first gets the cuts of the relaxation, in as many turns as that takes.

        Gives the root's point if the turn was spent on that.
        """
        master, relaxation, node = self.master, self._relaxation, tree.open[0]
        at_root = node.start is None and (node.upper == master.space.upper).all() and not node.lower.any()
        if at_root:
            converged = relaxation.tighten(self._inner(), self._tolerance(node.bound), work)
            tree.open[0] = attrs.evolve(node, bound=max(node.bound, relaxation.bound))
            self._raise(relaxation.bound)
            if not converged:
                return relaxation.point
            master.needed.append(relaxation.tight)
            self._dive()
        self._branching.run(tree, work, 1.0 if depth_first else _REACH)
        return relaxation.point if at_root else None

    def explore(self, work: float, mate: Floats | None = None, guide: Floats | None = None) -> None:
        """As `improve`, but by branch and cut. `guide` is a fractional point that is likely to be near the best."""
        if self._incumbent.best is None:
            self.begin()
            self.master.solver_work += 0.01
        elif self.master.costing_work > _DEAR_COSTING:
            self.improve(work)
        else:
            if mate is not None:
                self._explorer.recombine(mate)
            self._explorer.run(work, self._relaxation.point if guide is None else guide)

    @cached_property
    def _explorer(self) -> "Explorer":
        from hedgerow_plugins.solvers.capacity.exploring import Explorer

        return Explorer(self.master, self._branching)

    @cached_property
    def _branching(self) -> "Branching":
        from hedgerow_plugins.solvers.capacity.branching import Branching  # which takes time to load

        return Branching(self.master)

    def _inner(self) -> Floats:
        """A point with room for all scenarios, and near the incumbent if there is one."""
        design = self._incumbent.design
        if design is None:
            return self._widest
        point = self.master.space.point(design)
        return point + 0.1 * np.clip(self._widest - point, 0, 1)

    def _tolerance(self, bound: float) -> float:
        """What the relaxation must gain in some rounds, as a share of its bound, for more to be worth their work."""
        open_gap = (self._incumbent.cost - bound) / max(abs(bound), 1e-300) if bound > -np.inf else 1.0
        return max(min(open_gap, 0.05) / 200, 1e-6)

    def prove(self, work: float) -> None:
        """Raise the bound: by more cuts while those help, then by branching."""
        master, relaxation = self.master, self._relaxation
        stop = master.work + work
        tolerance = self._tolerance(self.bound)
        converged = relaxation.tighten(self._widest, tolerance, work)
        if converged and master.groups and master.costing_work < work / 8:
            relaxation.tighten(self._widest, tolerance, work / 4, exact=True)
        self._raise(relaxation.bound)
        gap = self._gap / 5 if work < SHORT_ROUND or master.groups else 0.999 * self._gap
        while master.work < stop and not self._reaches_aim(work):
            if not self._branch(gap, stop - master.work):
                if self.settled:
                    return
                raise HandOver("its master repeats an answer that no new row cuts off")

    def _branch(self, gap: float, work: float) -> bool:
        """Solve the master as a MIP, and check its finds. False if another solve would only give the same."""
        master, relaxation, incumbent = self.master, self._relaxation, self._incumbent
        start = None if incumbent.design is None else master.space.point(incumbent.design)
        known = len(master.needed), len(master.cut_rhs), incumbent.cost
        rows, everything = [relaxation.tight, *master.needed], np.ones(len(self._widest), dtype=bool)
        found = solve_mip(master, rows, relaxation.point, everything, start, gap, work, self._raise)
        self._raise(found.bound)
        for point in found.points[:_CHECKED]:
            if master.screen(point, incumbent.cost):
                master.true_cost(point)
        if found.finished and start is not None and master.groups and master.value(start) < incumbent.cost:
            master.true_cost(start)  # it was costed elsewhere, so its cuts are not here
        return not found.finished or known != (len(master.needed), len(master.cut_rhs), incumbent.cost)

    def _reaches_aim(self, work: float) -> bool:
        return self._incumbent.is_within(self._gap / 4 if work < SHORT_ROUND else self._gap, self.bound)

    def _raise(self, bound: float) -> None:
        if bound > self.bound:
            self.bound = bound
            if time.monotonic() > self._next_report and np.isfinite(self.trusted_bound):
                self._next_report = time.monotonic() + 0.5
                self.master.report(Solution(Status.NO_SOLUTION, bound=bound))
