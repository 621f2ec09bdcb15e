"""The memory guard on each system. The stand-ins for Windows and macOS write bytes as their manuals lay them out."""

import ctypes
import math
import os
import struct
from types import SimpleNamespace

import psutil
import pytest

from hedgerow import InputError
from hedgerow_plugins import machine
from hedgerow_plugins.formats import memory

SIXTEEN_GB = 16 * 10**9


@pytest.fixture(autouse=True)
def _no_container(monkeypatch):
    monkeypatch.setattr(machine, "_CONTAINER_FILES", ())


def global_memory_status(status):
    if struct.unpack("I", ctypes.string_at(status, 4)) == (64,):
        ctypes.memmove(status, struct.pack("II7Q", 64, 35, SIXTEEN_GB, 1, 2, 3, 4, 5, 0), 64)


def sysctl_by_name(name, value, length, *_):
    if name == b"hw.memsize" and struct.unpack("N", ctypes.string_at(length, 8)) == (8,):
        ctypes.memmove(value, struct.pack("Q", SIXTEEN_GB), 8)


@pytest.mark.parametrize("platform", ["win32", "darwin"])
def test_the_guard_works_without_sysconf(platform, monkeypatch):
    kernel = SimpleNamespace(GlobalMemoryStatusEx=global_memory_status)
    monkeypatch.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
    monkeypatch.setattr(ctypes, "CDLL", lambda _: SimpleNamespace(sysctlbyname=sysctl_by_name))
    monkeypatch.setattr(machine, "sys", SimpleNamespace(platform=platform))
    monkeypatch.delattr(os, "sysconf")
    memory.check_memory("plan.xlsx", "its cells", SIXTEEN_GB)
    with pytest.raises(InputError, match="its cells need about 17 GB, and there are 16 GB"):
        memory.check_memory("plan.xlsx", "its cells", 17e9)


def test_the_limit_is_the_memory_of_this_machine():
    assert machine.memory_limit() == pytest.approx(psutil.virtual_memory().total, rel=0.01)


def test_a_system_that_does_not_tell_refuses_nothing(monkeypatch):
    monkeypatch.setattr(os, "sysconf", {"SC_PAGE_SIZE": 4096, "SC_PHYS_PAGES": -1}.get)
    assert machine.memory_limit() == math.inf


def test_the_spare_memory_is_what_the_machine_has_available():
    assert machine.spare_memory() == pytest.approx(psutil.virtual_memory().available, rel=0.1)


def test_a_container_has_its_limit_less_its_use_to_spare(tmp_path, monkeypatch):
    for name, text in {
        "max": "5000",
        "current": "4200",
        "memory.stat": "anon 9\ninactive_file 300\n",
    }.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(machine, "_CONTAINER_FILES", [(tmp_path, "max", "current")])
    assert (machine.memory_limit(), machine.spare_memory()) == (5000, 1100)
