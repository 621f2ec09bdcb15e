"""A run's state on disk: one zip of plain arrays, replaced in one step."""

import hashlib
import io
import json
import time
import warnings
import zipfile
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from hedgerow.base.arrays import State
from hedgerow.base.errors import HedgerowWarning, InputError, blame
from hedgerow.base.files import check_writable, write_file
from hedgerow.engine.state import HedgingState, RunState
from hedgerow.interfaces.solver import Session
from hedgerow.model.grouping import Grouping
from hedgerow.model.history import Iteration, Step
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.requests import Solution, Status
from hedgerow.registry.config import Config

FORMAT_VERSION = 1
FILE_NAME = "checkpoint.npz"
_REVISION = 2  # within the format version; files with none may hold a false bound on integer recourse
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


def fingerprint(problem: TwoStageProblem) -> str:
    """A hash of all that decides a problem's answer. Format version 1 depends on its exact recipe."""
    first, second = problem.first_stage, problem.second_stage
    digest = hashlib.sha256(json.dumps([first.names, problem.maximize]).encode())
    parts: list[Any] = [
        problem.offset,
        problem.probabilities,
        first.cost,
        first.lower,
        first.upper,
        first.integer,
    ]
    parts += [first.rows.lower, first.rows.upper, second.cost, second.lower, second.upper, second.integer]
    parts += [second.row_lower, second.row_upper, second.offset]
    for matrix in (first.rows.matrix, *second.technology, *second.recourse):
        entries = sparse.coo_array(matrix, copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        parts += [entries.row, entries.col, entries.data]
    for part in parts:
        digest.update(repr(np.shape(part)).encode())
        digest.update((np.asarray(part, dtype="<f8") + 0.0).tobytes())
    return digest.hexdigest()


class Checkpoint:
    """Fills the run's state from the folder's checkpoint, if there is one, and saves it as it changes."""

    def __init__(self, folder: Path, problem: TwoStageProblem, config: Config, state: RunState) -> None:
        self._path, self._problem, self._state = folder / FILE_NAME, problem, state
        record = config.record()
        self._identity = {
            "format_version": FORMAT_VERSION,
            "revision": _REVISION,
            "fingerprint": fingerprint(problem),
            "problem": problem.name,
            "solver": config.solver.name,
            "strategy": [record[key] for key in ("statistic", "grouper", "penalty", "seed")],
        }
        self._groupers = dict(
            zip(("grouper", "regrouper"), (own.name for own in config.groupers), strict=False)
        )
        self._solver_state: State = {}
        self._session: Session | None = None
        self._next_save = 0.0
        if self._path.exists():
            self._load()
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot keep a checkpoint there: {error.strerror}") from None
        check_writable(self._path)

    def attach(self, session: Session) -> None:
        if self._solver_state:
            with blame(self._state.solver):
                session.restore(self._solver_state)
        self._session = session
        self._state.observers.append(lambda _: self.save() if time.monotonic() >= self._next_save else None)
        if self._state.steps:
            self._state.record()

    def save(self) -> None:
        """Write now. The next automatic save waits long enough to keep saving under 5% of the run."""
        began, state, hedging, best = (
            time.monotonic(),
            self._state,
            self._state.hedging,
            self._state.incumbent,
        )
        with blame(state.solver):
            arrays = _prefixed("solver", self._session.save() if self._session else self._solver_state)
        if best:
            own = {
                "first_stage": best.first_stage,
                "recourse": best.recourse,
                "scenario_costs": best.scenario_costs,
            }
            arrays |= _prefixed("incumbent", own)
        if pending := state.pending:
            arrays |= _prefixed(
                "pending", {"first_stage": pending.first_stage, "objective": pending.objective}
            )
        meta: dict[str, Any] = {
            **self._identity,
            "objective": state.objective,
            "bound": state.bound,
            "seconds": state.seconds,
            "phase_seconds": state.phase_seconds,
            "finished": state.finished,
            "steps": [attrs.astuple(step) for step in state.steps],
        }
        if hedging and (last := hedging.iteration):
            meta["hedging"] = [last.grouping.groups, last.number, last.tolerance, hedging.stop_reason]
            own = {"vectors": hedging.vectors, "steady": hedging.steady, "first_stages": last.first_stages}
            arrays |= _prefixed("hedging", own) | _prefixed("penalty", hedging.penalty_state)
            for prefix, name in self._groupers.items():
                arrays |= _prefixed(prefix, hedging.memories.get(name, {}))
        buffer = io.BytesIO()
        np.savez(
            buffer, allow_pickle=False, meta=np.frombuffer(json.dumps(meta).encode(), np.uint8), **arrays
        )
        try:
            write_file(self._path, buffer.getvalue())
        except InputError as error:
            warnings.warn(f"no checkpoint was saved: {error}", HedgerowWarning, stacklevel=2)
        self._next_save = time.monotonic() + 20 * (time.monotonic() - began)

    def _load(self) -> None:
        problem = self._problem
        try:
            with self._path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            meta = json.loads(arrays["meta"].tobytes())
            if meta["format_version"] != FORMAT_VERSION:
                fault = (
                    f"it has format version {meta['format_version']}; this hedgerow reads {FORMAT_VERSION}"
                )
            elif meta["fingerprint"] == self._identity["fingerprint"]:
                self._restore(meta, arrays)
                return
            elif meta["fingerprint"] in map(fingerprint, problem.structure.formulation.equivalents(problem)):
                arrays.pop("incumbent.recourse", None)  # its variables are those of the other formulation
                self._restore(meta, arrays)
                return
            else:
                fault = f"it belongs to another problem, or to other data ('{meta['problem']}')"
        except _DAMAGE as error:
            fault = f"it is damaged ({type(error).__name__})"
        raise InputError(f"{self._path}: cannot resume from this checkpoint: {fault}. Name another folder")

    def _restore(self, meta: dict[str, Any], arrays: State) -> None:
        state = self._state
        trusted = "revision" in meta or not self._problem.second_stage.integer.any()
        state.bound, state.earlier_seconds = meta["bound"] if trusted else None, meta["seconds"]
        state.phase_seconds = meta["phase_seconds"]
        if meta["objective"] is not None:
            state.incumbent = Solution(
                Status.OPTIMAL, objective=meta["objective"], **_section("incumbent", arrays)
            )
        if pending := _section("pending", arrays):
            state.pending = Solution(Status.FEASIBLE, pending["first_stage"], float(pending["objective"]))
        if meta["solver"] == self._identity["solver"]:
            self._solver_state = _section("solver", arrays)
        # Under another strategy hedging starts afresh; the incumbent, the bound and the cuts still hold.
        resumed = "hedging" in meta and meta["strategy"] == self._identity["strategy"]
        for phase, seconds, objective, bound, number, apart, mean, *more in meta["steps"]:
            extra: Any = (number, apart, tuple(mean), *more) if resumed and number else ()
            state.steps.append(Step(phase, seconds, objective, bound if trusted else None, *extra))
        if resumed:
            groups, number, tolerance, stop_reason = meta["hedging"]
            own, grouping = _section("hedging", arrays), Grouping(groups, self._problem.probabilities)
            state.finished = meta["finished"]
            state.hedging = HedgingState(
                own["vectors"],
                grouping,
                own["steady"],
                Iteration(number, grouping, own["first_stages"], tolerance),
                {name: _section(prefix, arrays) for prefix, name in self._groupers.items()},
                _section("penalty", arrays),
                stop_reason=stop_reason,
            )


def _prefixed(prefix: str, arrays: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}.{name}": values for name, values in arrays.items() if values is not None}


def _section(prefix: str, arrays: State) -> dict[str, Any]:
    return {
        name.partition(".")[2]: values for name, values in arrays.items() if name.startswith(f"{prefix}.")
    }
