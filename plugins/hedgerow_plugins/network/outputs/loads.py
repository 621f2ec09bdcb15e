"""What a design's links and depots carry, in the mean and at the peak."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.outputs.inventory import Item

_ALIKE = 1e-9  # share within which all scenarios count as the same, so that none is the peak


@attrs.frozen
class Load:
    """Flows, and loads as shares of the capacity. None is what is not known, or has no meaning.

    The peak's flow and load are of one scenario: that with the highest load, and of several such the one with
    the highest flow. It is not named if all scenarios are alike.
    """

    mean_flow: float | None = None
    peak_flow: float | None = None
    mean_load: float | None = None
    peak_load: float | None = None
    peak_scenario: str | None = None


class Loads:
    """From the domain's `usage` in some scenarios, given for the nonzero variables of the design alone."""

    def __init__(
        self,
        design: Sequence[float],
        names: Sequence[str],
        probabilities: Sequence[float],
        usages: Sequence[Mapping[str, Floats]],
    ) -> None:
        self.names = names
        self._positions = np.cumsum(np.array(design) != 0) - 1
        self._weights = np.array(probabilities) / (sum(probabilities) or 1)
        self._tables = {key: np.array([own[key] for own in usages]) for key in ("flow", "back", "capacity")}

    def series(self, items: Sequence[Item]) -> tuple[Floats, Floats]:
        """By scenario, the flow on these together and its share of their capacity.

        Both directions of a two-way link count together; of a duplex link, the busier one counts.
        """
        built = [self._positions[item.column] for item in items if item.count and item.kind != "setup"]
        if not built or not self.names:
            return np.zeros(len(self.names)), np.zeros(len(self.names))
        forward, back, capacity = (table[:, built].sum(axis=1) for table in self._tables.values())
        flow = np.maximum(forward, back) if items[0].direction == "duplex" else forward + back
        return flow, np.divide(flow, capacity, out=np.zeros(len(flow)), where=capacity > 0)

    def of(self, items: Sequence[Item]) -> Load:
        if not self.names or not any(item.count and item.kind != "setup" for item in items):
            return Load()
        flow, load = self.series(items)
        fullest = np.flatnonzero(load >= load.max() * (1 - _ALIKE))
        peak = fullest[flow[fullest].argmax()]
        all_alike = len(fullest) == len(load) and flow.min() >= flow.max() * (1 - _ALIKE)
        flows = Load(
            mean_flow=float(self._weights @ flow),
            peak_flow=float(flow[peak]),
            peak_scenario=None if all_alike else self.names[peak],
        )
        if not load.any() and sum(item.capacity for item in items) in (0, np.inf):
            return flows
        return attrs.evolve(flows, mean_load=float(self._weights @ load), peak_load=float(load[peak]))


def mean_load(items: Sequence[Item], arc_flows: Sequence[float]) -> Load:
    """From a result's own sums, which have no depots, and both directions together."""
    capacity, lead = sum(item.capacity for item in items), items[0]
    if not arc_flows or not capacity or lead.kind != "link":
        return Load()
    flow = sum(arc_flows[item.column] for item in items if item.kind == "link")
    flow /= 2 if lead.direction == "duplex" else 1
    return Load(flow, mean_load=flow / capacity if capacity < np.inf else None)
