"""What a worker needs on Windows, where a process group cannot be killed as one."""

import ctypes
from typing import Any

_EXTENDED_LIMIT_INFORMATION = 9
_KILL_ON_JOB_CLOSE = 0x2000


class _JobLimits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION of 64-bit Windows. Only the flags are set."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", ctypes.c_uint32),
        ("other_limits_and_counters", ctypes.c_uint64 * 15),
    )


def end_children_with_this_process() -> None:
    """Join a job that Windows ends when this process does, so that no solver's program outlives its worker.

    The job's only handle stays open until then. If Windows refuses any step, the worker runs without a job.
    """
    kernel: Any = ctypes.windll.kernel32  # type: ignore[attr-defined]
    job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
    limits = _JobLimits(flags=_KILL_ON_JOB_CLOSE)
    kernel.SetInformationJobObject(
        job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
    )
    kernel.AssignProcessToJobObject(job, ctypes.c_void_p(kernel.GetCurrentProcess()))
