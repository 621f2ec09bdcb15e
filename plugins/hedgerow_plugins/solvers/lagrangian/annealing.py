"""Simulated annealing on one path per commodity, compiled by Numba. A link is built if the paths need it.

A move takes out one commodity, or all on one link, and sends them anew along their cheapest paths: a link that
is built costs its unit cost alone. A dearer outcome is kept with a chance that falls as the search cools.
"""

from typing import NamedTuple

import numpy as np

from hedgerow_plugins.arrays import Bools, Floats, Ints
from hedgerow_plugins.compilation import Compiled, helper

NEVER = 1e30  # stands for infinity, which compiled code may not meet
UNMET = -1  # the length of the path of a commodity that is not served
_SINGLE = 0.5  # share of the moves that take out one commodity
_FEW_USERS = 4  # a link with more is tried ever less often, since its move takes long and seldom succeeds
_LEAST_PART = 0.2  # of a new link's price, for the first commodity of a move; the others are likely to follow
_STILL_TO_PAY = 0.9  # share of their old unit costs that a move's remaining commodities are taken to pay


class Links(NamedTuple):
    """The graph. The first three have a row for leaving a node and one for entering it."""

    starts: Ints  # by node, in the next two
    edges: Ints
    neighbours: Ints
    ends: Ints  # of each edge: its tail in the first row, and its head in the second
    channels: Ints  # of each edge
    tariffs: Floats
    owners: Ints  # by channel, the variable that adds capacity
    free: Floats  # by channel, the capacity without that variable
    full: Floats  # and with it
    prices: Floats  # by variable


class Demands(NamedTuple):
    """By commodity. Costs count the `means`, and capacities the `peaks`."""

    sources: Ints
    sinks: Ints
    tariffs: Ints
    means: Floats
    peaks: Floats
    unmet_costs: Floats


class Paths(NamedTuple):
    """A row of edges for each commodity, and what follows from them."""

    edges: Ints
    lengths: Ints
    uses: Bools  # by channel and commodity
    users: Ints  # by channel
    loads: Floats
    needs: Ints  # by variable, the channels whose load needs it


class Labels(NamedTuple):
    """For Dijkstra's method, a row from the source and one from the sink. An entry counts if its stamp is new."""

    distances: Floats
    arrivals: Ints
    stamps: Ints
    keys: Floats  # of the heaps
    nodes: Ints
    sizes: Ints
    counters: Ints  # the last stamp, and the edges looked at


class Saved(NamedTuple):
    """The commodities of a move, with their paths before it and what those cost."""

    moved: Ints
    edges: Ints
    lengths: Ints
    costs: Floats


@Compiled
def anneal(
    links: Links,
    demands: Demands,
    paths: Paths,
    labels: Labels,
    saved: Saved,
    overload_cost: float,
    temperature: float,
    draws: Floats,
    costs: Floats,
    best: Bools,
) -> None:
    """Try a move for each row of five uniform `draws`; with no row, lay the paths for the first time.

    `costs` are those of the paths and of the `best` variables so far.
    """
    commodities = len(demands.means)
    for k in range(commodities * (len(draws) == 0)):
        _route(links, demands, paths, labels, k, 1.0, -1, overload_cost, NEVER)
        _load(links, demands, paths, k, 1, overload_cost)
    for move in range(len(draws)):
        count, closed, part = 1, -1, 1.0
        saved.moved[0] = int(draws[move, 1] * commodities)
        if draws[move, 0] > _SINGLE:
            count, closed = _users_of_a_link(links, paths, saved.moved, draws[move, 1], draws[move, 2])
            part = _LEAST_PART + (1 - _LEAST_PART) * draws[move, 3]
            labels.counters[1] += commodities // 10 * (count > 0)
        allowed = -temperature * np.log(1 - draws[move, 4])
        costs[0] += _move(links, demands, paths, labels, saved, count, closed, part, overload_cost, allowed)
        if costs[0] < costs[1]:
            costs[1] = costs[0]
            for variable in range(len(best)):
                best[variable] = paths.needs[variable] > 0


@helper
def _users_of_a_link(links: Links, paths: Paths, moved: Ints, place: float, chance: float) -> tuple[int, int]:
    """List the commodities on a built link, from a random one on. Gives their count and the link's variable."""
    channels, commodities = len(links.owners), len(moved)
    channel = int(place * channels)
    for _ in range(50):
        if paths.loads[channel] > links.free[channel] and links.prices[links.owners[channel]] > 0:
            break
        place = (place * 7919 + chance) % 1
        channel = int(place * channels)
    count, first = 0, int(place * channels % 1 * commodities)
    if chance * paths.users[channel] < _FEW_USERS:
        for offset in range(commodities):
            k = first + offset - commodities * (first + offset >= commodities)
            if paths.uses[channel, k]:
                moved[count] = k
                count += 1
    return count, links.owners[channel]


@helper
def _move(
    links: Links,
    demands: Demands,
    paths: Paths,
    labels: Labels,
    saved: Saved,
    count: int,
    closed: int,
    part: float,
    overload_cost: float,
    allowed: float,
) -> float:
    """Send the listed commodities anew, and give the change in cost. If that passes `allowed`, undo it."""
    change, to_pay = 0.0, 0.0
    for index in range(count):
        k, length = saved.moved[index], 0.0
        saved.lengths[index] = paths.lengths[k]
        for step in range(paths.lengths[k]):
            saved.edges[index, step] = paths.edges[k, step]
            length += links.tariffs[demands.tariffs[k], paths.edges[k, step]]
        saved.costs[index] = _STILL_TO_PAY * length * demands.means[k]
        to_pay += saved.costs[index]
        change += _load(links, demands, paths, k, -1, overload_cost)
        labels.counters[1] += 3 * paths.lengths[k] + 10
    sent = 0
    while sent < count and change + to_pay <= allowed:
        k, share = saved.moved[sent], part + (1 - part) * (sent + 1) / count
        to_pay -= saved.costs[sent]
        if not _route(
            links, demands, paths, labels, k, share, closed, overload_cost, allowed - change - to_pay
        ):
            break
        change += _load(links, demands, paths, k, 1, overload_cost)
        sent += 1
    if sent == count and change <= allowed:
        return change
    for index in range(sent):
        _load(links, demands, paths, saved.moved[index], -1, overload_cost)
    for index in range(count):
        k = saved.moved[index]
        paths.lengths[k] = saved.lengths[index]
        for step in range(paths.lengths[k]):
            paths.edges[k, step] = saved.edges[index, step]
        _load(links, demands, paths, k, 1, overload_cost)
    return 0.0


@helper
def _load(links: Links, demands: Demands, paths: Paths, k: int, sign: int, overload_cost: float) -> float:
    """Put a commodity on its path, or with the sign -1 take it off. Gives the change in cost."""
    if paths.lengths[k] == UNMET:
        return float(sign * demands.unmet_costs[k])
    change = 0.0
    for step in range(paths.lengths[k]):
        edge = paths.edges[k, step]
        channel = links.channels[edge]
        before, owner = paths.loads[channel], links.owners[channel]
        paths.users[channel] += sign
        after = (before + sign * demands.peaks[k]) * (paths.users[channel] > 0)
        paths.loads[channel], paths.uses[channel, k] = after, sign > 0
        was_needed = paths.needs[owner] > 0
        paths.needs[owner] += (after > links.free[channel]) - (before > links.free[channel])
        change += links.prices[owner] * ((paths.needs[owner] > 0) - was_needed)
        change += sign * demands.means[k] * links.tariffs[demands.tariffs[k], edge]
        change += overload_cost * (max(after - links.full[channel], 0) - max(before - links.full[channel], 0))
    return change


@helper
def _route(
    links: Links,
    demands: Demands,
    paths: Paths,
    labels: Labels,
    k: int,
    share: float,
    closed: int,
    overload_cost: float,
    limit: float,
) -> bool:
    """Find a commodity's cheapest path from both ends, or leave it unmet. False if either costs the limit.

    It pays this `share` of the price of each new link, and may not need the variable `closed`.
    """
    labels.counters[0] += 1
    stamp, peak, tariffs = labels.counters[0], demands.peaks[k], links.tariffs[demands.tariffs[k]]
    for side in range(2):
        node = demands.sinks[k] if side else demands.sources[k]
        labels.distances[side, node], labels.arrivals[side, node], labels.stamps[side, node] = 0, -1, stamp
        labels.sizes[side], labels.keys[side, 0], labels.nodes[side, 0] = 1, 0, node
    least, meeting = min(limit, demands.unmet_costs[k]), -1
    while labels.sizes[0] and labels.sizes[1] and labels.keys[0, 0] + labels.keys[1, 0] < least:
        side = int(labels.sizes[1] < labels.sizes[0])
        reached, node, beyond = labels.keys[side, 0], labels.nodes[side, 0], labels.keys[1 - side, 0]
        _pop(labels, side)
        if reached > labels.distances[side, node]:
            continue
        labels.counters[1] += links.starts[side, node + 1] - links.starts[side, node]
        for entry in range(links.starts[side, node], links.starts[side, node + 1]):
            edge, other = links.edges[side, entry], links.neighbours[side, entry]
            channel, distance = links.channels[edge], reached + demands.means[k] * tariffs[edge]
            load, owner = paths.loads[channel] + peak, links.owners[channel]
            if load > links.free[channel]:
                distance += (
                    NEVER if owner == closed else share * links.prices[owner] * (paths.needs[owner] == 0)
                )
                distance += overload_cost * min(max(load - links.full[channel], 0), peak)
            known = labels.stamps[side, other] == stamp and distance >= labels.distances[side, other]
            if known or distance >= least:
                continue
            labels.distances[side, other], labels.arrivals[side, other] = distance, edge
            labels.stamps[side, other] = stamp
            if (
                labels.stamps[1 - side, other] == stamp
                and distance + labels.distances[1 - side, other] < least
            ):
                least, meeting = distance + labels.distances[1 - side, other], other
            if distance + beyond < least:
                _push(labels, side, distance, other)
    paths.lengths[k] = UNMET
    if meeting < 0:
        return bool(demands.unmet_costs[k] < limit)
    length = 0
    for side in range(2):
        node = meeting
        while labels.arrivals[side, node] >= 0:
            if length == paths.edges.shape[1]:
                return False
            paths.edges[k, length] = labels.arrivals[side, node]
            node = links.ends[side, labels.arrivals[side, node]]
            length += 1
    paths.lengths[k] = length
    return True


@helper
def _push(labels: Labels, side: int, key: float, node: int) -> None:
    keys, nodes, place = labels.keys[side], labels.nodes[side], labels.sizes[side]
    labels.sizes[side] += 1
    while place and keys[(place - 1) >> 1] > key:
        keys[place], nodes[place] = keys[(place - 1) >> 1], nodes[(place - 1) >> 1]
        place = (place - 1) >> 1
    keys[place], nodes[place] = key, node


@helper
def _pop(labels: Labels, side: int) -> None:
    labels.sizes[side] -= 1
    keys, nodes, size = labels.keys[side], labels.nodes[side], labels.sizes[side]
    place, child = 0, 1
    while child < size:
        child += child + 1 < size and keys[child + 1] < keys[child]
        if keys[child] >= keys[size]:
            break
        keys[place], nodes[place] = keys[child], nodes[child]
        place, child = child, 2 * child + 1
    keys[place], nodes[place] = keys[size], nodes[size]
