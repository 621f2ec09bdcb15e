"""The limits on the number and size of groups that the paper's groupers share."""

import math

import attrs

from hedgerow import Grouper, InputError, option


@attrs.frozen
class LimitedGrouper(Grouper):
    min_groups: int | None = option(None, "fewest groups; by default a quarter of the scenarios", minimum=1)
    max_groups: int | None = option(None, "most groups; by default half of the scenarios", minimum=1)
    max_size: int = option(8, "most scenarios in a group; it overrides the number of groups", minimum=1)

    def __attrs_post_init__(self) -> None:
        if self.min_groups and self.max_groups and self.min_groups > self.max_groups:
            raise InputError(f"min_groups is {self.min_groups}, above max_groups of {self.max_groups}")

    def counts(self, scenarios: int) -> range:
        """The numbers of groups to choose from. It is never empty, and each can hold all scenarios."""
        fewest = self.min_groups or min(math.ceil(scenarios / 4), self.max_groups or scenarios)
        fewest = min(max(fewest, math.ceil(scenarios / self.max_size)), scenarios)
        return range(fewest, min(max(self.max_groups or scenarios // 2, fewest), scenarios) + 1)
