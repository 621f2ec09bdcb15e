"""From the three files of SMPS to a problem, within the limits on its size."""

import math
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import attrs

from hedgerow import Distribution, HedgerowWarning, InputError, TwoStageProblem
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.formats.memory import check_memory
from hedgerow_plugins.formats.paths import unpacked
from hedgerow_plugins.formats.smps.branching import Branching
from hedgerow_plugins.formats.smps.core import Core, read_core
from hedgerow_plugins.formats.smps.distribution import Randomness, Scenarios, scenario_count
from hedgerow_plugins.formats.smps.files import Files
from hedgerow_plugins.formats.smps.lp_file import is_lp, read_lp
from hedgerow_plugins.formats.smps.periods import Periods, read_periods
from hedgerow_plugins.formats.smps.problem import build_problem, bytes_per_scenario
from hedgerow_plugins.formats.smps.stoch import Block, read_stoch

_MAX_NUMBERS = 500_000_000  # scenarios x (rows + columns); one solution of that size takes 4 GB


def read_smps(files: Files, sample: int | None, seed: int, sampling: str) -> TwoStageProblem:
    core = read_lp(files.core) if is_lp(files.core) else read_core(files.core)
    _check_plain(files.core, core)
    periods = read_periods(files.time, core)
    blocks = read_stoch(files.stoch, core)
    if not blocks:
        message = f"{files.stoch}: it holds no distribution, so the core file is the only scenario"
        warnings.warn(message, HedgerowWarning, stacklevel=2)
    build = partial(build_problem, unpacked(files.core).stem, core, periods)
    if len(periods.names) > 2:
        return build(
            _tree(files.stoch, blocks, core, periods, sample, seed, "lhs" if sampling == "auto" else sampling)
        )
    count = sample or scenario_count(files.stoch, blocks)
    _check_numbers(files.stoch, count, core)
    randomness = Randomness(files.stoch, blocks, core, periods.first)
    _check_memory(randomness, count, core, periods)
    if not sample:
        return build(randomness.whole())
    usual = "lhs" if randomness.continuous else "random"
    return _Source(randomness, build).sample(count, seed, usual if sampling == "auto" else sampling)


def _tree(
    path: Path, blocks: list[Block], core: Core, periods: Periods, sample: int | None, seed: int, method: str
) -> Scenarios:
    randomness = Randomness(path, blocks, core, periods.first)
    branching = Branching(randomness, periods, core)
    factors = branching.sampled(sample, seed, method) if sample else branching.whole()
    count = math.prod(len(factor.probabilities) for factor in factors)
    _check_numbers(path, count, core)
    _check_memory(randomness, count, core, periods)
    return branching.scenarios(factors)


def _check_plain(path: Path, core: Core) -> None:
    """What takes further columns has no period in a time file."""
    hint = "a folder with a file for each scenario can"
    if core.ordered_sets:
        raise InputError(f"{path}: SMPS cannot have special ordered sets; {hint}")
    if pair := next((pair for pair in core.products if pair[0] != pair[1]), None):
        raise InputError(
            f"{path}: SMPS can have squares, but not the product of '{pair[0]}' and '{pair[1]}'; {hint}"
        )


def _check_numbers(path: Path, count: int, core: Core) -> None:
    size = len(core.senses) + len(core.integer)
    if count * size > _MAX_NUMBERS:
        raise InputError(
            f"{path}: {count:,} scenarios x {size:,} rows and columns is above the limit of"
            f" {_MAX_NUMBERS:,}; draw fewer with --sample N"
        )


def _check_memory(randomness: Randomness, count: int, core: Core, periods: Periods) -> None:
    needed = count * bytes_per_scenario(core, periods.first, periods.later, randomness.random_keys)
    check_memory(randomness.path, f"{count:,} scenarios", needed)


@attrs.frozen(eq=False)
class _Source(Distribution[TwoStageProblem]):
    randomness: Randomness
    build: Callable[[Scenarios], TwoStageProblem]

    @property
    def dimension(self) -> int:
        return self.randomness.dimension

    def problem(self, points: Floats) -> TwoStageProblem:
        return self.build(self.randomness.at(points))
