"""Refusing an input that is too large for the memory, before the system kills the process for it."""

import contextlib
import gc
from collections.abc import Iterator
from pathlib import Path

from hedgerow import InputError
from hedgerow_plugins.machine import memory_limit


def check_memory(where: object, what: str, needed: float) -> None:
    """`what` is a plural, such as "2,000 cells", and `needed` the bytes that they take."""
    if needed > (limit := memory_limit()):
        raise InputError(
            f"{where}: too large for the memory: {what} need about {needed / 1e9:.3g} GB,"
            f" and there are {limit / 1e9:.3g} GB"
        )


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """For a block that makes very many objects and no cycles, which Python would search again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@contextlib.contextmanager
def within_memory(*paths: Path | None) -> Iterator[None]:
    """If the block runs out of memory, say that these inputs are too large."""
    try:
        yield
    except MemoryError as error:
        files = " with ".join(str(path) for path in paths if path)
        detail = f" ({error})" if str(error) else ""  # numpy names the size that it asked for
        raise InputError(f"{files}: too large for the memory of this machine{detail}") from None
