"""The `.dow` networks of Crainic, Frangioni and Gendron, and their scenario files."""

import re
from pathlib import Path

import attrs
import numpy as np

from hedgerow import InputError
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.formats.lines import Line, Place, read_lines, without_small_negatives
from hedgerow_plugins.formats.paths import first_bytes, suffix_of
from hedgerow_plugins.formats.probabilities import check_sum
from hedgerow_plugins.network.data.network import (
    MAX_ARCS,
    MAX_SCENARIOS,
    Arc,
    Commodity,
    Network,
    check_size,
    endpoints,
)
from hedgerow_plugins.network.readers.base import NetworkReader


@attrs.frozen
class Dow(NetworkReader):
    """A .dow network, alone or with a file of demand scenarios."""

    name = "dow"

    def recognizes(self, path: Path) -> bool:
        return path.is_file() and (suffix_of(path) == ".dow" or b"MULTIGEN" in first_bytes(path, 40))

    def network(self, path: Path, scenarios: Path | None) -> Network:
        network = _network(path)
        if scenarios is None:
            return network
        probabilities, demands = _scenarios(scenarios, network)
        try:
            name = f"{path.name} with {scenarios.name}"
            return Network(network.arcs, network.commodities, demands, probabilities, name=name)
        except InputError as error:
            raise InputError(f"{scenarios}: {error}") from None


def _body(path: Path) -> list[Line]:
    """The lines from the first that starts with a number: what stands above it is a title."""
    lines = read_lines(path)
    first = next((index for index, line in enumerate(lines) if re.match(r"\s*[-+]?\d", line.text)), None)
    if first is None:
        raise InputError(f"{path}: the file holds no numbers")
    return lines[first:]


def _words(line: Line, counts: range, what: str) -> list[str]:
    if len(line.words) not in counts:
        raise line.error(f"found {len(line.words)} values; this line should hold {what}")
    return line.words


def _expect_lines(path: Path, lines: list[Line], count: int, what: str) -> None:
    if len(lines) - 1 > count:
        raise lines[count + 1].error(f"the file goes on, though its first line of numbers announces {what}")
    if len(lines) - 1 < count:
        raise lines[-1].error(f"the file ends after {len(lines) - 1} of the {count} lines for {what}")


def _network(path: Path) -> Network:
    lines = _body(path)
    head = lines[0]
    words = _words(head, range(3, 4), "the numbers of nodes, arcs and commodities")
    nodes = head.whole(words[0], "the number of nodes")
    arc_count = head.whole(words[1], "the number of arcs", MAX_ARCS)
    count = head.whole(words[2], "the number of commodities")
    with head.checking():
        check_size(arc_count, count, 1)
    _expect_lines(path, lines, arc_count + count, f"{arc_count} arcs and {count} commodities")
    arcs, commodities, demands = [], [], []
    for line in lines[1 : 1 + arc_count]:
        words = _words(line, range(5, 8), "an arc: from, to, unit cost, capacity, fixed cost")
        source, target = (line.whole(word, "a node", nodes) for word in words[:2])
        unit_cost, capacity, fixed_cost = line.numbers(words[2:5], "a cost or capacity")
        with line.checking():
            arcs.append(Arc(source, target, fixed_cost=fixed_cost, unit_cost=unit_cost, capacity=capacity))
    for line in lines[1 + arc_count :]:
        words = _words(line, range(3, 4), "a commodity: origin, destination, demand")
        commodities.append(Commodity(*(line.whole(word, "a node", nodes) for word in words[:2])))
        demands.append([line.number(words[2], "the demand")])
    own = without_small_negatives(np.array(demands), lines[1 + arc_count :], path)
    return Network(arcs, commodities, own.T, name=path.name)


def _scenarios(path: Path, network: Network) -> tuple[Floats, Floats]:
    lines, width = _body(path), len(network.commodities)
    head = lines[0]
    count = head.whole(_words(head, range(1, 2), "the number of scenarios")[0], "the count", MAX_SCENARIOS)
    with head.checking():
        check_size(len(network.arcs), width, count)
    _expect_lines(path, lines, count, f"{count} scenarios")
    what = f"a probability and {width} demands, one for each commodity of {network.name}"
    table = np.array(
        [line.numbers(_words(line, range(width + 1, width + 2), what), "a value") for line in lines[1:]]
    )
    if table[:, 0].min() < 0:
        raise lines[1 + table[:, 0].argmin()].error("the probability is negative")
    check_sum(table[:, 0], Place(str(path)))
    return table[:, 0], without_small_negatives(table[:, 1:], lines[1:], path)


def dow_texts(network: Network) -> tuple[str, str]:
    """The network's file, with mean demands, and its scenario file."""
    arcs, pairs = (ends + 1 for ends in endpoints(network))
    lines = ["MULTIGEN.DAT:", f"{len(network.nodes)} {len(arcs)} {len(pairs)}"]
    for number, (arc, (source, target)) in enumerate(zip(network.arcs, arcs, strict=True), 1):
        lines.append(
            f"{source} {target} {arc.unit_cost:.15g} {arc.capacity:.15g} {arc.fixed_cost:.15g} 1 {number}"
        )
    means = network.probabilities @ network.demands
    lines += [
        f"{origin} {destination} {mean:.6g}" for (origin, destination), mean in zip(pairs, means, strict=True)
    ]
    table = np.column_stack([network.probabilities, network.demands])
    rows = [str(len(table)), *(" ".join(f"{value:.15g}" for value in row) for row in table)]
    return "\n".join(lines) + "\n", "\n".join(rows) + "\n"
