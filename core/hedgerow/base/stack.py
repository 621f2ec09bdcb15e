"""Keeps the speed of a call from depending on how deep in Python's stack it is made.

CPython holds frames in chunks of 16 kB, and gives a chunk back to the system as soon as it is empty. A loop
whose calls happen to cross into a new chunk so maps and unmaps memory for each of them: loading Numba can take
twice as long. See https://github.com/python/cpython/issues/142183.
"""

from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def with_room(call: Callable[[], T]) -> T:
    """Make the call with room for some hundreds of frames in one chunk."""
    return call()


# A chunk's size is a power of two. So a frame just over 128 kB gets a chunk of 256 kB, and leaves half of it free.
with_room.__code__ = with_room.__code__.replace(co_stacksize=2**14)
