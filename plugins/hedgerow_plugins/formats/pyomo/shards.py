"""A model file whose scenarios the workers build, each running the file itself."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

import numpy as np

from hedgerow import InputError, TwoStageProblem, report_progress
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.formats.lines import Place
from hedgerow_plugins.formats.models.assembly import assembled, in_order
from hedgerow_plugins.formats.probabilities import rescaled
from hedgerow_plugins.formats.pyomo.building import Builder
from hedgerow_plugins.formats.pyomo.staging import staging_of
from hedgerow_plugins.formats.sharded import sharded_problem, shares_of

Recipe = dict[str, Any]  # the arguments of `pyomo_problem`


def pyomo_shards(
    recipe: Recipe, reopen: Callable[[], AbstractContextManager[Recipe]], shards: int
) -> TwoStageProblem:
    """`reopen` runs the file again, in any process, and gives its recipe there."""
    if recipe["denouement"]:
        raise InputError(
            "format.denouement needs all models in one process, so it does not go with format.shards"
        )
    if not recipe["scenarios"]:
        raise InputError("there are no scenarios")
    builder = _builder(recipe)
    last = len(builder.scenarios) - 1
    models = builder.build([last, 0, last])
    if not models[0].equals(models[2]):
        raise InputError(
            f"scenario '{builder.scenarios[last]}' has other numbers when it is built again, so workers cannot"
            " build shards; seed its draws by the scenario's name"
        )
    if recipe["probabilities"] is not None:
        probabilities = in_order(recipe["probabilities"], builder.scenarios)
    elif all(own.probability is None or np.isclose(own.probability * (last + 1), 1) for own in models):
        probabilities = np.full(last + 1, 1 / (last + 1))
    else:
        probabilities = _each_models_own(builder)
    [weights] = rescaled([(Place(recipe["name"]), probabilities.tolist())])
    return sharded_problem(
        partial(_shard, reopen, builder.scenarios, probabilities), weights, shards, builder.scenarios
    )


def _builder(recipe: Recipe) -> Builder:
    tree = recipe.get("stage_variables"), recipe.get("scenario_paths")
    return Builder(
        recipe["create"], recipe["scenarios"], staging_of(recipe["scenarios"], recipe["first_stage"], *tree)
    )


def _each_models_own(builder: Builder) -> Floats:
    """The probabilities that the models state. Each is built for that, and dropped."""
    count, stated = len(builder.scenarios), []
    for position in range(count):
        [model] = builder.build([position])
        stated.append(1 / count if model.probability is None else model.probability)
        report_progress(position + 1, count)
    return in_order(stated, builder.scenarios)


def _shard(
    reopen: Callable[[], AbstractContextManager[Recipe]],
    names: list[Any],
    probabilities: Floats,
    positions: range,
) -> TwoStageProblem:
    with reopen() as recipe:
        if recipe["scenarios"] != names:
            raise InputError(f"{recipe['name']}: it lists other scenarios when it runs again")
        models, own = _builder(recipe).build(positions), names[positions.start : positions.stop]
    for name, model, taken in zip(own, models, probabilities[positions], strict=True):
        stated = 1 / len(names) if model.probability is None else model.probability
        if recipe["probabilities"] is None and not np.isclose(stated, taken, rtol=1e-4, atol=0):
            raise InputError(
                f"scenario '{name}' has probability {stated:g}, but the first and the last suggest that all are"
                " equal; for shards, put an unequal one first, or list them in `probabilities`"
            )
    return assembled(recipe["name"], models, own, shares_of(probabilities[positions]).tolist()).problem
