"""Which scenarios share a cut, and which are replaced by their mean in a quick round."""

import attrs
import numpy as np

from hedgerow import Grouping, Request, State, TwoStageProblem
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.geometry import bisect, labels_of
from hedgerow_plugins.statistics.data import varying_data

_LEAST_PER_BLOCK = 4  # a round on means only pays where it is several times cheaper than one on all
_MOST_RUNS = 8  # of such scenarios in a block; sorting further takes longer than it saves
_NEIGHBOURS = 3  # scenarios that are solved in a row, so that each starts from a basis close to its own


@attrs.frozen(eq=False)
class Bundle:
    """Scenarios that share one cut.

    Attributes:
        number: the same in every request with these scenarios in these proportions.
        weights: sum to 1.
        blocks: where to split the scenarios into runs that a quick round replaces by their means.
    """

    number: int
    scenarios: Ints
    weights: Floats
    blocks: Ints

    @property
    def has_means(self) -> bool:
        return len(self.blocks) + 1 < len(self.scenarios)

    @property
    def block_members(self) -> list[Ints]:
        """For each block, its positions in the bundle."""
        return np.split(np.arange(len(self.scenarios)), self.blocks)


class Bundler:
    """Makes a run's bundles. A request with the same scenarios in the same proportions gets the same ones."""

    def __init__(self, problem: TwoStageProblem, most_bundles: int, most_blocks: int) -> None:
        self._problem, self._most_bundles, self._most_blocks = problem, most_bundles, most_blocks
        self.made: list[Bundle] = []
        self._numbers: dict[bytes, int] = {}
        self._places: Ints | None = None
        self._grouped = False  # until then, the places are made from the data alone

    def use_groups(self, grouping: Grouping, vectors: Floats) -> None:
        """Bundle within the run's first groups. Later groups keep these bundles, and so their cuts."""
        if not self._grouped:
            self._grouped = True
            vectors = vectors if vectors.any() else varying_data(self._problem)
            self._places = self._arrange(labels_of(grouping, vectors, self._most_bundles), vectors)

    def use_places(self, places: Ints) -> None:
        """Bundle as others have arranged it, who have the scenarios' data."""
        self._places, self._grouped = places, True

    def places(self, arranged: bool = True) -> Ints:
        """For each scenario: its bundle, its block, and its turn. Many are `arranged` by their data, once."""
        count = self._problem.scenario_count
        if self._places is None and arranged and count > self._most_bundles:
            self._places = self._arrange(np.zeros(count, dtype=np.int64), varying_data(self._problem))
        return np.tile(np.arange(count), (3, 1)) if self._places is None else self._places

    def bundles(self, request: Request) -> tuple[list[Bundle], Floats]:
        """The request's scenarios as bundles, and the weight of each."""
        places = self.places(arranged=len(request.scenarios) > 1)
        order = np.argsort(places[2, list(request.scenarios)])
        scenarios, weights = np.array(request.scenarios)[order], request.weights[order]
        runs = np.split(np.arange(len(order)), _breaks(places[0, scenarios]))
        found = [self._bundle(scenarios[run], weights[run], places[1]) for run in runs]
        return found, np.array([weights[run].sum() for run in runs])

    def save(self) -> State:
        return {
            **({} if self._places is None else {"places": self._places}),
            "sizes": np.array([len(bundle.scenarios) for bundle in self.made]),
            "scenarios": np.concatenate([bundle.scenarios for bundle in self.made]),
            "weights": np.concatenate([bundle.weights for bundle in self.made]),
        }

    def restore(self, state: State) -> None:
        self._places, self._grouped = state.get("places"), "places" in state
        for run in np.split(np.arange(len(state["scenarios"])), np.cumsum(state["sizes"])[:-1]):
            scenarios = state["scenarios"][run]
            blocks = scenarios if self._places is None else self._places[1, scenarios]
            self._remember(scenarios, state["weights"][run], _breaks(blocks))

    def _bundle(self, scenarios: Ints, weights: Floats, block_of: Ints) -> Bundle:
        blocks = _breaks(block_of[scenarios])
        weights = weights / weights.sum() if weights.any() else np.ones(len(weights)) / len(weights)
        number = self._numbers.get(_key(scenarios, weights))
        return self._remember(scenarios, weights, blocks) if number is None else self.made[number]

    def _remember(self, scenarios: Ints, weights: Floats, blocks: Ints) -> Bundle:
        self._numbers[_key(scenarios, weights)] = len(self.made)
        self.made.append(Bundle(len(self.made), scenarios, weights, blocks))
        return self.made[-1]

    def _arrange(self, labels: Ints, vectors: Floats) -> Ints:
        """Split each label's scenarios into bundles and those into blocks, with like ones in turn."""
        count = len(labels)
        places = np.zeros((3, count), dtype=np.int64)
        turn = 0
        has_blocks = count >= _LEAST_PER_BLOCK * self._most_bundles
        blocks = min(self._most_blocks, count // _LEAST_PER_BLOCK) if has_blocks else count
        for label in np.unique(labels):
            members = np.flatnonzero(labels == label)
            for bundle in bisect(vectors, members, round(self._most_bundles * len(members) / count)):
                places[0, bundle] = turn
                for block in bisect(vectors, bundle, round(blocks * len(bundle) / count)):
                    places[1, block] = turn
                    runs = bisect(vectors, block, min(len(block) // _NEIGHBOURS, _MOST_RUNS))
                    places[2, np.concatenate(runs)] = turn + np.arange(len(block))
                    turn += len(block)
        return places


def _breaks(labels: Ints) -> Ints:
    return np.flatnonzero(np.diff(labels)) + 1


def _key(scenarios: Ints, weights: Floats) -> bytes:
    return scenarios.tobytes() + weights.round(13).tobytes()
