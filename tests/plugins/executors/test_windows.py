"""What workers ask of Windows. The constants and the layout are those of its manual."""

import contextlib
import ctypes
import os
import struct
import subprocess
from types import SimpleNamespace

from hedgerow import Pool, Task
from hedgerow_plugins.executors import local
from hedgerow_plugins.executors.windows import end_children_with_this_process


def test_ctrl_c_does_not_reach_a_worker(monkeypatch):
    popen = subprocess.Popen

    def as_on_windows(*words, start_new_session=False, creationflags=0, **others):
        """There, only the flag keeps the console's Ctrl-C from a process, as a new session does here."""
        return popen(*words, start_new_session=bool(creationflags & 0x200), **others)

    monkeypatch.setattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0x200, raising=False)
    monkeypatch.setattr(subprocess, "Popen", as_on_windows)
    monkeypatch.setattr(local, "can_fork", lambda: False)
    monkeypatch.setattr(os, "killpg", lambda *_: None)
    with contextlib.closing(local.Local().start(None, 1)) as workers:
        assert Pool(workers).map([Task(None, lambda _: os.getpgrp())]) != [os.getpgrp()]


def test_a_worker_joins_a_job_that_ends_with_it(monkeypatch):
    limits, members = {}, {}

    def set_information(job, kind, data, size):
        limits[job.value] = kind, size, *struct.unpack_from("I", ctypes.string_at(data, size), 16)

    kernel = SimpleNamespace(
        CreateJobObjectW=lambda *_: 44,
        SetInformationJobObject=set_information,
        GetCurrentProcess=lambda: -1,
        AssignProcessToJobObject=lambda job, process: members.update({job.value: process.value}),
    )
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    end_children_with_this_process()
    assert limits == {44: (9, 144, 0x2000)}
    assert members == {44: 2**64 - 1}
