"""The steps of `steps`, compiled by Numba: several times as fast.

The first use on a machine compiles them, in a few seconds. The loops are kept plain, since slices and
whole-array operations would double that.
"""

import numpy as np

from hedgerow_plugins.arrays import Bools, Floats
from hedgerow_plugins.machine_code import Preloaded
from hedgerow_plugins.solvers.lagrangian.relaxation import Table
from hedgerow_plugins.solvers.lagrangian.steps import RELAXATION, Lp, Sums, Values

single = np.float32
unsigned = np.uint64  # an index that may be negative gets a check, which keeps its loop from being vectorised


# A link that nothing uses is looked at in every so many steps; most links of a large network are such.
_IDLE_PERIOD = 4


def take_steps(lp: Lp, values: Values, sums: Sums, count: int) -> None:
    trial = np.empty((np.diff(lp.first_arcs).max(), len(lp.weights)), dtype=single)
    imbalance, loads = lp.wanted.copy(), np.zeros_like(values.tolls)
    gradient, extrapolated = np.zeros_like(lp.cost), np.zeros_like(lp.cost)
    idle = np.zeros(len(lp.cost), dtype=bool)
    _steps(lp, values, sums, count, trial, imbalance, loads, gradient, extrapolated, idle)


@Preloaded
def _steps(
    lp: Lp,
    values: Values,
    sums: Sums,
    count: int,
    trial: Table,
    imbalance: Table,
    loads: Floats,
    gradient: Floats,
    extrapolated: Floats,
    idle: Bools,
) -> None:
    """The arguments after `count` are room to work in. `v` is a variable, `p` an arc, `j` a column."""
    flows, unmet, counts, potentials, tolls, duals = values
    tails, heads, first_arcs = lp.tails, lp.heads, lp.first_arcs
    capacities, owners = lp.capacities, lp.owners
    prices, row_weights, sizes, demands, weights = lp.prices, lp.row_weights, lp.sizes, lp.demands, lp.weights
    lower, upper, coefficients = lp.lower, lp.upper, lp.coefficients
    wanted, potential_sums = lp.wanted, sums.potentials
    columns, aggregates, width = len(weights), len(row_weights), len(counts)
    each, relaxation = unsigned(columns // aggregates), single(RELAXATION)
    for turn in range(count):
        for v in range(width):
            gradient[v] = lp.cost[v]
        for row in range(len(duals)):
            for v in range(width):
                gradient[v] -= duals[row] * coefficients[row, v]
        for c in range(len(owners)):
            for s in range(aggregates):
                gradient[owners[c]] -= tolls[c, s] * sizes[c, s] * row_weights[s]

        for v in range(width):
            if idle[v] and (turn + v) % _IDLE_PERIOD:
                continue
            first, step = first_arcs[v], lp.flow_steps[v]
            level = single(min(max(counts[v], lower[v]), upper[v]))
            above, pull = single(0), single(0)
            for i in range(first_arcs[v + 1] - first):
                p = first + i
                tail, head, row, factor = tails[p], heads[p], lp.price_rows[p], lp.price_factors[p]
                for j in range(columns):
                    reduced = factor * prices[row, j] + potentials[tail, j] - potentials[head, j]
                    trial[i, j] = flows[p, j] - step * reduced
                for s in range(aggregates):
                    start, toll = unsigned(s) * each, single(step * tolls[capacities[p], s])
                    if toll != 0:
                        for k in range(each):
                            trial[i, start + k] -= toll
                if lower[v] < upper[v]:
                    for j in range(columns):
                        weight = weights[j] * single(trial[i, j] > level)
                        above += weight
                        pull += weight * trial[i, j]
            mass = lp.inertia[v] * step
            pulled = (mass * counts[v] - gradient[v] * step + pull) / (mass + above)
            new = min(max(pulled, lower[v]), upper[v])
            if idle[v] and new == 0:
                continue
            idle[v] = new == 0 and abs(counts[v]) < 1e-3
            # The last of an idle link's flows go at once, where a longer step would swing them past 0.
            length = single(1) if idle[v] else relaxation
            extrapolated[v] = 0 if idle[v] else 2 * new - counts[v]
            counts[v] += length * (new - counts[v])
            sums.counts[v] += new
            level = single(new)
            for i in range(first_arcs[v + 1] - first):
                p = first + i
                tail, head = tails[p], heads[p]
                for j in range(columns):
                    flow = min(max(trial[i, j], single(0)), level)
                    move = flow - flows[p, j]
                    flows[p, j] += length * move
                    trial[i, j] = flow + move
                for j in range(columns):
                    imbalance[tail, j] += trial[i, j]
                for j in range(columns):
                    imbalance[head, j] -= trial[i, j]
                for s in range(aggregates):
                    start, load = unsigned(s) * each, single(0)
                    for k in range(each):
                        load += demands[start + k] * trial[i, start + k]
                    loads[capacities[p], s] += load

        for e in range(len(lp.elastic)):
            j = lp.elastic[e]
            reduced = lp.unmet_costs[e] + potentials[lp.sources[e], j] - potentials[lp.sinks[e], j]
            moved = unmet[e] - lp.flow_steps[width - 1] * reduced
            change = min(max(moved, 0.0), lp.unmet_limits[e]) - unmet[e]
            imbalance[lp.sources[e], j] += unmet[e] + 2 * change
            imbalance[lp.sinks[e], j] -= unmet[e] + 2 * change
            unmet[e] += RELAXATION * change
        for node in range(len(potentials)):
            step = relaxation * lp.potential_steps[node]
            for j in range(columns):
                potentials[node, j] += step * imbalance[node, j]
            for j in range(columns):
                potential_sums[node, j] += potentials[node, j]
            for j in range(columns):
                imbalance[node, j] = wanted[node, j]
        for c in range(len(owners)):
            for s in range(aggregates):
                rise = lp.toll_steps[c, s] * (loads[c, s] - sizes[c, s] * extrapolated[owners[c]])
                tolls[c, s] = max(tolls[c, s] + RELAXATION * rise, 0.0)
                sums.tolls[c, s] += tolls[c, s]
                loads[c, s] = 0
        for row in range(len(duals)):
            lack = lp.rhs[row]
            for v in range(width):
                lack -= coefficients[row, v] * extrapolated[v]
            duals[row] = max(duals[row] + RELAXATION * lp.dual_steps[row] * lack, 0.0)
            sums.duals[row] += duals[row]
