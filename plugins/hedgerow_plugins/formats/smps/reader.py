"""Two-stage SMPS: a core, a time and a stoch file."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import attrs

from hedgerow import Distribution, HedgerowWarning, InputError, Reader, TwoStageProblem, option
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.formats.memory import check_memory, within_memory, without_garbage_collection
from hedgerow_plugins.formats.paths import unpacked
from hedgerow_plugins.formats.smps.core import read_core
from hedgerow_plugins.formats.smps.distribution import MAX_SCENARIOS, Randomness, Scenarios, scenario_count
from hedgerow_plugins.formats.smps.files import Files, find_files, is_smps
from hedgerow_plugins.formats.smps.periods import read_stages
from hedgerow_plugins.formats.smps.problem import build_problem, bytes_per_scenario
from hedgerow_plugins.formats.smps.stoch import read_stoch

_MAX_NUMBERS = 500_000_000  # scenarios x (rows + columns); one solution of that size takes 4 GB


@attrs.frozen
class Smps(Reader):
    """Two-stage SMPS: a folder, any one of its three files, or an index."""

    name = "smps"
    takes_scenarios = True

    sample: int | None = option(None, "draw this many scenarios", minimum=1, maximum=MAX_SCENARIOS)
    seed: int = option(0, "seed of the sample", minimum=0)
    sampling: str = option(
        "auto",
        "how to draw; auto is lhs, or random if all is discrete",
        choices=("auto", "lhs", "sobol", "random"),
    )

    def recognizes(self, path: Path) -> bool:
        return is_smps(path)

    def read(self, path: Path, scenarios: Path | None) -> TwoStageProblem:
        with within_memory(path, scenarios), without_garbage_collection():
            return self._read(find_files(path, scenarios))

    def _read(self, files: Files) -> TwoStageProblem:
        core = read_core(files.core)
        first, second = read_stages(files.time, core)
        blocks = read_stoch(files.stoch, core)
        if not blocks:
            message = f"{files.stoch}: it holds no distribution, so the core file is the only scenario"
            warnings.warn(message, HedgerowWarning, stacklevel=2)
        count = self.sample or scenario_count(files.stoch, blocks)
        size = len(core.senses) + len(core.integer)
        if count * size > _MAX_NUMBERS:
            raise InputError(
                f"{files.stoch}: {count:,} scenarios x {size:,} rows and columns is above the limit of"
                f" {_MAX_NUMBERS:,}; draw fewer with --sample N"
            )
        distribution = Randomness(files.stoch, blocks, core, first)
        needed = count * bytes_per_scenario(core, first, second, distribution.random_keys)
        check_memory(files.stoch, f"{count:,} scenarios", needed)
        name = unpacked(files.core).stem
        if not self.sample:
            return build_problem(name, core, first, second, distribution.whole())
        usual = "lhs" if distribution.continuous else "random"
        source = _Source(distribution, partial(build_problem, name, core, first, second))
        return source.sample(count, self.seed, usual if self.sampling == "auto" else self.sampling)


@attrs.frozen(eq=False)
class _Source(Distribution[TwoStageProblem]):
    randomness: Randomness
    build: Callable[[Scenarios], TwoStageProblem]

    @property
    def dimension(self) -> int:
        return self.randomness.dimension

    def problem(self, points: Floats) -> TwoStageProblem:
        return self.build(self.randomness.at(points))
