"""From independent blocks to scenarios: every combination of their outcomes, or a sample."""

import math
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from hedgerow import InputError
from hedgerow_plugins.arrays import Floats, Ints
from hedgerow_plugins.formats.memory import check_memory
from hedgerow_plugins.formats.probabilities import rescaled
from hedgerow_plugins.formats.smps.core import Core, Key
from hedgerow_plugins.formats.smps.periods import Stage
from hedgerow_plugins.formats.smps.stoch import Block

MAX_SCENARIOS = 100_000


@attrs.frozen(eq=False)
class Scenarios:
    """`values` has the numbers that the stoch file sets: a value per scenario, or one for all."""

    probabilities: Floats
    names: list[str]
    values: dict[Key, Floats]


def scenario_count(path: Path, blocks: list[Block]) -> int:
    """The number of scenarios in all, or an error if they are too many to list."""
    if any(block.law for block in blocks):
        raise InputError(f"{path}: its distribution is continuous; draw scenarios with --sample N")
    count = math.prod(len(block.outcomes) for block in blocks)
    if count > MAX_SCENARIOS:
        shown = f"{count:,}" if count < 10**12 else f"about 1e{round(math.log10(count))}"
        raise InputError(
            f"{path}: it describes {shown} scenarios, above the limit of {MAX_SCENARIOS:,};"
            " draw some with --sample N"
        )
    return count


class Randomness:
    """The blocks of the stoch file at `path`, checked against the core and its first stage."""

    def __init__(self, path: Path, blocks: list[Block], core: Core, first: Stage) -> None:
        self._path, self._blocks, self._first, self._core = path, blocks, first, core
        self.dimension, self.continuous = len(blocks), any(block.law for block in blocks)
        self._probabilities = rescaled(
            [(block.record, [outcome.probability for outcome in block.outcomes] or [1.0]) for block in blocks]
        )
        size = sum(len(block.outcomes) * len(block.keys) for block in blocks)
        check_memory(path, f"the {size:,} values of its outcomes", 8 * size)
        self._tables = [_table(block, core) for block in blocks]
        self.random_keys = [key for block in blocks for key in block.keys if not first.fixes(key)]
        for block, table in zip(blocks, self._tables, strict=True):
            for (key, record), values in zip(block.keys.items(), table.T, strict=True):
                # A scenario or a block may restate the first stage, but only for all outcomes alike.
                if first.fixes(key) and (block.is_element or len(np.unique(values)) > 1):
                    raise record.error(
                        f"'{key.row or key.column}' belongs to the first stage, which cannot be random;"
                        f" give {key} in the core file"
                    )

    def whole(self) -> Scenarios:
        count = scenario_count(self._path, self._blocks)
        joint = np.ones(count)
        for probabilities, picks in zip(self._probabilities, self._combinations(count), strict=True):
            joint *= probabilities[picks]
        names = list(map(str, range(1, count + 1)))
        if len(self._blocks) == 1:
            names = [own.name or number for own, number in zip(self._blocks[0].outcomes, names, strict=True)]
        values: dict[Key, Floats] = {}
        for block, table, picks in zip(self._blocks, self._tables, self._combinations(count), strict=True):
            values |= self._picked(block, table, picks)
        return Scenarios(joint, names, values)

    def at(self, points: Floats) -> Scenarios:
        """A scenario for each row, which has a rank from 0 to 1 for each block."""
        values: dict[Key, Floats] = {}
        for block, table, chances, ranks in zip(
            self._blocks, self._tables, self._probabilities, points.T, strict=True
        ):
            if block.law:
                values |= {key: block.law.values(ranks, self._core.base(key)) for key in block.keys}
            else:
                limits = chances.cumsum()
                values |= self._picked(block, table, (limits / limits[-1]).searchsorted(ranks, side="right"))
        count = len(points)
        return Scenarios(np.full(count, 1 / count), list(map(str, range(1, count + 1))), values)

    def _combinations(self, count: int) -> Iterator[Ints]:
        """For each block, its outcome in every scenario. The last block varies fastest, like a last digit."""
        numbers, stride = np.arange(count), count
        for probabilities in self._probabilities:
            stride //= len(probabilities)
            yield numbers // stride % len(probabilities)

    def _picked(self, block: Block, table: Floats, picks: Ints) -> dict[Key, Floats]:
        pairs = zip(block.keys, table.T, strict=True)
        return {key: values[:1] if self._first.fixes(key) else values[picks] for key, values in pairs}


def _table(block: Block, core: Core) -> Floats:
    """The values of a block's keys, a row per outcome."""
    positions = {key: position for position, key in enumerate(block.keys)}
    base = np.array([core.number(key) for key in block.keys])
    table = np.empty((len(block.outcomes), len(base)))
    for row, outcome in zip(table, block.outcomes, strict=True):
        row[:] = base if outcome.parent is None else table[outcome.parent]
        row[[positions[key] for key in outcome.changes]] = list(outcome.changes.values())
    return table
