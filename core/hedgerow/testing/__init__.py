"""For plugin authors: the conformance checks, which need `hypothesis`, and the engine's own `checked` calls.

The names are listed in `__init__.pyi`. It may import every layer but `cli`, and nothing else in the core imports it.
"""

from typing import Any

from hedgerow.base.services import service
from hedgerow.testing import checked as checked


def __getattr__(name: str) -> Any:
    kit = service("testing")
    if name == "__all__":
        return [*kit.__all__, "checked"]
    if name not in kit.__all__:
        raise AttributeError(f"module 'hedgerow.testing' has no attribute '{name}'")
    return getattr(kit, name)
