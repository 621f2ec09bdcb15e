"""The numbers that a Pyomo model holds besides its coefficients: fixed variables and parameters."""

import contextlib
import math
from collections.abc import Iterator
from typing import Any

from hedgerow import InputError
from hedgerow_plugins.formats.numbers import whole_if_near


def fixed_variables(model: Any) -> list[Any]:
    import pyomo.environ as pyo

    return [variable for variable in model.component_data_objects(pyo.Var) if variable.fixed]


def has_number(variable: Any) -> bool:
    return variable.value is not None and math.isfinite(variable.value)


def check_fixed(variable: Any) -> None:
    if variable.fixed and not has_number(variable):
        found = "no value" if variable.value is None else f"the value {variable.value}"
        raise InputError(f"the variable '{variable.name}' is fixed, but has {found}")


@contextlib.contextmanager
def at_whole_numbers(fixed: list[Any]) -> Iterator[None]:
    """Within the block, an integer that is fixed at what a solver returned for it is at the whole number.

    Pyomo folds a fixed variable into its rows' constants, where a big M would magnify the difference.
    """
    integers = [(own, own.value) for own in fixed if own.is_integer() and has_number(own)]
    nearly_whole = [(own, value) for own, value in integers if whole_if_near(value) != value]
    for variable, value in nearly_whole:
        variable.set_value(round(value), skip_validation=True)
    try:
        yield
    finally:
        for variable, value in nearly_whole:
            variable.set_value(value, skip_validation=True)


@contextlib.contextmanager
def evaluating(component: Any) -> Iterator[None]:
    """Name the component whose numbers Pyomo cannot work out, as when a parameter has no value."""
    try:
        yield
    except InputError:
        raise
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"'{component.name}' cannot be evaluated: {' '.join(str(error).split())}") from None
