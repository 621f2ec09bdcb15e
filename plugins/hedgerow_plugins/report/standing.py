"""How each link and depot stands in a design: what was chosen, what had to be so, and what is closed."""

from collections.abc import Sequence
from functools import cached_property

import attrs
import numpy as np

from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.network.outputs.inventory import Asset, Item
from hedgerow_plugins.report.subject import Subject

UNBUILT = ("unused", "forbidden")


@attrs.frozen(eq=False)
class Standings:
    """Refines an asset's status, which says only whether it is there and whether it is new."""

    subject: Subject

    def of(self, asset: Asset) -> str:
        """`required` and `forbidden` were not left to the solver, and `closed` is there but has no capacity."""
        if asset.status == "unused":
            offered = [item for item in asset.items if item.kind != "setup"]
            return "forbidden" if all(self._is_held(item) for item in offered) else "unused"
        if self._is_always_closed(asset):
            return "closed"
        added = [item for item in asset.modules if not item.existing]
        return "required" if any(self._is_held(item) for item in added) else asset.status

    @cached_property
    def routed(self) -> list[str]:
        """The names of the scenarios whose flows and capacities are known, the worst first."""
        return [each.name for each in self.subject.worst_first if each.usage]

    def capacities(self, asset: Asset) -> Floats:
        """The asset's capacity in each routed scenario."""
        if not self.routed:
            return np.zeros(0)
        columns = [self._positions[item.column] for item in asset.modules]
        return np.asarray(self._capacities[:, columns].sum(axis=1))

    def _is_always_closed(self, asset: Asset) -> bool:
        if self.capacities(asset).any():
            return False
        all_are_known = len(self.routed) == len(self.subject.worst_first)
        return all_are_known or asset.capacity == 0

    def _is_held(self, item: Item) -> bool:
        """Whether the input or the option `fix` dictated that the item be built, or that it not be."""
        fixed = self.subject.result.config.get("fix") or {}
        is_fixed = item.name in fixed and round(fixed[item.name]) == round(item.count)
        return is_fixed or (item.column < len(self._stated) and self._stated[item.column] != "candidate")

    @cached_property
    def _stated(self) -> Sequence[str]:
        """The input's status of each arc, and then of each depot. Older results have none for depots."""
        details = self.subject.result.model.details
        of_arcs = details.get("statuses") or ["candidate"] * len(details["arcs"])
        return [*of_arcs, *details.get("depot_statuses", ())]

    @cached_property
    def _capacities(self) -> Floats:
        return np.array([each.usage["capacity"] for each in self.subject.worst_first if each.usage])

    @cached_property
    def _positions(self) -> dict[int, int]:
        """A scenario's usage lists only the design's nonzero variables. This is where each one is in it."""
        design = (self.subject.result.first_stage or {}).values()
        nonzero = [column for column, count in enumerate(design) if count]
        return {column: position for position, column in enumerate(nonzero)}
