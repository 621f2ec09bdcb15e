"""Numbers as solvers take them, and whole numbers as solvers and formulas return them."""

import math

MAX_NUMBER = 1e15  # solvers take anything larger for infinite
_TOLERANCE = 1e-5  # CPLEX may return an integer this far from a whole number, and HiGHS a tenth of it


def whole_if_near(value: float) -> float:
    """The whole number that a value is within a solver's tolerance of; any other value as it is."""
    is_near = math.isfinite(value) and 0 < abs(value - round(value)) <= _TOLERANCE
    return float(round(value)) if is_near else value
