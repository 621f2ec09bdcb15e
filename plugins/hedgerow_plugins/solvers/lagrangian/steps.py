"""Steps of the primal-dual method of Chambolle and Pock, in numpy. `compiled_steps` has the same, as loops.

The flows and the counts move against their reduced costs, and are then projected onto `0 <= flow <= count`.
Each multiplier then moves with the violation of its constraint, at the extrapolated point `2 * new - old`.
"""

from typing import NamedTuple

import numpy as np

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.solvers.lagrangian.relaxation import Table

RELAXATION = 1.8  # how far each step is taken; the method converges below 2, and soonest near it


class Lp(NamedTuple):
    """The relaxation on the arcs that are not shut, with a step size for every variable and multiplier.

    A *column* is a commodity, or a sum of them, in one aggregate. Tables with a column each are in single precision.
    """

    tails: Ints
    heads: Ints
    capacities: Ints  # of each arc
    owners: Ints  # of each capacity
    first_arcs: Ints  # of each variable, and the number of arcs
    prices: Table  # rows of unit costs by column
    price_rows: Ints  # each arc's costs are its row times its factor
    price_factors: Table
    row_weights: Floats
    sizes: Floats
    demands: Table
    weights: Table
    wanted: Table  # by node and column, the share of demand that ends there less that which starts there
    elastic: Ints  # the columns of the demands that may go unmet
    sources: Ints  # these four are of those demands
    sinks: Ints
    unmet_costs: Floats
    unmet_limits: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    coefficients: Floats
    rhs: Floats
    flow_steps: Table  # by variable
    inertia: Floats  # of each count: the inverse of its step
    potential_steps: Table
    toll_steps: Floats
    dual_steps: Floats


class Values(NamedTuple):
    """What the steps change in place."""

    flows: Table
    unmet: Floats
    counts: Floats
    potentials: Table
    tolls: Floats
    duals: Floats


class Sums(NamedTuple):
    """The sums of the values after each step. The iterates circle, so their mean is much nearer the optimum."""

    counts: Floats
    potentials: Table
    tolls: Floats
    duals: Floats


def take_steps(lp: Lp, values: Values, sums: Sums, count: int) -> None:
    flows, unmet, counts, potentials, tolls, duals = values
    arcs, nodes, aggregates = np.arange(len(flows)), len(potentials), len(lp.row_weights)
    owners, width = lp.owners[lp.capacities], len(counts)
    steps = lp.flow_steps[owners, None]
    leaving = np.zeros((len(arcs), nodes), dtype=np.float32)
    leaving[arcs, lp.tails] += 1
    leaving[arcs, lp.heads] -= 1
    spread = np.repeat(np.eye(aggregates, dtype=np.float32), len(lp.weights) // aggregates, axis=1)
    # One product gives each flow's step for potentials and tolls together.
    left = np.hstack([-steps * leaving, np.zeros((len(arcs), aggregates), np.float32)])
    right = np.vstack([potentials, spread])
    charges = lp.prices[lp.price_rows] * (lp.price_factors[:, None] * steps)
    by_capacity = (lp.capacities == np.arange(len(lp.owners))[:, None]).astype(np.float32)
    by_aggregate, earnings = np.ascontiguousarray((spread * lp.demands).T), lp.sizes * lp.row_weights
    node_steps, mass = lp.potential_steps[:, None] * np.float32(RELAXATION), lp.inertia * lp.flow_steps
    trial, other, weights = np.empty_like(flows), np.empty_like(flows), lp.weights
    lower, upper, backwards, zeros = lp.lower, lp.upper, -steps, np.zeros_like(flows)
    for _ in range(count):  # np.clip would be plainer here, and takes several times as long
        left[:, nodes:], right[:nodes] = tolls[lp.capacities] * backwards, potentials
        np.matmul(left, right, out=trial)
        trial += flows
        trial -= charges
        earned = np.bincount(lp.owners, np.vecdot(tolls, earnings), width)
        gradient = lp.cost - duals @ lp.coefficients - earned

        # One Newton step towards the projection: the flows above a count pull it up.
        level = np.minimum(np.maximum(counts, lower), upper)
        np.greater(trial, level.astype(np.float32)[owners, None], out=other)
        above = np.bincount(owners, other @ weights, width)
        other *= trial
        pulled = mass * counts - gradient * lp.flow_steps + np.bincount(owners, other @ weights, width)
        new = np.minimum(np.maximum(pulled / (mass + above), lower), upper)
        np.maximum(trial, zeros, out=trial)
        np.minimum(trial, new.astype(np.float32)[owners, None], out=trial)

        np.subtract(trial, flows, out=other)
        trial += other
        other *= np.float32(RELAXATION)
        flows += other
        extrapolated = 2 * new - counts
        counts += RELAXATION * (new - counts)

        imbalance = leaving.T @ trial + lp.wanted
        if len(unmet):
            starts, ends = (lp.sources, lp.elastic), (lp.sinks, lp.elastic)
            reduced = lp.unmet_costs + potentials[starts] - potentials[ends]
            move = np.clip(unmet - lp.flow_steps[-1] * reduced, 0, lp.unmet_limits) - unmet
            np.add.at(imbalance, starts, unmet + 2 * move)
            np.subtract.at(imbalance, ends, unmet + 2 * move)
            unmet += RELAXATION * move
        potentials += node_steps * imbalance
        excess = by_capacity @ (trial @ by_aggregate) - lp.sizes * extrapolated[lp.owners, None]
        np.maximum(tolls + RELAXATION * lp.toll_steps * excess, 0, out=tolls)
        violation = lp.rhs - lp.coefficients @ extrapolated
        np.maximum(duals + RELAXATION * lp.dual_steps * violation, 0, out=duals)
        for total, value in zip(sums, (new, potentials, tolls, duals), strict=True):
            total += value
