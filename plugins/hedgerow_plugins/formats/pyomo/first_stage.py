"""Which of a Pyomo model's variables are of the first stage."""

import warnings
from collections.abc import Sequence
from typing import Any

from hedgerow import HedgerowWarning, InputError


def first_stage_variables(model: Any, names: Sequence[str] | None) -> list[Any]:
    """Those that are named, or else those of mpi-sppy's root node. Declared stages are checked either way."""
    nodes = getattr(model, "_mpisppy_node_list", None) or []
    if len(nodes) > 1:
        raise InputError(f"it has {len(nodes) + 1} stages; hedgerow solves two-stage problems only")
    declared = _tied(nodes[0]) if nodes else []
    if names is None:
        if not nodes:
            raise InputError("no first-stage variables are named; list them in `first_stage`")
        return declared
    named = _named(model, names)
    listed = {id(variable) for variable in named}
    left_out = [own for own in declared if own is not None and id(own) not in listed and not own.fixed]
    if left_out:
        warnings.warn(
            f"the model's root node has '{left_out[0].name}' in the first stage, but `first_stage` leaves it out,"
            " so each scenario chooses its own; list it there, or remove `first_stage`",
            HedgerowWarning,
            stacklevel=2,
        )
    return named


def _tied(root: Any) -> list[Any]:
    """The variables that mpi-sppy's extensive form ties between scenarios, with None for each surrogate.

    It ties the supplementary list too. It does not tie a surrogate, which is therefore the scenario's own.
    """
    surrogates = {id(variable) for variable in getattr(root, "surrogate_vardatas", ())}
    tied = [None if id(variable) in surrogates else variable for variable in root.nonant_vardata_list]
    return [*tied, *getattr(root, "nonant_ef_suppl_vardata_list", ())]


def _named(model: Any, names: Sequence[str]) -> list[Any]:
    import pyomo.environ as pyo

    found = []
    for name in [names] if isinstance(names, str) else names:
        variable = model.find_component(name)
        if variable is None or variable.ctype is not pyo.Var:
            raise InputError(f"the first-stage variable '{name}' is not in the model")
        found += list(variable.values()) if variable.is_indexed() else [variable]
    return found
