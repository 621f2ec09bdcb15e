"""Boxes of the first stage in which the master is a small MIP. Continuous variables always stay free."""

from collections.abc import Sequence

import numpy as np

from hedgerow import FirstStage, Request
from hedgerow_plugins.arrays import Bools, Floats

Box = tuple[Floats, Floats]

_INTEGRALITY = 1e-6
_LEAST_SEEDS = 20  # for a design that the relaxation hardly disputes


def roundings(first: FirstStage, request: Request, points: Sequence[Floats]) -> Box:
    """The integers around some relaxed points (RENS; Berthold)."""
    lower = np.maximum(np.floor(np.min(points, axis=0) + _INTEGRALITY), request.lower)
    upper = np.minimum(np.ceil(np.max(points, axis=0) - _INTEGRALITY), request.upper)
    return np.where(first.integer, lower, request.lower), np.where(first.integer, upper, request.upper)


def disputed(first: FirstStage, request: Request, design: Floats, point: Floats) -> Box:
    """Around the variables on which a design and a relaxed point differ (RINS; Danna, Rothberg and Le Pape)."""
    return _around(first, request, design, np.abs(design - point) > _INTEGRALITY)


def doubtful(
    first: FirstStage,
    request: Request,
    design: Floats,
    point: Floats,
    reduced: Floats,
    rng: np.random.Generator,
) -> Box:
    """Around about half of the disputed variables, and as many others that the relaxation would change cheaply."""
    differs = np.abs(design - point) > _INTEGRALITY
    seeds = differs & (rng.random(len(design)) < 0.5)
    others = np.flatnonzero(first.integer & ~differs & (reduced != 0))
    prices = np.abs(reduced[others]) * rng.exponential(size=len(others))
    seeds[others[np.argsort(prices)[: max(int(seeds.sum()), _LEAST_SEEDS)]]] = True
    return _around(first, request, design, seeds)


def _around(first: FirstStage, request: Request, design: Floats, seeds: Bools) -> Box:
    """Free are the seeds and whatever shares a first-stage row with one, since few variables can change alone."""
    entries = abs(first.rows.matrix)
    free = ~first.integer | seeds | (entries.T @ (entries @ seeds.astype(np.float64)) > 0)
    return np.where(free, request.lower, design), np.where(free, request.upper, design)
