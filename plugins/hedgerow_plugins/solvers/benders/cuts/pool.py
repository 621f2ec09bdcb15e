"""The cuts that one run keeps between its requests."""

import numpy as np
from scipy import sparse

from hedgerow import State, TwoStageProblem
from hedgerow_plugins.solvers.benders.cuts import matrices
from hedgerow_plugins.solvers.benders.cuts.rows import NO_BUNDLE, Cuts
from hedgerow_plugins.solvers.benders.scenarios.bundles import Bundle, Bundler

_MOST_ENTRIES = 600_000  # of the kept cuts: about 5 MB, which travels to a worker with each request
_MOST_BATCHES = 100  # joining the batches copies all cuts, so it waits until there are this many
_ENTRIES = ("cut_rows", "cut_columns", "cut_values")  # the keys of the coefficients in a checkpoint


class CutPool:
    """The cuts of a run. They depend on no first-stage cost or bound, so each serves every request with its bundle."""

    def __init__(self, problem: TwoStageProblem, most_bundles: int, most_blocks: int) -> None:
        self.bundler = Bundler(problem, most_bundles, most_blocks)
        self._width, self._scenario_count = len(problem.first_stage.names), problem.scenario_count
        self._cuts = [Cuts.join(self._width, [])]

    def cuts(self, bundles: list[Bundle]) -> Cuts:
        """The cuts that hold for a request with these bundles."""
        cuts, owners = self._joined(), [bundle.number for bundle in bundles]
        if sum(len(bundle.scenarios) for bundle in bundles) == self._scenario_count:
            owners.append(NO_BUNDLE)
        return cuts[np.isin(cuts.owners, owners)]

    def add(self, cuts: Cuts) -> None:
        self._cuts.append(cuts)
        if len(self._cuts) > _MOST_BATCHES:
            self._joined()

    def save(self) -> State:
        if not self.bundler.made:
            return {}
        cuts = self._joined()
        rows = dict(zip(_ENTRIES, matrices.entries(cuts.coefficients), strict=True), constants=cuts.rhs)
        return {**self.bundler.save(), "owners": cuts.owners, "priced": cuts.optimality, **rows}

    def restore(self, state: State, cost_factor: float) -> None:
        """Take back what `save` gave. `cost_factor` brings its optimality cuts into today's units."""
        self.bundler.restore(state)
        if "slopes" in state:  # the dense form, which earlier releases wrote
            saved = state["slopes"]
        else:
            rows, columns, values = (state[key] for key in _ENTRIES)
            saved = sparse.csr_array((values, (rows, columns)), shape=(len(state["priced"]), self._width))
        cuts = Cuts(state["owners"], state["priced"], matrices.packed(saved), state["constants"])
        self._cuts = [cuts.with_costs_times(cost_factor)]

    def _joined(self) -> Cuts:
        """All cuts; of too many, the oldest, which shape the relaxation, and the newest."""
        cuts = self._cuts[0] if len(self._cuts) == 1 else Cuts.join(self._width, self._cuts)
        half = (
            matrices.capacity(cuts.coefficients, _MOST_ENTRIES, max(1000, 20 * len(self.bundler.made))) // 2
        )
        if len(cuts) > 2 * half:
            cuts = cuts[np.r_[:half, len(cuts) - half : len(cuts)]]
        self._cuts = [cuts]
        return cuts
