"""The phases of a run, in their order: start, hedge, restrict and close."""

from collections.abc import Callable

import numpy as np

from hedgerow.base.arrays import Floats
from hedgerow.engine.candidates import bounds_at
from hedgerow.engine.hedging import Hedging, first_groups
from hedgerow.engine.race import Decided, Outpaced, Race
from hedgerow.engine.subproblems import Subproblems
from hedgerow.interfaces.solver import SubproblemSolver
from hedgerow.model.history import Iteration
from hedgerow.model.requests import Status
from hedgerow.registry.config import Config

_FIRST_DESIGNS = 0.7  # share of the time that the solver's first designs may take


class Engine:
    """Runs the phases on a minimisation. All that it finds goes to the run's state, so it may stop anywhere."""

    def __init__(self, config: Config, solve: Subproblems, given: Floats | None = None) -> None:
        self._given = given
        self._config, self._options = config, config.options
        self._solve, self._problem, self._state = solve, solve.problem, solve.state

    def run(self) -> None:
        with self._state.in_phase("start"):
            self._start()
        if rival := self._races() and self._config.rival:
            try:
                with Race(self._solve, rival, self._options.race):
                    self._search_in_race(rival)
            except Decided as decided:
                self._take_over_from_race(decided)
        else:
            self._search()
        self._solve.challenge_bound()

    def _races(self) -> bool:
        """Who wins a race depends on the clock, so it takes a run that already does, or the user's word."""
        options, solve = self._options, self._solve
        timed = options.race.always or options.time_limit is not None
        possible = options.close.enabled and solve.session.pool.count > 1
        return timed and possible and self._config.rival != self._config.solver and not solve.over

    def _search_in_race(self, rival: SubproblemSolver) -> None:
        try:
            self._search()
        except Outpaced:
            if hedging := self._state.hedging:
                hedging.stop_reason = hedging.stop_reason or "outpaced"
            self._solve.relay.relieve(
                self._options.race.relief, f"'{rival.name}' has left it behind in the race"
            )
            self._phase("close", self._close, again=True)

    def _take_over_from_race(self, decided: Decided) -> None:
        """The deciding design may yet turn out dearer than was said, or a verdict false. Then the search goes on."""
        hedging = self._state.hedging
        if hedging and hedging.iteration and not hedging.stop_reason:
            hedging.stop_reason = "gap"
        if decided.verdict:
            self._solve.settle(decided.verdict)
        self._search()

    def _search(self) -> None:
        options = self._options
        if options.hedge.enabled:
            leads_to_phase_2 = options.restrict.enabled and not options.restrict.every
            self._phase("hedge", self._hedge, again=not leads_to_phase_2)
        if options.hedge.enabled and options.restrict.enabled and not options.restrict.every:
            self._phase("restrict", self._restrict, again=not options.close.enabled)
        if options.close.enabled:
            self._phase("close", self._close, again=True)

    def _phase(self, name: str, step: Callable[[], None], again: bool) -> None:
        """Run a phase, unless there is no need or no time.

        A resumed run may ask for a tighter gap. It then repeats the phase that proved the gap or was cut short,
        and one for which `again` is set: the last, or hedging that is a search in its own right.
        """
        solve, state = self._solve, self._state
        solve.confirm_proof()
        if solve.over or name in state.finished:
            return
        with state.in_phase(name):
            step()
            if not again and not solve.over and not solve.best_is_proved:
                state.finished.append(name)
            solve.confirm_proof()

    def _start(self) -> None:
        """Try a given design, and the model's own first ones, or else the solver's.

        Failing those, where opening more never hurts, open everything. That is then a first solution, or
        proves that there is none. A run that neither guesses nor hedges leaves even that to its search.
        """
        solve, state = self._solve, self._state
        first, structure = self._problem.first_stage, self._problem.structure
        solve.restore_recourse()
        guess = self._options.guess and not state.incumbent
        given = None if self._given is None else np.clip(self._given, first.lower, first.upper)
        if given is not None:
            solve.try_candidate(given)
        for design in structure.formulation.first_designs(self._problem) if guess else ():
            if given is not None and not state.incumbent:  # it no longer serves, so add to it
                solve.try_candidate(np.maximum(given, design))
            solve.try_candidate(design)
        if guess and not state.incumbent:
            for design in solve.relay.first_designs(solve.deadline(_FIRST_DESIGNS)):
                solve.try_candidate(design)
        wanted = self._options.guess or self._options.hedge.enabled
        if wanted and structure.monotone and np.isfinite(first.upper).all() and not state.incumbent:
            widest = solve.try_candidate(first.upper)
            if widest.status is Status.INFEASIBLE:
                solve.settle(Status.INFEASIBLE, checked=True)

    def _hedge(self) -> None:
        Hedging(self._config, self._solve, self._restrict_between).run()

    def _restrict(self) -> None:
        """A consensus may allow no design. If no closing phase follows, all variables are then freed here."""
        solve, options = self._solve, self._options
        self._solve_restricted()
        has_fixed = bool(self._state.hedging and self._state.hedging.iteration)
        if has_fixed and self._state.best is None and not options.close.enabled and not solve.over:
            solve.search(effort=options.restrict.effort, deadline=solve.deadline())
        solve.cost_pending()

    def _restrict_between(self) -> None:
        with self._state.in_phase("restrict"):
            self._solve_restricted()

    def _solve_restricted(self) -> None:
        """Phase 2: fix what the groups agree on, and solve for all scenarios with the original costs."""
        restrict, closes = self._options.restrict, self._options.close.enabled
        last = self._state.hedging and self._state.hedging.iteration
        if not last and closes:
            return
        bounds = {}
        if last:
            bounds = bounds_at(self._problem, self._values_to_fix(last))
        deadline = self._solve.deadline(restrict.share if closes or restrict.every else 1.0)
        self._solve.search(effort=restrict.effort, deadline=deadline, **bounds)

    def _values_to_fix(self, last: Iteration) -> Floats:
        """NaN for a variable that stays free. On a tree, the best design may also agree with a node's only group."""
        first, best = self._problem.first_stage, self._state.best
        agreed = last.agreed_values(first)
        if not self._options.restrict.near_best:
            return agreed
        if best is None or best.first_stage is None:
            return np.where(first.integer, agreed, np.nan)
        groups = np.where(last.contested, last.first_stages[0], last.mean)
        return np.where(first.integer & last.consensus & (groups == best.first_stage), groups, np.nan)

    def _close(self) -> None:
        """Free every variable, and work until the gap is proved."""
        solve, state = self._solve, self._state
        if solve.session.uses_groups:
            state.hedging = state.hedging or first_groups(self._config, solve)
        if state.hedging:
            solve.use_groups(state.hedging.grouping, state.hedging.vectors)
        solve.search(deadline=solve.deadline())
        solve.cost_pending()
