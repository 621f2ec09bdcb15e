"""Refusing an input that is too large for the memory, before the system kills the process for it."""

import contextlib
import ctypes
import gc
import math
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from hedgerow import InputError

# Where Linux states a container's limit, in the two versions of control groups.
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class _MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX of Windows."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("other_sizes", ctypes.c_uint64 * 6),
    )


def _physical_memory() -> int:
    """The machine's bytes; 0 or less if the system does not tell."""
    if sys.platform == "win32":
        status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
        ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status))
        return int(status.total_physical)
    if sys.platform == "darwin":  # where some builds of Python do not know SC_PHYS_PAGES
        memory = ctypes.c_uint64()
        length = ctypes.c_size_t(ctypes.sizeof(memory))
        system = ctypes.CDLL(None)
        system.sysctlbyname(
            b"hw.memsize", ctypes.byref(memory), ctypes.byref(length), None, ctypes.c_size_t(0)
        )
        return memory.value
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (ValueError, OSError):
        return 0


def memory_limit() -> float:
    """The bytes that the machine or the container has; infinite if the system does not tell."""
    limits = [_physical_memory()]
    for file in _CONTAINER_LIMITS:
        with contextlib.suppress(ValueError, OSError):  # it holds the word "max" if there is no limit
            limits.append(int(Path(file).read_text()))
    return min((limit for limit in limits if limit > 0), default=math.inf)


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
