"""Distributions of scenarios, and samples from them."""

import warnings
from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import InputError, unknown

Problem = TypeVar("Problem")  # the two-stage problem, whose structure holds its sample

METHODS = ("lhs", "sobol", "random")
_MOST_SOBOL = 21_201  # dimensions for which scipy has direction numbers


class Distribution(ABC, Generic[Problem]):
    """Scenarios as a function of independent numbers that are uniform from 0 to 1."""

    @property
    @abstractmethod
    def dimension(self) -> int:
        """How many such numbers make a scenario."""

    @abstractmethod
    def problem(self, points: Floats) -> Problem:
        """The problem with an equally likely scenario for each row of points."""

    def sample(self, count: int, seed: int = 0, method: str = "lhs") -> Problem:
        """A problem on so many draws, which can draw again to check its designs."""
        points = draw(self.dimension, count, np.random.default_rng(seed), method)
        made: Any = self.problem(points)
        sampled: Problem = attrs.evolve(
            made, structure=attrs.evolve(made.structure, sample=Sample(self, points, method, made))
        )
        return sampled


@attrs.frozen(eq=False)
class Sample:
    """Where a problem's scenarios came from. `made` is that problem as the distribution gave it."""

    distribution: Distribution[Any]
    points: Floats
    method: str
    made: Any

    def draw(self, count: int, stream: tuple[int, ...], method: str = "random") -> Floats:
        """Further points, independent of the sample's own and of those of any other stream."""
        return draw(self.distribution.dimension, count, np.random.default_rng([*stream, 1]), method)

    def on(self, points: Floats, like: Problem) -> Problem:
        """The problem on other points, with what its user has changed in `like` besides the scenarios."""
        names = ("first_stage", "offset", "maximize", "name")
        changes = {
            name: getattr(like, name) for name in names if getattr(like, name) is not getattr(self.made, name)
        }
        problem: Problem = attrs.evolve(self.distribution.problem(points), **changes)
        return problem


def draw(dimension: int, count: int, rng: np.random.Generator, method: str) -> Floats:
    """A row per draw. None is 0 or 1, where a distribution may have no value."""
    if method not in METHODS:
        raise unknown("way of sampling", method, METHODS)
    if count < 1:
        raise InputError(f"a sample needs at least one scenario, not {count}")
    if method == "random" or not dimension:
        # Saved results name a sample by its seed, so the order of these draws must not change.
        points = rng.random((dimension, count)).T
    elif method == "sobol" and dimension > _MOST_SOBOL:
        raise InputError(f"Sobol points go up to {_MOST_SOBOL:,} random numbers, not {dimension:,}; use lhs")
    else:
        from scipy.stats import qmc

        # Sobol points are best in powers of two, and sound in any number.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            points = (qmc.Sobol if method == "sobol" else qmc.LatinHypercube)(dimension, rng=rng).random(
                count
            )
    return np.asarray(np.clip(points, 2.0**-53, 1 - 2.0**-53))
