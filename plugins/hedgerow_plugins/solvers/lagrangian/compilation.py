"""Compiling a function with Numba, so that neither its cache nor a signal can cost the run."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

import numba

# Ctrl-C, a request to end, and the alarm of the time limit, which Windows lacks.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)]


class Compiled:
    """A function that is compiled at its first call, and cached on disk where that is possible.

    The function must raise nothing itself: any error is taken for one of the cache, and the call is repeated.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        try:
            self._dispatcher = self._new_dispatcher(cache=True)
        except (RuntimeError, OSError):  # Numba found no folder that it can write to
            self._dispatcher = self._new_dispatcher(cache=False)

    def __call__(self, *arguments: Any) -> None:
        versions = len(self._dispatcher.overloads)
        with _signals_deferred():
            try:
                self._dispatcher(*arguments)
            except Exception:  # unpickling a damaged file can raise any error
                only_saving_failed = len(self._dispatcher.overloads) > versions
                if not only_saving_failed:
                    self._drop_cache()
                self._dispatcher(*arguments)

    def _new_dispatcher(self, cache: bool) -> Any:
        jit: Any = numba.njit
        return jit(cache=cache, fastmath=True, error_model="numpy")(self._function)

    def _drop_cache(self) -> None:
        """Go on without the cache, and empty its index so that the next run writes a sound one."""
        with contextlib.suppress(RuntimeError, OSError):
            self._new_dispatcher(cache=True).recompile()  # with nothing compiled yet, this only empties it
        self._dispatcher = self._new_dispatcher(cache=False)


@contextlib.contextmanager
def _signals_deferred() -> Iterator[None]:
    """Run Python's signal handlers after the block, not inside it.

    LLVM calls back into Python while it compiles, and Python drops whatever a handler raises in such a call.
    """
    if threading.current_thread() is not threading.main_thread():  # handlers run in the main thread only
        yield
        return
    received: list[int] = []
    handlers = {number: handler for number in _SIGNALS if callable(handler := signal.getsignal(number))}
    try:
        for number in handlers:
            signal.signal(number, lambda number, _: received.append(number))
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in received:
            handlers[number](number, None)
