"""Good multipliers for one box of designs, and a relaxed design with them, by a first-order method."""

import attrs
import numpy as np

from hedgerow import Deadline
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.lagrangian import steps
from hedgerow_plugins.solvers.lagrangian.relaxation import Iterate, Relaxation
from hedgerow_plugins.solvers.lagrangian.steps import Lp, Sums, Values
from hedgerow_plugins.work import TimeLimitReached

_FLOW_STEP = 1.2  # per unit of reduced cost; from half to twice this, bounds converge about as soon
_SHUT = 0.2  # the step on a link that is not used, against 1 more on one that is: most flows never move
# Each kind of multiplier's step, as a share of the largest that would be stable if it were alone.
_POTENTIAL_STEP, _TOLL_STEP, _DUAL_STEP = 1.15, 0.8, 0.7
_DIVERGED = 0.05  # share by which a bound falls below what is known only if the steps are too long
_MOST_STEPS = 150  # at once; what decays for longer leaves the normal range of floats, and is slow
_NEGLIGIBLE = 1e-12  # and so is set to 0 in between


@attrs.define(eq=False)
class Effort:
    """How one worker takes its steps, and what it has spent.

    Attributes:
        work: roughly the seconds, but the same on every run.
        step_scale: scales the multipliers' steps. It shrinks whenever an ascent diverges.
    """

    compiled: bool
    deadline: Deadline
    work: float = 0.0
    step_scale: float = 1.0


def work_per_step(entries: int, compiled: bool) -> float:
    return 4e-6 + 6e-10 * entries if compiled else 6e-5 + 3.5e-9 * entries


class Ascent:
    """Maximises the Lagrangian bound on one box.

    Attributes:
        value, reduced_costs: the best bound so far, not yet proved, and the reduced costs that go with it.
        floor: a bound on the box that the start's multipliers nearly give.
        point: the mean of the last run's counts.
    """

    def __init__(
        self,
        relaxation: Relaxation,
        start: Iterate,
        lower: Floats,
        upper: Floats,
        effort: Effort,
        floor: float = -np.inf,
    ) -> None:
        self.relaxation, self.lower, self.upper, self._effort = relaxation, lower, upper, effort
        self._start, self.floor = start, floor
        self._arcs = np.flatnonzero(np.append(upper, 1)[relaxation.owners[relaxation.capacities]] > 0)
        self._begin()
        self.value, self.reduced_costs = -np.inf, np.zeros(len(lower))
        self.point = np.clip(start.counts[:-1], lower, upper)
        self._best: Iterate | None = None

    def run(self, count: int) -> float:
        """Take so many steps, and return the bound at their mean."""
        effort, values = self._effort, self._values
        sums = Sums(*(np.zeros_like(each) for each in values[2:]))
        take_steps = steps.take_steps
        if effort.compiled:
            from hedgerow_plugins.solvers.lagrangian.compiled_steps import take_steps
        for done in range(0, count, _MOST_STEPS):
            if effort.deadline.passed:
                raise TimeLimitReached
            with np.errstate(all="ignore"):
                take_steps(self._lp, values, sums, min(count - done, _MOST_STEPS))
            for table in (values.flows, values.unmet, values.counts):
                table *= np.abs(table) > _NEGLIGIBLE
        entries = values.flows.size
        effort.work += 2e-4 + 3e-9 * entries + count * work_per_step(entries, effort.compiled)
        potentials, tolls, duals = sums.potentials / count, sums.tolls / count, sums.duals / count
        mean = attrs.evolve(self._start, arcs=self._arcs, potentials=potentials, tolls=tolls, duals=duals)
        with np.errstate(all="ignore"):
            value, reduced_costs = self._bound(mean, exact=False)
        expected = max(self.value, self.floor)
        if not np.isfinite(value) or value < expected - _DIVERGED * abs(expected):
            effort.step_scale = max(0.8 * effort.step_scale, 0.3)
            self._begin()
            return self.value
        self.point = np.clip(sums.counts[:-1] / count, self.lower, self.upper)
        if value > self.value:
            self.value, self.reduced_costs, self._best = value, reduced_costs, mean
        return value

    def proved(self) -> float:
        """The best bound again, in double precision; `reduced_costs` then are too."""
        if self._best:
            self._effort.work += 1e-4 + 4e-9 * self._values.flows.size
            self.value, self.reduced_costs = self._bound(self._best, exact=True)
        return self.value

    def iterate(self) -> Iterate:
        values = self._values
        return attrs.evolve(
            self._start,
            counts=values.counts.copy(),
            arcs=self._arcs,
            flows=values.flows.copy(),
            unmet=values.unmet.copy(),
            potentials=values.potentials.copy(),
            tolls=values.tolls.astype(np.float32),
            duals=values.duals.copy(),
        )

    def _bound(self, iterate: Iterate, exact: bool) -> tuple[float, Floats]:
        return self.relaxation.bound(iterate, self.lower, self.upper, exact)

    def _begin(self) -> None:
        """Go to the start, with step sizes for this box."""
        start, arcs, data = self._start, self._arcs, self.relaxation
        lower, upper = np.append(self.lower, 1.0), np.append(self.upper, 1.0)
        flows = np.zeros((len(arcs), len(data.weights)), dtype=np.float32)
        _, here, there = np.intersect1d(arcs, start.arcs, assume_unique=True, return_indices=True)
        flows[here] = start.flows[there]
        counts = np.clip(start.counts, lower, upper)
        self._lp = lp = self._with_steps(counts, lower, upper)
        tolls = start.tolls * (upper[data.owners, None] > 0)
        unmet = start.unmet if len(start.unmet) == len(lp.elastic) else np.zeros(len(lp.elastic))
        potentials = np.array(start.potentials, dtype=np.float32, order="C")
        tolls = np.array(tolls, dtype=np.float64, order="C")
        self._values = Values(flows, unmet.copy(), counts, potentials, tolls, start.duals.copy())
        self._effort.work += 4e-4 + 3e-9 * flows.size

    def _with_steps(self, counts: Floats, lower: Floats, upper: Floats) -> Lp:
        """The LP with diagonal preconditioning (Pock and Chambolle).

        A multiplier's step is the inverse of the summed steps of the variables that it prices.
        """
        data, arcs, step_scale = self.relaxation, self._arcs, self._effort.step_scale
        tails, heads, capacities = data.tails[arcs], data.heads[arcs], data.capacities[arcs]
        flow_steps = _FLOW_STEP * (_SHUT + np.minimum(counts, 1))
        by_arc, nodes = flow_steps[data.owners[capacities]], data.graph.node_count
        elastic = np.flatnonzero(np.isfinite(data.unmet_costs))
        degrees = np.bincount(tails, by_arc, nodes) + np.bincount(heads, by_arc, nodes)
        degrees = np.maximum(degrees + flow_steps[-1] * data.most_elastic, _FLOW_STEP)
        sizes = np.bincount(data.owners, data.sizes @ data.row_weights, len(counts))
        inertia, free = 0.7 * np.abs(data.cost) + 0.1 * sizes + 1e-3, lower < upper
        reach = np.bincount(capacities, by_arc, len(data.owners))[:, None] * data.demands.sum(axis=1)
        reach += data.sizes**2 * (free / inertia)[data.owners, None]
        coefficients = np.column_stack([self._start.coefficients, np.zeros(len(self._start.rhs))])
        return Lp(
            tails=tails,
            heads=heads,
            capacities=capacities,
            owners=data.owners,
            first_arcs=np.searchsorted(data.owners[capacities], np.arange(len(counts) + 1)),
            prices=data.prices,
            price_rows=data.price_rows[arcs],
            price_factors=data.price_factors[arcs],
            row_weights=data.row_weights,
            sizes=data.sizes,
            demands=data.demands.ravel().astype(np.float32),
            weights=data.weights.astype(np.float32),
            wanted=data.wanted,
            elastic=data.columns[elastic],
            sources=data.sources[elastic],
            sinks=data.sinks[elastic],
            unmet_costs=data.unmet_costs[elastic],
            unmet_limits=data.shares[elastic],
            cost=data.cost,
            lower=lower,
            upper=upper,
            coefficients=coefficients,
            rhs=self._start.rhs,
            flow_steps=flow_steps.astype(np.float32),
            inertia=inertia,
            potential_steps=(step_scale * _POTENTIAL_STEP / 2 / degrees).astype(np.float32),
            toll_steps=step_scale * _TOLL_STEP / np.maximum(reach, 1e-6),
            dual_steps=step_scale * _DUAL_STEP * _row_steps(coefficients / np.sqrt(inertia), free),
        )


def _row_steps(coefficients: Floats, free: np.ndarray) -> Floats:
    """The step of each row's multiplier. Rows overlap, so each is divided by the spectral norm of them all."""
    if not len(coefficients):
        return np.zeros(0)
    squares = coefficients**2
    lengths = np.maximum(squares[:, free].sum(axis=1), 1e-2 * squares.sum(axis=1) + 1e-12)
    unit = coefficients[:, free] / np.sqrt(lengths)[:, None]
    return np.asarray(1 / lengths / max(np.linalg.eigvalsh(unit @ unit.T)[-1], 1.0))
