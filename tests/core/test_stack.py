"""Calls at any depth of the stack ask the system for no memory."""

import pytest

from hedgerow.base.stack import with_room

resource = pytest.importorskip("resource")


def page_faults_of_calls(depth):
    if depth:
        return page_faults_of_calls(depth - 1)
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    for _ in range(1000):
        (lambda: None)()
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before


def test_no_depth_makes_each_call_map_memory():
    assert with_room(lambda: max(page_faults_of_calls(depth) for depth in range(400))) < 500
