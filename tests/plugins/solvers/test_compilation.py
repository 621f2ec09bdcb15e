"""Numba's cache and its compiler, when the disk fails them or a signal comes."""

import ctypes
import errno
import signal
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from numba.core import caching, event

from hedgerow_plugins.compilation import Compiled


def add_one(values):
    values[0] += 1


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def new_run():
    """How often a run compiles, once it is seen that each of its two calls took effect exactly once."""
    function, values = Compiled(add_one), np.zeros(1)
    with event.install_recorder("numba:compile") as recorder:
        function(values)
        function(values)
    assert values[0] == 2
    return sum(happened.is_start for _, happened in recorder.buffer)


def disk_full(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_damaged_cache_is_passed_over_and_then_written_anew(cache, files, kept):
    assert new_run() == 1
    [file] = cache.rglob(files)
    content = file.read_bytes()
    file.write_bytes(content[: int(kept * len(content))])
    assert [new_run(), new_run(), new_run()] == [1, 1, 0]


def test_a_full_disk_costs_no_second_compilation(monkeypatch):
    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", disk_full)
    assert [new_run(), new_run()] == [1, 1]


def test_a_damaged_cache_that_cannot_be_emptied_is_passed_over(cache, monkeypatch):
    new_run()
    next(cache.rglob("*.nbi")).write_bytes(b"")
    monkeypatch.setattr(caching.IndexDataCacheFile, "_open_for_write", disk_full)
    assert new_run() == 1


def test_no_folder_for_a_cache_is_needed(monkeypatch):
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", disk_full)
    assert [new_run(), new_run()] == [1, 1]


def test_another_thread_can_compile():
    with ThreadPoolExecutor(1) as threads:
        assert threads.submit(new_run).result() == 1


class SignalInCallback(event.Listener):
    """Sends a signal during a call from C into Python, as when one arrives in LLVM's object cache hooks."""

    def __init__(self, number):
        self.callback = ctypes.CFUNCTYPE(None)(lambda: signal.raise_signal(number))

    def on_start(self, _):
        self.callback()

    def on_end(self, _):
        pass


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGALRM"])
def test_a_signal_during_compilation_is_not_lost(name):
    number = getattr(signal, name)
    before = signal.signal(number, signal.default_int_handler)
    try:
        with (
            event.install_listener("numba:compile", SignalInCallback(number)),
            pytest.raises(KeyboardInterrupt),
        ):
            Compiled(add_one)(np.zeros(1))
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)
    assert new_run() == 0
