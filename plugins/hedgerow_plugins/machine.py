"""How much memory this machine or its container has, and how much of it is free."""

import contextlib
import ctypes
import math
import os
import re
import sys
from pathlib import Path

# Where Linux states a container's limit and its use, in the two versions of control groups.
_CONTAINER_FILES = (
    (Path("/sys/fs/cgroup"), "memory.max", "memory.current"),
    (Path("/sys/fs/cgroup/memory"), "memory.limit_in_bytes", "memory.usage_in_bytes"),
)


class _MemoryStatus(ctypes.Structure):
    """MEMORYSTATUSEX of Windows."""

    _fields_ = (
        ("length", ctypes.c_uint32),
        ("load", ctypes.c_uint32),
        ("total_physical", ctypes.c_uint64),
        ("available_physical", ctypes.c_uint64),
        ("other_sizes", ctypes.c_uint64 * 5),
    )


def memory_limit() -> float:
    """The bytes that the machine or the container has; infinite if the system does not tell."""
    limits = [_physical_memory()[0]]
    for folder, limit, _ in _CONTAINER_FILES:
        with contextlib.suppress(ValueError, OSError):  # it holds the word "max" if there is no limit
            limits.append(int((folder / limit).read_text()))
    return min((limit for limit in limits if limit > 0), default=math.inf)


def spare_memory() -> float:
    """The bytes that can still be taken without swapping. Where the system does not tell, all that it has."""
    spare = [float(_physical_memory()[1]) or memory_limit()]
    for folder, limit, used in _CONTAINER_FILES:
        with contextlib.suppress(ValueError, OSError):
            left = int((folder / limit).read_text()) - int((folder / used).read_text())
            # The use includes cached files, which the system gives up when it must.
            spare.append(left + _figure(folder / "memory.stat", "inactive_file"))
    return min(spare)


def _physical_memory() -> tuple[int, int]:
    """The machine's bytes, and the available ones. Either is 0 or less if the system does not tell."""
    if sys.platform == "win32":
        status = _MemoryStatus(length=ctypes.sizeof(_MemoryStatus))
        ctypes.windll.kernel32.GlobalMemoryStatusEx(ctypes.byref(status))
        return int(status.total_physical), int(status.available_physical)
    if sys.platform == "darwin":  # where some builds of Python do not know SC_PHYS_PAGES
        memory = ctypes.c_uint64()
        length = ctypes.c_size_t(ctypes.sizeof(memory))
        system = ctypes.CDLL(None)
        system.sysctlbyname(
            b"hw.memsize", ctypes.byref(memory), ctypes.byref(length), None, ctypes.c_size_t(0)
        )
        return memory.value, 0
    available = 1024 * _figure(Path("/proc/meminfo"), "MemAvailable:")
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"), available
    except (ValueError, OSError):
        return 0, available


def _figure(file: Path, name: str) -> int:
    """The number on the line that begins with this name; 0 if there is none."""
    try:
        found = re.search(rf"^{name}\s+(\d+)", file.read_text(), re.MULTILINE)
    except OSError:
        return 0
    return int(found[1]) if found else 0
