"""File formats."""

from hedgerow_plugins.formats.pyomo_models import pyomo_problem

__all__ = ["pyomo_problem"]
