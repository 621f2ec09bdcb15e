"""The netdes instances: one commodity, whose costs, capacities and supplies all vary by scenario."""

from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from hedgerow import InputError, Reader, TwoStageProblem, option
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.formats.lines import Line, read_lines
from hedgerow_plugins.formats.memory import within_memory
from hedgerow_plugins.formats.numbers import MAX_NUMBER
from hedgerow_plugins.formats.paths import suffix_of
from hedgerow_plugins.formats.probabilities import check_sum
from hedgerow_plugins.network.data.network import MAX_SCENARIOS

_MAX_NODES = 5000


@attrs.frozen
class Netdes(Reader):
    """A netdes .dat file: one commodity, with costs, capacities and supplies by scenario."""

    name = "netdes"

    budget: float | None = option(None, "the most that the fixed costs may add up to", minimum=0)

    def recognizes(self, path: Path) -> bool:
        return suffix_of(path) == ".dat" and path.is_file()

    def read(self, path: Path, scenarios: Path | None) -> TwoStageProblem:
        with within_memory(path):
            return self._problem(path)

    def _problem(self, path: Path) -> TwoStageProblem:
        from hedgerow_plugins.network.problem.supplies import supply_problem

        lines = read_lines(path, comment="--")
        marks = [index for index, line in enumerate(lines) if line.text.strip() == "+"]
        if not marks:
            raise InputError(f"{path}: a netdes file has a line with just '+' before its data; this has none")
        data = _Data(iter(lines[marks[0] + 1 :]), lines[marks[0]])
        nodes = data.count("the number of nodes", _MAX_NODES)
        data.table("the density", 1, 1)
        data.table("the cost ratio", 1, 1)
        arcs = np.argwhere(data.table("the adjacency matrix", nodes, nodes))
        if not len(arcs):
            raise data.current.error("the adjacency matrix has no arc")
        ends = tuple(arcs.T)
        fixed_costs = data.table("the fixed costs", nodes, nodes)[ends]
        count = data.count("the number of scenarios", MAX_SCENARIOS)
        probabilities = data.table("the probabilities", 1, count)[0]
        check_sum(probabilities, data.current)
        costs, capacities, supplies = [], [], []
        for number in range(1, count + 1):
            costs.append(data.table(f"the unit costs of scenario {number}", nodes, nodes)[ends])
            capacities.append(data.table(f"the capacities of scenario {number}", nodes, nodes)[ends])
            supplies.append(data.table(f"the supplies of scenario {number}", 1, nodes, least=-MAX_NUMBER)[0])
        if extra := next(data.lines, None):
            raise extra.error(f"the file goes on after its {count} scenarios")
        tables = np.array(costs), np.array(capacities), np.array(supplies)
        return supply_problem(path.name, arcs, fixed_costs, *tables, probabilities, budget=self.budget)


@attrs.define
class _Data:
    lines: Iterator[Line]
    current: Line

    def _next(self, what: str) -> Line:
        if (line := next(self.lines, None)) is None:
            raise self.current.error(f"the file ends before {what}")
        self.current = line
        return line

    def count(self, what: str, most: int) -> int:
        line = self._next(what)
        return line.whole(line.text.strip(), what, most)

    def table(self, what: str, height: int, width: int, least: float = 0.0) -> Floats:
        line = self._next(what)
        rows = [row.split(",") for row in "".join(line.words).rstrip(";").split(";")]
        if len(rows) != height or any(len(row) != width for row in rows):
            raise line.error(f"{what} should be {height} by {width} numbers")
        values = np.array([line.numbers(row, f"a value in {what}") for row in rows])
        if values.min() < least or values.max() > MAX_NUMBER:
            raise line.error(f"{what} must be from {least:g} to {MAX_NUMBER:g}")
        return values
