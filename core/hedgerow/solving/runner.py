"""One solve from its settings to its result: a chain of transforms, with the engine's runs at its end."""

import contextlib
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Self

import attrs

from hedgerow.base.arrays import Floats
from hedgerow.base.errors import HedgerowError, InputError, PluginError, blame
from hedgerow.base.services import service
from hedgerow.base.stack import with_room
from hedgerow.engine.hedging import first_groups
from hedgerow.engine.run import run, working
from hedgerow.engine.state import RunState
from hedgerow.interfaces.plugin import Plugin, label
from hedgerow.interfaces.solver import SubproblemSolver
from hedgerow.interfaces.workers import Pool
from hedgerow.model.grouping import Grouping
from hedgerow.model.history import Step
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Deadline, Solution, Transfer
from hedgerow.model.result import Result
from hedgerow.registry.config import Config, Settings, layers_of, resolve, resolve_outline
from hedgerow.registry.plugins import PluginSource, Registry
from hedgerow.solving.checkpoint import Checkpoint
from hedgerow.solving.costing import Costing
from hedgerow.solving.results import outcome_of, reconciled, result_of
from hedgerow.solving.transform import Job, Outcome, Transform

_log = logging.getLogger("hedgerow")
_STATING = 2e-6  # seconds for each scenario, that a time limit keeps back for stating and writing the result


class Runner:
    """Works on one problem under one config. The preset chooses anew for each problem that is made from it.

    Attributes:
        config: the layers of settings, with the last on top.
        options: the settings that belong to no plugin.
        reading: the options with which the problem was read.
        error, interrupted: how a run has ended, if not by itself.
    """

    def __init__(
        self,
        problem: TwoStageProblem,
        config: Settings | Sequence[Settings] = None,
        plugins: Iterable[PluginSource] | Registry = (),
        *,
        checkpoint: str | Path | None = None,
        progress: Callable[[Step], None] | None = None,
        started: float | None = None,
    ) -> None:
        """The time limit counts from `started`, a reading of `time.monotonic`; by default from now."""
        self._started = time.monotonic() if started is None else started
        self.problem, self._progress = problem, progress
        self.registry = plugins if isinstance(plugins, Registry) else Registry(plugins)
        self.config: list[Mapping[str, Any]] = service("files").as_read(problem, layers_of(config))
        self.options, self.reading, sections = resolve_outline(problem, self.registry, *self.config)
        self.error: HedgerowError | None = None
        self.interrupted = False
        self._transforms = _transforms_of(self.registry, sections)
        self._checkpoint = Checkpoint(
            Path(checkpoint) if checkpoint else None, problem, self.options, sections
        )
        self._resolved: tuple[TwoStageProblem, Config] | None = None
        self._record: dict[str, Any] | None = None  # of the first run's config
        self._announced = ""
        self._solver: str | None = None
        self._transfers: list[Transfer] = []

    def on(self, problem: TwoStageProblem, **settings: Any) -> Self:
        """A runner for another problem, with its own clock, and with these settings on top."""
        return type(self)(problem, [*self.config, settings], self.registry)

    @property
    def seconds(self) -> float:
        """Since the solve began, with the time of those that it has resumed."""
        return self._checkpoint.earlier_seconds + time.monotonic() - self._started

    def solve(self) -> Result:
        """As the settings ask. An interrupt gives the best so far, and so does the `result` of an error."""
        asked = [each for each in self._transforms if each.scope == "solve"]
        return self._finished(self._through(asked, self._search, self._job(None)))

    def solve_plainly(self, start: Floats | None = None) -> Result:
        """The problem as it stands, whatever the settings fix, weigh or hold out. An interrupt is raised."""
        result = self._finished(self._search(self._job(start)))
        if self.interrupted:
            raise KeyboardInterrupt
        return result

    @contextlib.contextmanager
    def costing(self, problem: TwoStageProblem | None = None) -> Iterator[Costing]:
        """A solver at work on this problem, or on one that was made from it, for as long as the block lasts.

        On a tree, a design is what to decide now. To cost it, the later stages are planned anew.
        """
        problem = problem or self.problem
        if problem.tree:
            yield service("analysis").replanning(self, problem)
            return
        regular, undo = self._regular(problem)
        with working(regular, self._config_for(regular).limited(None), self.registry) as solve:
            yield Costing(solve, undo)

    def _first_groups(self) -> tuple[Config, Grouping]:
        """The config of a run on the problem, and the groups that it would begin with."""
        regular, _ = self._regular(self.problem)
        config = self._config_for(regular)
        with working(regular, config, self.registry) as solve:
            return config, first_groups(config, solve).grouping

    def _regular(self, problem: TwoStageProblem) -> tuple[TwoStageProblem, Callable[[Solution], Solution]]:
        """The problem as solvers take it, with the same designs and costs; and what turns its solutions back."""
        job, applied = attrs.evolve(self._job(None), problem=problem), []
        for transform in (each for each in self._transforms if each.scope == "costing"):
            with blame(label(transform)):
                changed = transform.apply(job)
            applied += [(transform, job)] if changed.problem is not job.problem else []
            job = changed

        def undo(solution: Solution) -> Solution:
            for transform, before in reversed(applied):
                solution = transform.undo(solution, before)
            return solution

        return job.problem, undo

    @contextlib.contextmanager
    def pool(self) -> Iterator[Pool]:
        """The config's workers, each of which holds the problem."""
        executor = self._config_for(self.problem).executor
        with blame(label(executor)):
            workers = executor.start(self.problem, self.options.workers)
        with contextlib.closing(workers):
            yield Pool(workers)

    def remember(self, plugin: Plugin, problem: TwoStageProblem, notes: Mapping[str, Any]) -> None:
        """Keep JSON data on a plugin's work on a problem in the checkpoint, if there is one."""
        self._checkpoint.remember(label(plugin), problem, notes, self.seconds)

    def recall(self, plugin: Plugin, problem: TwoStageProblem) -> Mapping[str, Any]:
        """What `remember` last kept for this problem; empty if nothing."""
        return self._checkpoint.recall(label(plugin), problem)

    def resumes(self, problem: Callable[[], TwoStageProblem]) -> bool:
        """Whether the checkpoint holds a run on this problem, which is made only if it holds any."""
        return self._checkpoint.has_run and self._checkpoint.holds_run_on(problem())

    def record(self) -> dict[str, Any]:
        """Every setting as a result records it: those of the first run, or before that, of the problem as given."""
        return self._record or self._config_for(self.problem).record()

    def result_of(self, outcome: Outcome) -> Result:
        facts = {
            "config": self.record(),
            "seconds": self.seconds,
            "phase_seconds": dict(self._checkpoint.phase_seconds),
            "handovers": list(self._transfers),
        }
        return result_of(outcome, facts)

    def _job(self, start: Floats | None) -> Job:
        limit = math.inf if self.options.time_limit is None else self.options.time_limit
        limit -= _STATING * self.problem.scenario_count
        return Job(
            self.problem, self.options, self, Deadline(limit - (time.monotonic() - self._started)), start
        )

    def _finished(self, outcome: Outcome) -> Result:
        result = self.result_of(outcome)
        if self.error:
            self.error.result = result
            raise self.error
        return result

    def _search(self, job: Job) -> Outcome:
        """One run, after the transforms that only restate its problem."""
        restating = [each for each in self._transforms if each.scope != "solve"]
        return with_room(lambda: self._through(restating, partial(self._run, job.problem), job))

    def _through(self, transforms: Sequence[Transform], last: Callable[[Job], Outcome], job: Job) -> Outcome:
        """Give the job to the first transform. Only what that raises itself is blamed on it."""
        if not transforms:
            return last(job)
        passing: list[Exception] = []

        def inner(changed: Job) -> Outcome:
            if job.problem.tree and not changed.problem.tree and not transforms[0].cuts_trees:
                raise InputError(
                    f"{label(transforms[0])} does not work on a scenario tree: it has made a second stage"
                    " without the tree, in which each scenario would know its future"
                )
            if (
                job.problem.is_quadratic
                and not changed.problem.is_quadratic
                and not transforms[0].replaces_squares
            ):
                raise InputError(
                    f"{label(transforms[0])} does not work with quadratic costs: it has left them out"
                )
            try:
                return self._through(transforms[1:], last, changed)
            except Exception as error:
                passing.append(error)
                raise

        try:
            outcome, fault = reconciled(transforms[0].solve(job, inner))
        except Exception as error:
            if error in passing or isinstance(error, MemoryError):
                raise
            with blame(label(transforms[0])):
                raise
        if fault:
            self.error = PluginError(f"{label(transforms[0])} {fault}")
        return outcome

    def _run(self, stated: TwoStageProblem, job: Job) -> Outcome:
        """`stated` is the problem before it was restated, by which a checkpoint knows the run."""
        if job.problem.maximize:
            raise InputError("the engine takes only minimisations, and no transform has made this one")
        if job.problem.tree:
            raise InputError("the engine takes only two stages, and no transform has cut this tree")
        if job.problem.is_quadratic:
            raise InputError(
                "the engine takes only linear costs, and no transform has replaced these squares"
            )
        asked, remaining = self._config_for(job.problem), job.deadline.remaining
        limit = None if remaining == math.inf else time.monotonic() - self._started + remaining
        config = attrs.evolve(
            asked, options=attrs.evolve(asked.options, gap=job.options.gap, time_limit=limit)
        )
        state = RunState(label(config.solver), self._started, offset=job.problem.offset, spread=job.spread)
        if progress := self._progress:
            state.observers.append(lambda step: progress(job.restate(step)))
        self._announce(config)
        saver = self._checkpoint.begin_run(stated, config, state)
        ending = run(job.problem, config, self.registry, state, job.start, saver)
        self.error = self.error or ending.error
        self.interrupted |= ending.reason == "interrupted"
        self._transfers += [each for each in ending.transfers if each not in self._transfers]
        self._record = self._record or {**asked.record(), "workers": ending.workers}
        return outcome_of(job, config, state, ending)

    def _config_for(self, problem: TwoStageProblem) -> Config:
        if self._resolved is None or self._resolved[0] is not problem:
            config = resolve(problem.linear_part(), self.registry, *self.config)
            self._resolved = problem, self._with_squares(config) if problem.is_quadratic else config
        return self._resolved[1]

    def _with_squares(self, config: Config) -> Config:
        """For costing quadratic costs: with the config's own solver if that takes them, or else the first that does."""
        if config.solver.takes_quadratic:
            return config
        solvers: dict[str, Any] = dict(self.registry.of_role(SubproblemSolver.role))
        name = next(name for name, cls in solvers.items() if cls.takes_quadratic)
        return attrs.evolve(config, solver=self.registry.create(SubproblemSolver, name), accepted=True)

    def _announce(self, config: Config) -> None:
        """Say which solver runs, and say so again if a further run has another."""
        name = config.solver.name
        if self._solver not in (None, name):
            transfer = Transfer(
                str(self._solver), name, "that suits the changed model of a further run better"
            )
            self._transfers.append(transfer)
            _log.info("%s", transfer)
        line = f"preset {config.options.preset}, solver '{name}': {config.note}"
        if line != self._announced:
            _log.info("%s", line)
        self._solver, self._announced = name, line


def _transforms_of(registry: Registry, sections: Mapping[str, Any]) -> list[Transform]:
    """All that are registered and can run, or that have settings; in the order in which a job meets them."""
    classes = registry.of_role(Transform.role)
    names = [name for name, cls in classes.items() if name in sections or not cls.unavailable()]
    made = [registry.create(Transform, name, sections.get(name)) for name in names]
    return sorted(made, key=lambda each: each.position)
