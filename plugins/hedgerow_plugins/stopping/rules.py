"""The paper's four rules, and two on what is proved. Each gives its own name as the reason."""

import itertools

import attrs

from hedgerow import History, Step, StoppingRule, option


@attrs.frozen
class Consensus(StoppingRule):
    """Stops once the groups disagree on few enough variables."""

    name = "consensus"

    share: float = option(0.1, "share of variables that may be out of consensus", minimum=0, maximum=1)

    def check(self, history: History) -> str | None:
        apart = history.last.disagreement
        return self.name if apart is not None and apart <= self.share + 1e-12 else None


@attrs.frozen
class Stall(StoppingRule):
    """Stops when no better solution has turned up for a while."""

    name = "stall"

    iterations: int = option(25, "iterations without a better solution", minimum=1)

    def check(self, history: History) -> str | None:
        if len(history.steps) <= self.iterations:
            return None
        return self.name if history.steps[-1 - self.iterations].objective == history.last.objective else None


@attrs.frozen
class Iterations(StoppingRule):
    """Stops after a number of iterations."""

    name = "iterations"

    limit: int = option(1000, "most iterations", minimum=1)

    def check(self, history: History) -> str | None:
        return self.name if len(history.steps) >= self.limit else None


@attrs.frozen
class Time(StoppingRule):
    """Stops after the first iteration that ends past a wall time."""

    name = "time"

    seconds: float = option(36000.0, "seconds since the run began", minimum=0)

    def check(self, history: History) -> str | None:
        return self.name if history.last.seconds >= self.seconds else None


@attrs.frozen
class Gap(StoppingRule):
    """Stops once the run's gap is proved."""

    name = "gap"

    def check(self, history: History) -> str | None:
        return self.name if history.proved else None


@attrs.frozen
class SlowBound(StoppingRule):
    """Stops when several iterations in a row, on the same number of groups, have hardly raised the bound."""

    name = "slow-bound"

    iterations: int = option(4, "such iterations in a row", minimum=1)
    share: float = option(0.01, "share of the open gap that an iteration must close", minimum=0, maximum=1)

    def check(self, history: History) -> str | None:
        latest = history.steps[-1 - self.iterations :]
        if len(latest) <= self.iterations or len({step.groups for step in latest}) > 1:
            return None
        return None if any(self._gains(*pair) for pair in itertools.pairwise(latest)) else self.name

    def _gains(self, before: Step, after: Step) -> bool:
        if before.bound is None or after.bound is None:
            return after.bound is not None
        open_gap = abs(before.bound) if before.objective is None else before.objective - before.bound
        return after.bound - before.bound > self.share * open_gap
