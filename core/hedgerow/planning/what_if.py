"""A design to begin from, and decisions that are held."""

import contextlib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import HedgerowWarning, InputError, blame, unknown
from hedgerow.evaluation.design import value_fault
from hedgerow.interfaces.other_roles import Reader
from hedgerow.interfaces.plugin import label
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.result import Result
from hedgerow.registry.options import build
from hedgerow.registry.plugins import Registry

_INTEGRALITY = 1e-5  # the loosest tolerance on whole numbers that solvers use by default


def saved_result(path: Path) -> Result | None:
    """None if the file may be a typed design. A result is also known by its content, whatever it is called."""
    if path.exists() and ".json" not in path.name.lower():
        with contextlib.suppress(OSError), path.open("rb") as file:
            if file.read(200).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{"):
                return Result.load(path)
        return None
    return Result.load(path)


def loaded(source: Any) -> Any:
    """The result in a file, if the source is such a file; or else the source as it is."""
    return (saved_result(Path(source)) if isinstance(source, str | Path) else None) or source


def design_of(source: Any, problem: TwoStageProblem, registry: Registry) -> Mapping[str, float] | None:
    """The values in a result, in a mapping, or in a file that holds a result or a sheet."""
    if isinstance(source := loaded(source), Result):
        return source.first_stage
    if isinstance(source, Mapping):
        return _numbers(source)
    if not isinstance(source, str | Path):
        raise InputError(f"the design is {source!r}; it must be a result, a file or a table of values")
    path = Path(source)
    for cls in registry.of_role(Reader.role).values():
        with blame(label(cls)):
            reader = build(cls, {}, Reader.role)
            if isinstance(reader, Reader) and (design := reader.design(path, problem)) is not None:
                return design
    raise InputError(f"{path}: not a hedgerow result, nor a design in a CSV file or a workbook")


def risk_settings(design: object) -> dict[str, float]:
    """A result that was found under a mix with CVaR is also evaluated under it."""
    risk = design.risk if isinstance(design, Result) else None
    return {"cvar": risk.alpha, "cvar_weight": risk.weight} if risk else {}


def start_of(source: Any, problem: TwoStageProblem, registry: Registry) -> Floats:
    """The design as near as this problem allows, which may have other variables than the one it was made for."""
    design, first = design_of(source, problem, registry), problem.first_stage
    where = source if isinstance(source, str | Path) else "start"
    if design is None:
        raise InputError(f"{where}: the result holds no solution to start from")
    if design.keys().isdisjoint(first.names):
        raise InputError(f"{where}: the design has none of the variables of {problem.name}")
    known = set(first.names)
    if gone := [name for name, value in design.items() if value and name not in known]:
        listed = ", ".join(f"'{name}'" for name in gone[:5]) + (
            f" and {len(gone) - 5} more" if gone[5:] else ""
        )
        warnings.warn(
            f"{where}: starting without {listed}, which {problem.name} lacks", HedgerowWarning, stacklevel=2
        )
    values = np.array([design.get(name, 0.0) for name in first.names])
    return np.clip(np.where(first.integer, values.round(), values), first.lower, first.upper)


def with_fixed(problem: TwoStageProblem, fixed: Mapping[str, float]) -> TwoStageProblem:
    if not fixed:
        return problem
    first = problem.first_stage
    lower, upper = first.lower.copy(), first.upper.copy()
    for name, value in _numbers(fixed).items():
        if name not in first.names:
            raise unknown("first-stage variable", name, first.names)
        column = first.names.index(name)
        if first.integer[column] and abs(value - round(value)) <= _INTEGRALITY:
            value = float(round(value))
        if fault := value_fault(problem, column, value):
            raise InputError(f"it cannot be fixed so: {fault}")
        lower[column] = upper[column] = value
    return attrs.evolve(problem, first_stage=attrs.evolve(first, lower=lower, upper=upper))


def _numbers(values: Mapping[Any, Any]) -> dict[str, float]:
    return {str(name): _number(name, value) for name, value in values.items()}


def _number(name: object, value: Any) -> float:
    """Whatever `float` takes, such as numpy's booleans, decimals and text."""
    with contextlib.suppress(TypeError, ValueError, OverflowError):
        if np.isfinite(number := float(value)):
            return number
    raise InputError(f"the value of '{name}' is {value!r}; it must be a number")
