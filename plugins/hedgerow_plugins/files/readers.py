"""Choosing the reader for a path."""

import contextlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hedgerow import InputError, Reader, Registry, Result, TwoStageProblem, blame
from hedgerow_plugins.files.reopening import as_assignments, carried_over, remember


def read_problem(
    registry: Registry,
    path: Path,
    scenarios: Path | None,
    format: str | None,
    options: Mapping[str, Any],
    saved: Result | None = None,
    shared: Mapping[str, Any] | None = None,
) -> TwoStageProblem:
    """Read with these options, on top of those that a `saved` result was solved with.

    One of those that is given as None or as empty text returns to its default. `shared` are the settings of the
    run that a reader may take over.
    """
    for given in (path, scenarios):
        if given is not None and not given.exists():
            raise InputError(f"{given}: no such file or folder")
    earlier = saved.config.get("format", {}) if saved else {}
    name = format or _recognize(registry, path, earlier.get("name"))
    unset = {key for key, value in options.items() if key in earlier and value in (None, "")}
    stated = {key: value for key, value in options.items() if key not in unset}
    reader = registry.create(Reader, name, stated)
    if scenarios is not None and not reader.takes_scenarios:
        raise InputError(
            f"{scenarios}: the format '{name}' holds its own scenarios, and takes no second file"
        )
    from_run = {key: value for key, value in (shared or {}).items() if key in reader.run_options}
    named = {"name": name} if format or name == earlier.get("name") else {}

    def read_with(carried: dict[str, Any]) -> TwoStageProblem:
        chosen = carried | stated
        if "arguments" in carried:
            chosen["arguments"] = [*carried["arguments"], *stated.get("arguments", ())]
        own = registry.create(Reader, name, from_run | chosen)
        problem = _read(own, path, scenarios)
        remember(problem, own, chosen | named, carried, reopened=saved is not None)
        return problem

    carried = carried_over(reader, saved, {**from_run, **options}) if saved else {}
    drawn = carried.keys() & reader.sample_options
    if drawn and not scenarios:
        # The design may now be tried on files that have no distribution.
        with contextlib.suppress(InputError):
            return read_with(carried)
    carried = {key: value for key, value in carried.items() if key not in drawn}
    try:
        return read_with(carried)
    except InputError as error:
        if not carried:
            raise
        raise InputError(f"{error} (carried over from the saved result: {as_assignments(carried)})") from None


def _read(reader: Reader, path: Path, scenarios: Path | None) -> TwoStageProblem:
    with blame(f"format '{reader.name}'"):
        try:
            problem = reader.read(path, scenarios)
        except InputError as error:
            if any(str(given) in str(error) for given in (path, scenarios) if given):
                raise
            raise InputError(f"{path}: {error}") from None
        if not isinstance(problem, TwoStageProblem):
            raise TypeError(f"it returned {type(problem).__name__}, not a TwoStageProblem")
    return problem


def _recognize(registry: Registry, path: Path, earlier: str | None) -> str:
    """The format that a saved result names is asked first, and is also taken if none recognises the path."""
    readers = registry.of_role(Reader.role)
    for name in sorted(readers, key=lambda name: name != earlier):
        with blame(f"format '{name}'"):
            reader = readers[name]()
            if isinstance(reader, Reader) and reader.recognizes(path):
                return name
    if earlier and earlier in readers:
        return earlier
    raise InputError(f"{path}: cannot tell its format; name one with --format: {', '.join(readers)}")
