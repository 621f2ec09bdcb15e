"""One tree searched by several workers, which swap nodes, cuts and designs after each round."""

import contextlib
from collections.abc import Iterator

import attrs

from hedgerow import Deadline, Pool, Solution, Task, Workspace
from hedgerow_plugins.arrays import Floats
from hedgerow_plugins.solvers.benders.cuts.rows import Cuts
from hedgerow_plugins.solvers.benders.decomposition import Decomposition
from hedgerow_plugins.solvers.benders.job import Job
from hedgerow_plugins.solvers.benders.parallel.scenarios import CULPRIT, scenario_lps_of
from hedgerow_plugins.solvers.benders.tree.branch_and_cut import BranchAndCut
from hedgerow_plugins.solvers.search.rounds import run_round
from hedgerow_plugins.solvers.search.tree import Tree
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
class _Share:
    """What goes to a part for one round, and in the same form what comes back: nodes, and the news."""

    tree: Tree
    cuts: Cuts
    costed: list[Solution]
    best: Solution | None = None


def search_in_parallel(
    search: BranchAndCut, pool: Pool, parts: int, known: Cuts, most_nodes: float
) -> Iterator[float]:
    """Search the tree to its end, and yield its bound after each round. The parts begin with the `known` cuts."""
    benders, incumbent, tree = search.benders, search.benders.incumbent, search.end_plunge()
    setup = _Setup(attrs.evolve(benders.job, cuts=known), benders.size, benders.interior)
    setups: list[_Setup | None] = [setup] * parts
    news, costed = [known[:0]] * parts, list(incumbent.costed.values())
    work = _SHORTEST
    while tree.open and tree.nodes < most_nodes:
        if benders.deadline.passed:
            raise TimeLimitReached
        dealt, tasks = tree.deal(parts, _DEALT), []
        for part in range(parts):
            share = _Share(dealt[part], news[part], costed, incumbent.best)
            arguments = setups[part], share, work if len(tree.open) >= parts else 0.0, benders.deadline
            tasks.append(Task(("part", part), _search_part, arguments, CULPRIT))
        answers: list[_Share | None] = run_round(pool, tasks)
        setups = [None if answer else setup for answer in answers]
        shares = [answer or _Share(own, known[:0], []) for answer, own in zip(answers, dealt, strict=True)]
        costed = [solution for share in shares for solution in share.costed]
        _remember(benders, costed)
        tree.merge([share.tree for share in shares], incumbent.cutoff)
        benders.fresh += [share.cuts for share in shares]
        width = len(benders.request.cost)
        news = [Cuts.join(width, (other.cuts for other in shares if other is not own)) for own in shares]
        work = min(work * 1.2, _LONGEST)
        yield search.bound


def _remember(benders: Decomposition, costed: list[Solution]) -> None:
    for solution in costed:
        if solution.first_stage is not None:
            benders.incumbent.record(solution.first_stage, solution)
            if benders.admits(solution.first_stage):
                benders.incumbent.offer(solution)


def _search_part(
    workspace: Workspace, setup: _Setup | None, share: _Share, work: float, deadline: Deadline
) -> _Share | None:
    """One part's round. None asks for the setup again: the worker is new."""
    if setup:
        problem, lps = scenario_lps_of(workspace)
        benders = Decomposition(problem, setup.job, lps.separate, setup.size)
        benders.interior = setup.interior
        workspace.cache["tree"] = BranchAndCut(benders, share.tree)
    search: BranchAndCut | None = workspace.cache.get("tree")
    if search is None:
        return None
    benders, incumbent = search.benders, search.benders.incumbent
    search.tree, benders.deadline, incumbent.best = share.tree, deadline, share.best
    _remember(benders, share.costed)
    before, stop = len(incumbent.costed), benders.work + work
    benders.learn(share.cuts)
    with contextlib.suppress(TimeLimitReached):
        while not search.done and benders.work <= stop:
            search.step()
    return _Share(search.end_plunge(), benders.take_fresh(), list(incumbent.costed.values())[before:])
