"""All-or-nothing assignment, compiled by Numba: a tree of shortest paths for each origin, loaded from its leaves."""

from typing import NamedTuple

from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.compilation import Compiled, helper

NEVER = 1e30  # stands for infinity, which compiled code may not meet


class Roads(NamedTuple):
    """The graph, and the commodities in the order of their origins."""

    starts: Ints  # by node, in `leaving`
    leaving: Ints  # the edges in the order of their tails
    tails: Ints
    heads: Ints
    origins: Ints
    firsts: Ints  # by origin, its first commodity; and then their number
    sinks: Ints
    unmet_costs: Floats


class Room(NamedTuple):
    """To work in. The heap has a place for each edge and one more, and the others one for each node."""

    heap_keys: Floats
    heap_nodes: Ints
    distances: Floats
    arrivals: Ints
    settled: Ints
    passing: Floats


@Compiled
def assign(roads: Roads, room: Room, lengths: Floats, demands: Floats, flows: Floats, unmet: Floats) -> None:
    """Add each demand to the `flows` on its shortest path; or, if that is dearer, its price to `unmet[0]`."""
    distances, passing = room.distances, room.passing
    for origin in range(len(roads.origins)):
        reached = _grow_tree(roads, room, lengths, roads.origins[origin])
        for commodity in range(roads.firsts[origin], roads.firsts[origin + 1]):
            sink = roads.sinks[commodity]
            if distances[sink] < roads.unmet_costs[commodity]:
                passing[sink] += demands[commodity]
            else:
                unmet[0] += demands[commodity] * roads.unmet_costs[commodity]
        for turn in range(reached - 1, 0, -1):
            node = room.settled[turn]
            edge = room.arrivals[node]
            flows[edge] += passing[node]
            passing[roads.tails[edge]] += passing[node]


@helper
def _grow_tree(roads: Roads, room: Room, lengths: Floats, root: int) -> int:
    """Dijkstra's method. Gives the number of nodes that it has settled, which it lists in that order."""
    distances, keys, nodes = room.distances, room.heap_keys, room.heap_nodes
    for node in range(len(distances)):
        distances[node], room.passing[node] = NEVER, 0.0
    distances[root], keys[0], nodes[0] = 0.0, 0.0, root
    waiting, reached = 1, 0
    while waiting:
        distance, node = keys[0], nodes[0]
        waiting -= 1
        _sift_down(keys, nodes, waiting)
        if distance > distances[node]:  # it has been reached by a shorter way since
            continue
        room.settled[reached] = node
        reached += 1
        for place in range(roads.starts[node], roads.starts[node + 1]):
            edge = roads.leaving[place]
            head, further = roads.heads[edge], distance + lengths[edge]
            if further < distances[head]:
                distances[head], room.arrivals[head] = further, edge
                _sift_up(keys, nodes, waiting, further, head)
                waiting += 1
    return reached


@helper
def _sift_down(keys: Floats, nodes: Ints, size: int) -> None:
    """Put the entry just beyond a heap of this size in the place of its root."""
    key, node, place = keys[size], nodes[size], 0
    while 2 * place + 1 < size:
        child = 2 * place + 1
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[place], nodes[place], place = keys[child], nodes[child], child
    keys[place], nodes[place] = key, node


@helper
def _sift_up(keys: Floats, nodes: Ints, place: int, key: float, node: int) -> None:
    """Add an entry to a heap whose first free place this is."""
    while place > 0 and keys[(place - 1) // 2] > key:
        parent = (place - 1) // 2
        keys[place], nodes[place], place = keys[parent], nodes[parent], parent
    keys[place], nodes[place] = key, node
