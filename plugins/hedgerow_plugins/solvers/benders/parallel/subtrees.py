"""One tree searched by several workers, in rounds of equal work so that every run goes the same way."""

import contextlib
import heapq
from collections.abc import Iterator

import attrs
import numpy as np

from hedgerow import Deadline, Pool, Solution, Task, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.parallel.scenarios import CULPRIT, scenario_lps_of
from hedgerow_plugins.solvers.benders.stops import NeedsExtensiveForm
from hedgerow_plugins.solvers.benders.tree.branch_and_cut import Tree
from hedgerow_plugins.solvers.benders.tree.node import Node
from hedgerow_plugins.work import TimeLimitReached

_DEALT = 60  # nodes per part and round: more than it gets through, and few enough to send quickly
# Work per round: short at first, while the parts have most to tell each other, then longer to save messages.
_SHORTEST, _LONGEST = 0.15, 1.0


@attrs.frozen(eq=False)
class _Setup:
    """What a part needs to begin, or to begin again on a new worker."""

    job: Job
    size: float
    interior: Floats | None


@attrs.frozen(eq=False)
class _Subtrees:
    """What goes to a part for one round, and in the same form what comes back."""

    nodes: list[Node]
    cuts: Cuts
    gains: Floats
    costed: list[Solution]
    best: Solution | None
    closed: float = np.inf
    count: int = 0


def search_in_parallel(tree: Tree, pool: Pool, parts: int, known: Cuts, most_nodes: float) -> Iterator[None]:
    """Search the tree to its end; yields after each round. `known` are the cuts that the parts begin with."""
    benders, width = tree.benders, len(tree.benders.request.cost)
    setup = _Setup(attrs.evolve(benders.job, cuts=known), benders.size, benders.interior)
    begun, news, costed = [False] * parts, [known[:0]] * parts, list(benders.costed.values())
    budget = _SHORTEST
    while not tree.done and tree.nodes < most_nodes:
        if benders.deadline.passed:
            raise TimeLimitReached
        nodes = tree.take()
        tree.closed = min([tree.closed, *(node.bound for node in nodes if node.bound >= benders.cutoff)])
        tree.open = nodes = [node for node in nodes if node.bound < benders.cutoff]
        dealt = [nodes[part : parts * _DEALT : parts] for part in range(parts)]
        tasks = [
            Task(
                ("part", part),
                _search_part,
                (
                    None if begun[part] else setup,
                    _Subtrees(dealt[part], news[part], tree.pseudo_costs.gains, costed, benders.best),
                    budget if len(nodes) >= parts else 0.0,
                    benders.deadline,
                ),
                CULPRIT,
            )
            for part in range(parts)
        ]
        answers = pool.map(tasks)
        if any(isinstance(answer, NeedsExtensiveForm) for answer in answers):
            raise NeedsExtensiveForm
        begun = [answer is not None for answer in answers]
        idle = [_Subtrees(own, known[:0], tree.pseudo_costs.gains, [], None) for own in dealt]
        shares: list[_Subtrees] = [answer or same for answer, same in zip(answers, idle, strict=True)]
        tree.open = nodes[parts * _DEALT :] + [node for share in shares for node in share.nodes]
        heapq.heapify(tree.open)
        tree.closed = min(tree.closed, *(share.closed for share in shares))
        tree.pseudo_costs.gains = tree.pseudo_costs.gains + sum(
            share.gains - tree.pseudo_costs.gains for share in shares
        )
        tree.nodes += sum(share.count for share in shares)
        costed = [solution for share in shares for solution in share.costed]
        _remember(benders, costed)
        benders.fresh += [share.cuts for share in shares]
        news = [Cuts.join(width, (other.cuts for other in shares if other is not own)) for own in shares]
        budget = min(budget * 1.2, _LONGEST)
        yield


def _remember(benders: Decomposition, costed: list[Solution]) -> None:
    for solution in costed:
        if solution.first_stage is not None:
            benders.costed[solution.first_stage.tobytes()] = solution
            if benders.admits(solution.first_stage):
                benders.offer(solution)


def _search_part(
    workspace: Workspace, setup: _Setup | None, share: _Subtrees, budget: float, deadline: Deadline
) -> _Subtrees | NeedsExtensiveForm | None:
    """One part's round. None asks for the setup again: the worker is new."""
    if setup:
        problem, lps = scenario_lps_of(workspace)
        workspace.cache["tree"] = Tree(Decomposition(problem, setup.job, lps.separate, setup.size))
        workspace.cache["tree"].benders.interior = setup.interior
    tree: Tree | None = workspace.cache.get("tree")
    if tree is None:
        return None
    benders = tree.benders
    benders.deadline, benders.best = deadline, share.best
    _remember(benders, share.costed)
    tree.open, tree.pseudo_costs.gains, tree.closed, tree.nodes = share.nodes, share.gains.copy(), np.inf, 0
    before, stop = len(benders.costed), benders.work + budget
    try:
        benders.learn(share.cuts)
        with contextlib.suppress(TimeLimitReached):
            while not tree.done and benders.work <= stop:
                tree.step()
    except NeedsExtensiveForm as trouble:
        return trouble
    costed = list(benders.costed.values())[before:]
    return _Subtrees(
        tree.take(), benders.take_fresh(), tree.pseudo_costs.gains, costed, None, tree.closed, tree.nodes
    )
