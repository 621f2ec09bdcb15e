"""Compiled code that later runs load without Numba."""

import math
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import event

from hedgerow_plugins import machine_code
from hedgerow_plugins.machine_code import Preloaded

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Numba's own cache serves")
FACTOR = 3


class Tables(NamedTuple):
    given: np.ndarray
    sums: np.ndarray


def add_up(tables, times, shift):
    for row in range(tables.given.shape[0]):
        for column in range(tables.given.shape[1]):
            tables.sums[row] += FACTOR * times * tables.given[row, column] + shift


def with_gamma(tables, times, shift):
    tables.sums[0] = math.gamma(shift + times)


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


def new_run(given=None):
    """Whether a run compiles, once its answer is seen to be right."""
    given = np.arange(6.0).reshape(2, 3) if given is None else given
    tables = Tables(given, np.zeros(2))
    with event.install_recorder("numba:compile") as recorder:
        Preloaded(add_up)(tables, 2, 0.5)
    assert tables.sums.tolist() == (FACTOR * 2 * given + 0.5).sum(axis=1).tolist()
    return bool(recorder.buffer)


def test_code_is_compiled_once_for_each_kind_of_argument_and_each_constant(monkeypatch):
    others = np.ones((2, 3), dtype=np.float32), np.arange(6.0).reshape(3, 2).T
    assert [new_run(), new_run(), *map(new_run, others), new_run()] == [True, False, True, True, False]
    monkeypatch.setitem(globals(), "FACTOR", 4)
    assert new_run()


def test_a_damaged_file_is_written_anew(cache):
    new_run()
    [file] = cache.glob("*.o")
    file.write_bytes(file.read_bytes()[:-9])
    assert [new_run(), new_run()] == [True, False]


def test_no_folder_is_needed(cache, monkeypatch):
    (cache / "file").touch()
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(cache / "file/folder"))
    assert new_run()


def test_numba_itself_runs_what_needs_it_and_all_on_other_systems(cache, monkeypatch):
    tables = Tables(np.zeros((1, 1)), np.zeros(1))
    Preloaded(with_gamma)(tables, 2, 3.0)
    assert tables.sums[0] == pytest.approx(24)
    monkeypatch.setattr(machine_code, "LOADS_QUICKLY", False)
    assert new_run()
    assert not list(cache.glob("*.o"))
