"""Small changes to a program."""

import attrs
import numpy as np
from scipy import sparse

from hedgerow import Program, Rows
from hedgerow_plugins.solvers.backends.careful.scaling import sides_after


def relaxed(program: Program) -> Program:
    return attrs.evolve(program, integer=np.zeros(len(program.cost), dtype=bool))


def with_rows(program: Program, rows: Rows) -> Program:
    own = program.rows
    matrix = sparse.vstack([own.matrix, rows.matrix])
    lower, upper = np.append(own.lower, rows.lower), np.append(own.upper, rows.upper)
    return attrs.evolve(program, rows=Rows(matrix, lower, upper))


def without_fixed(program: Program) -> Program | None:
    """The program with its fixed columns moved into the sides, exactly. None if that leaves a row broken."""
    rows, fixed = program.rows, program.lower == program.upper
    values, matrix = np.where(fixed, program.lower, 0.0), sparse.csr_array(rows.matrix * ~fixed)
    empty = abs(matrix).sum(axis=1) == 0
    if (empty & ~rows.held(values, program.integer)).any():
        return None
    lower, upper = sides_after(rows.lower, rows.upper, rows.matrix @ values)
    lower[empty], upper[empty] = -np.inf, np.inf
    return attrs.evolve(program, rows=Rows(matrix, lower, upper))
