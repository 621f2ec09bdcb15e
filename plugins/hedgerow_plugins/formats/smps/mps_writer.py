import re
import tempfile
from pathlib import Path

import attrs
import numpy as np

from hedgerow import TwoStageProblem, Writer, extensive_form
from hedgerow_plugins.formats.names import distinct_names


@attrs.frozen
class Mps(Writer):
    """The extensive form in free MPS, with the strong inequalities as its last rows."""

    name = "mps"

    def problem(self, problem: TwoStageProblem) -> bytes:
        import highspy

        from hedgerow_plugins.highs_calls import add_rows, leading, new_highs

        program = extensive_form(problem)
        highs = new_highs(program.cost, program.lower, program.upper)
        add_rows(highs, program.rows)
        add_rows(highs, program.implied)
        if program.integer.any():
            highs.changeColsIntegrality(*leading(program.cost), program.integer.astype(np.uint8))
        highs.changeObjectiveOffset(program.offset)
        if problem.maximize:
            highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        second = [problem.second_stage.name_of(column) for column in range(len(problem.second_stage.integer))]
        names = [*problem.first_stage.names, *(f"{n}@{s}" for s in problem.scenario_names for n in second)]
        plain = [re.sub(r"[\s\x00-\x1f]|^[*$]", "_", name)[:200] for name in names]  # what MPS cannot hold
        for column, name in enumerate(distinct_names([""] * len(plain), plain)):
            highs.passColName(column, name)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.mps")
            highs.writeModel(str(path))
            return path.read_bytes()
