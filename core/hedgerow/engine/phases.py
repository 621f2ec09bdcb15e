"""Progressive hedging over groups of scenarios, composed from plugins. It names no strategy."""

import attrs
import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.engine.consensus import candidates, fixed_bounds
from hedgerow.engine.state import HedgingState
from hedgerow.engine.subproblems import Subproblems
from hedgerow.interfaces.strategies import Penalties
from hedgerow.model.history import History, Iteration
from hedgerow.model.requests import Deadline, Status
from hedgerow.registry import checked_calls
from hedgerow.registry.config import Config


class Engine:
    """Runs the phases on a minimisation. All that it finds goes to the run's state, so it may stop anywhere."""

    def __init__(self, config: Config, solve: Subproblems, given: Floats | None = None) -> None:
        self.given = given
        self.config, self.options, self.solve = config, config.options, solve
        self.problem, self.state = solve.problem, solve.state

    def run(self) -> None:
        options, state = self.options, self.state
        for phase, enabled, step in [
            ("start", True, self.start),
            ("hedge", options.hedge.enabled, self.hedge),
            ("restrict", options.restrict.enabled and options.hedge.enabled, self.restrict),
            ("close", options.close.enabled, self.close),
        ]:
            proved = options.close.enabled and self.solve.proved
            if phase != "start" and (proved or self.solve.deadline().passed):
                break
            if enabled and phase not in state.finished:
                with state.in_phase(phase):
                    step()
                    # The last phase is never finished: a resumed run may ask for a tighter gap.
                    followed = phase == "hedge" or (phase == "restrict" and options.close.enabled)
                    if followed and not self.solve.deadline().passed:
                        state.finished.append(phase)
        self.solve.challenge_bound()

    def start(self) -> None:
        """Try a given design, and the model's own first ones.

        Failing those, where opening more never hurts, open everything. That is then a first solution, or
        proves that there is none.
        """
        first, structure = self.problem.first_stage, self.problem.structure
        self.solve.refuse_contradiction()
        self.solve.restore_recourse()
        guess = self.options.guess and not self.state.incumbent
        given = None if self.given is None else np.clip(self.given, first.lower, first.upper)
        if given is not None:
            self.solve.try_candidate(given)
        for design in structure.formulation.first_designs(self.problem) if guess else ():
            if given is not None and not self.state.incumbent:  # it no longer serves, so add to it
                self.solve.try_candidate(np.maximum(given, design))
            self.solve.try_candidate(design)
        if structure.monotone and np.isfinite(first.upper).all() and not self.state.incumbent:
            widest = self.solve.try_candidate(first.upper)
            if widest.status is Status.INFEASIBLE:
                self.solve.settle(Status.INFEASIBLE, widest)

    def group(self) -> HedgingState:
        """Split the scenarios into groups, which all begin with the original costs."""
        problem, grouper, cost = self.problem, self.config.grouper, self.problem.first_stage.cost
        vectors = np.zeros((problem.scenario_count, 1))
        if grouper.uses_vectors:
            vectors = checked_calls.vectors(self.config.statistic, problem, self.solve.alone)
        grouping = checked_calls.grouping(grouper, vectors, problem.probabilities, self.options.seed)
        return HedgingState(
            vectors, grouping, Penalties(np.tile(cost, (len(grouping.groups), 1))), np.zeros(len(cost))
        )

    def hedge(self) -> None:
        """Phase 1: solve the groups, cost what they suggest, and steer them together until a rule fires."""
        state = self.state
        deadline = self.solve.deadline(self.options.hedge.share)
        hedging = state.hedging = state.hedging or self.group()
        self._announce(hedging)
        hedging.stop_reason = None
        while hedging.stop_reason is None:
            if hedging.iteration:
                self._steer(hedging, hedging.iteration)
            iteration = self._solve_groups(hedging, deadline)
            if iteration is None:
                hedging.stop_reason = "time_limit" if deadline.passed else "unsolved_group"
                return
            for candidate in candidates(self.problem, iteration):
                self.solve.try_candidate(candidate)
            hedging.iteration, hedging.steady = iteration, (hedging.steady + 1) * iteration.consensus
            state.record(iteration)
            history = History(
                tuple(step for step in state.steps if step.iteration),
                self.options.gap,
                self.solve.absolute_gap,
            )
            reason = checked_calls.stop_reason(self.config.stopping, history)
            hedging.stop_reason = reason or ("time_limit" if deadline.passed else None)

    def restrict(self) -> None:
        """Phase 2: fix what the groups agree on, and solve for all scenarios with the original costs."""
        options, last = self.options, self.state.hedging and self.state.hedging.iteration
        if last or not options.close.enabled:
            bounds = fixed_bounds(self.problem, last, last.consensus) if last else {}
            deadline = self.solve.deadline(options.restrict.share if options.close.enabled else 1.0)
            self.solve.search(None, effort=options.restrict.effort, deadline=deadline, **bounds)

    def close(self) -> None:
        """Free every variable, and work until the gap is proved."""
        if self.solve.session.uses_groups:
            self.state.hedging = self.state.hedging or self.group()
        if self.state.hedging:
            self._announce(self.state.hedging)
        options, solve = self.options, self.solve
        # Who wins a race depends on the clock, as does any run under a time limit.
        races = (options.race.always or options.time_limit is not None) and solve.session.pool.count > 1
        if races and self.config.rival and self.config.rival != self.config.solver:
            solve.search(self.config.rival, deadline=solve.deadline())
            if solve.proved or solve.deadline().passed:
                return
        solve.search(deadline=solve.deadline())

    def _solve_groups(self, hedging: HedgingState, deadline: Deadline) -> Iteration | None:
        """The next iteration; None if some group has no solution, now or from before."""
        hedge, last, penalties = self.options.hedge, hedging.iteration, hedging.penalties
        starts = last.first_stages if last else None
        bounds = (
            fixed_bounds(self.problem, last, hedging.steady >= hedge.fix_after)
            if last and hedge.fix_after
            else {}
        )
        if penalties.bound_costs is not None:
            self.solve.groups(hedging.grouping, penalties.bound_costs, starts, deadline=deadline)
        solutions = self.solve.groups(
            hedging.grouping,
            penalties.costs,
            starts,
            proximal=penalties.proximal,
            deadline=deadline,
            **bounds,
        )
        stages = [solution.first_stage for solution in solutions]
        if starts is not None:
            stages = [old if new is None else new for old, new in zip(starts, stages, strict=True)]
        if any(stage is None for stage in stages):
            return None
        return Iteration(last.number + 1 if last else 1, hedging.grouping, stages, hedge.tolerance)

    def _steer(self, hedging: HedgingState, last: Iteration) -> None:
        """Let the grouper regroup, then let the penalty set each group's next objective."""
        grouping, memory = checked_calls.regrouping(
            self.config.grouper, hedging.vectors, last, hedging.memory
        )
        changed = grouping.groups != last.grouping.groups
        if changed:
            stages = grouping.to_groups(last.grouping.to_scenarios(last.first_stages))
            last = attrs.evolve(last, grouping=grouping, first_stages=stages)
        penalties = checked_calls.penalties(self.config.penalty, self.problem, last, hedging.penalties.state)
        hedging.grouping, hedging.memory, hedging.iteration, hedging.penalties = (
            grouping,
            memory,
            last,
            penalties,
        )
        if changed:
            self._announce(hedging)

    def _announce(self, hedging: HedgingState) -> None:
        self.solve.relay.use_groups(hedging.grouping, hedging.vectors)
