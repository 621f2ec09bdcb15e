"""A solve's state on disk: one zip of plain arrays, replaced in one step.

It holds the latest run's snapshot, and the notes with which transforms find their way back to that run.
"""

import hashlib
import io
import json
import time
import warnings
import zipfile
import zlib
from collections.abc import Callable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.base.arrays import State
from hedgerow.base.errors import HedgerowWarning, InputError
from hedgerow.base.files import check_writable, write_file
from hedgerow.engine.snapshot import Snapshots
from hedgerow.engine.state import RunState
from hedgerow.model.problem import TwoStageProblem
from hedgerow.model.sides import SideTable
from hedgerow.registry.config import Config
from hedgerow.registry.options import plain
from hedgerow.registry.run_options import Options

FORMAT_VERSION = 1
FILE_NAME = "checkpoint.npz"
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
    parts += [second.stated("row_lower"), second.stated("row_upper"), second.offset]
    for matrix in (first.rows.matrix, *second.technology, *second.recourse):
        entries = sparse.coo_array(matrix, copy=True)
        entries.sum_duplicates()
        entries.eliminate_zeros()
        parts += [entries.row, entries.col, entries.data]
    parts += [second.tree.nodes, second.tree.stages] if second.tree else []
    if problem.is_quadratic:
        parts += [0.0 if stage.quadratic is None else stage.quadratic for stage in (first, second)]
    for part in parts:
        digest.update(repr(np.shape(part)).encode())
        is_table = isinstance(part, SideTable)  # which need not be filled in all at once
        for block in (part[at : at + 1000] for at in range(0, len(part), 1000)) if is_table else [part]:
            digest.update((np.asarray(block, dtype="<f8") + 0.0).tobytes())
    return digest.hexdigest()


class Checkpoint:
    """With no folder it keeps nothing but the time that the solve's phases have taken.

    A file without the key `solve` is from a release that saved one run and no more. That run must be the first.
    """

    def __init__(
        self, folder: Path | None, problem: TwoStageProblem, options: Options, transforms: Mapping[str, Any]
    ) -> None:
        self.earlier_seconds = 0.0
        self.phase_seconds: dict[str, float] = {}
        self.has_run = False  # whether a saved run is still to be resumed
        self._path = None if folder is None else folder / FILE_NAME
        self._fingerprint = lru_cache(maxsize=2)(fingerprint)
        self._meta: dict[str, Any] = {"format_version": FORMAT_VERSION, "fingerprint": None}
        self._arrays: State = {}
        self._next_save = 0.0
        if folder is None or self._path is None:
            return
        self._solve: dict[str, Any] = {
            "fingerprint": self._fingerprint(problem),
            "asked": _asked(options, transforms),
            "notes": {},
        }
        if self._path.exists():
            self._load(self._path, problem)
        self._name = problem.name
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot keep a checkpoint there: {error.strerror}") from None
        check_writable(self._path)

    def holds_run_on(self, problem: TwoStageProblem) -> bool:
        return self._is_of(self._meta["fingerprint"], problem)

    def begin_run(self, problem: TwoStageProblem, config: Config, state: RunState) -> Snapshots | None:
        """Fill the state from the saved run, if this is that run. Returns what saves it from now on."""
        state.earlier_seconds, state.phase_seconds = self.earlier_seconds, self.phase_seconds
        if self._path is None:
            return None
        snapshots = Snapshots(config, state, self._saver(self._fingerprint(problem), state))
        if self.has_run and self.holds_run_on(problem):
            same_variables = self._meta["fingerprint"] == self._fingerprint(problem)
            # Those releases could prove too much of integer recourse, after a start.
            trusted = "solve" in self._meta or not problem.second_stage.integer.any()
            try:
                snapshots.restore(self._meta, self._arrays, problem, same_variables, trusted)
            except _DAMAGE as error:
                raise self._refusal(f"it is damaged ({type(error).__name__})") from None
        elif self.has_run and "solve" not in self._meta:
            raise self._of_another_problem()
        self.has_run = False
        return snapshots

    def remember(
        self, owner: str, problem: TwoStageProblem, notes: Mapping[str, Any], seconds: float
    ) -> None:
        if self._path:
            self._solve["notes"][owner] = {"fingerprint": self._fingerprint(problem), **plain(notes)}
            if not self.has_run:  # or the run that is about to be resumed will save them
                self._write(self._path, seconds)

    def recall(self, owner: str, problem: TwoStageProblem) -> Mapping[str, Any]:
        notes = self._solve["notes"].get(owner) if self._path else None
        return notes if notes and self._is_of(notes["fingerprint"], problem) else {}

    def _saver(self, run: str, state: RunState) -> Callable[[Callable[[], tuple[Any, State]], bool], None]:
        def save(snapshot: Callable[[], tuple[Any, State]], now: bool) -> None:
            """Unless it must be `now`, a save waits long enough to keep saving under 5% of the run."""
            began = time.monotonic()
            if self._path and (now or began >= self._next_save):
                meta, self._arrays = snapshot()
                self._meta = {**meta, "format_version": FORMAT_VERSION, "fingerprint": run}
                self._write(self._path, state.seconds)
                self._next_save = time.monotonic() + 20 * (time.monotonic() - began)

        return save

    def _write(self, path: Path, seconds: float) -> None:
        own = {
            "problem": self._name,
            "solve": self._solve,
            "seconds": seconds,
            "phase_seconds": self.phase_seconds,
        }
        meta, buffer = json.dumps(self._meta | own).encode(), io.BytesIO()
        np.savez(buffer, allow_pickle=False, meta=np.frombuffer(meta, np.uint8), **self._arrays)
        try:
            write_file(path, buffer.getvalue())
        except InputError as error:
            warnings.warn(f"no checkpoint was saved: {error}", HedgerowWarning, stacklevel=2)

    def _load(self, path: Path, problem: TwoStageProblem) -> None:
        try:
            with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                arrays = {name: archive[name] for name in archive.files}
            meta = self._meta = json.loads(arrays.pop("meta").tobytes())
            if meta["format_version"] == FORMAT_VERSION:
                self.earlier_seconds, self.phase_seconds = meta["seconds"], meta["phase_seconds"]
                self._arrays, self.has_run = arrays, meta["fingerprint"] is not None
                saved = {key: meta.get("solve", self._solve)[key] for key in self._solve}
        except _DAMAGE as error:
            raise self._refusal(f"it is damaged ({type(error).__name__})") from None
        if (version := meta["format_version"]) != FORMAT_VERSION:
            raise self._refusal(f"it has format version {version}; this hedgerow reads {FORMAT_VERSION}")
        if not self._is_of(saved["fingerprint"], problem):
            raise self._of_another_problem()
        for key, now in self._solve["asked"].items():
            then = saved["asked"].get(key)
            if then != now:
                raise self._refusal(f"it belongs to another problem: its {key} was {then}, and is now {now}")
        self._solve["notes"] = saved["notes"]

    def _is_of(self, saved: str, problem: TwoStageProblem) -> bool:
        """Whether a fingerprint is the problem's own, or that of another statement of it."""
        others = problem.structure.formulation.equivalents(problem)
        return saved == self._fingerprint(problem) or saved in map(fingerprint, others)

    def _of_another_problem(self) -> InputError:
        return self._refusal(
            f"it belongs to another problem, or to other data ('{self._meta.get('problem')}')"
        )

    def _refusal(self, fault: str) -> InputError:
        return InputError(f"{self._path}: cannot resume from this checkpoint: {fault}. Name another folder")


def _asked(options: Options, transforms: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that change what is solved for. Reliability does not: it goes on from any solve's design."""
    weight = 0.5 if options.cvar_weight is None else options.cvar_weight
    asked = {
        "fix": options.fix or None,
        "cvar": {"alpha": options.cvar, "weight": weight} if options.cvar is not None and weight else None,
        "holdout": {"share": options.holdout, "seed": options.seed} if options.holdout else None,
        "expect": options.expect or None,
        "serve": options.serve,
        "transform": transforms or None,
    }
    return dict(plain(asked))
