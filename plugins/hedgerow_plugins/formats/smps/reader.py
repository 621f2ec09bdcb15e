"""The format `smps`. What reads it loads only when it is used."""

from pathlib import Path

import attrs

from hedgerow import Reader, TwoStageProblem, option
from hedgerow_plugins.formats.counts import MAX_SCENARIOS
from hedgerow_plugins.formats.memory import within_memory, without_garbage_collection
from hedgerow_plugins.formats.smps.files import find_files, is_smps


@attrs.frozen
class Smps(Reader):
    """SMPS with any number of periods: a folder, any one of its three files, or an index."""

    name = "smps"
    takes_scenarios = True

    sample: int | None = option(
        None, "draw this many scenarios; of a tree, at most so many", minimum=1, maximum=MAX_SCENARIOS
    )
    seed: int = option(0, "seed of the sample", minimum=0)
    sampling: str = option(
        "auto",
        "how to draw; auto is lhs, or random for two periods if all is discrete",
        choices=("auto", "lhs", "sobol", "random"),
    )

    def recognizes(self, path: Path) -> bool:
        return is_smps(path)

    def read(self, path: Path, scenarios: Path | None) -> TwoStageProblem:
        from hedgerow_plugins.formats.smps.reading import read_smps

        with within_memory(path, scenarios), without_garbage_collection():
            return read_smps(find_files(path, scenarios), self.sample, self.seed, self.sampling)
