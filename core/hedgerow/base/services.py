"""The parts of the public API that are not the method, and that the package of built-in plugins supplies.

They are `analysis` (evaluating and reviewing a design), `files` (reading and writing), `flags` (those that commands
share), `labels` (those of pandas), `testing` (the conformance checks) and `wording` (text for people). Each is a
module that an entry point names, so the core need not import it.
"""

from functools import cache
from importlib import metadata
from typing import Any


@cache
def service(name: str) -> Any:
    return metadata.distribution("hedgerow").entry_points.select(group="hedgerow.services")[name].load()
