"""Compiling a function with Numba, so that neither its cache nor a signal can cost the run."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Compiled code allocates nothing, so it needs no counts of references, which would slow each call of a helper.
_OPTIONS = {"fastmath": True, "error_model": "numpy", "_nrt": False}
# Ctrl-C, a request to end, and the alarm of the time limit, which Windows lacks.
_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGALRM") if hasattr(signal, name)]


def helper(function: F) -> F:
    """Let compiled functions call this one."""
    register: Any = register_jitable
    return cast(F, register(**_OPTIONS)(function))


class Compiled:
    """A function that is compiled at its first call, and cached on disk where that is possible.

    The function must raise nothing itself: any error is taken for one of the cache, and the call is repeated.
    Its arguments must have the same types in every call. What it calls is marked as a `helper`, and stands in
    the same file, since Numba renews its cache only when that file changes.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        try:
            self._dispatcher = self._new_dispatcher(cache=True)
        except (RuntimeError, OSError):  # Numba found no folder that it can write to
            self._dispatcher = self._new_dispatcher(cache=False)

    def __call__(self, *arguments: Any) -> None:
        if self._dispatcher.overloads:
            self._dispatcher(*arguments)
            return
        with _signals_deferred():
            try:
                self._dispatcher(*arguments)
            except Exception:  # unpickling a damaged file can raise any error
                only_saving_failed = bool(self._dispatcher.overloads)
                if not only_saving_failed:
                    self._drop_cache()
                self._dispatcher(*arguments)

    def _new_dispatcher(self, cache: bool) -> Any:
        jit: Any = numba.njit
        return jit(cache=cache, **_OPTIONS)(self._function)

    def _drop_cache(self) -> None:
        """Go on without the cache, and empty its index so that the next run writes a sound one."""
        with contextlib.suppress(RuntimeError, OSError):
            self._new_dispatcher(cache=True).recompile()  # with nothing compiled yet, this only empties it
        self._dispatcher = self._new_dispatcher(cache=False)


def object_code(
    function: Callable[..., None], arguments: tuple[Any, ...], kinds: list[str], machine: Any
) -> bytes | None:
    """The function for these arguments as an object file, in which it is called `entry`.

    None unless its parameters have these LLVM types, and it needs nothing of Numba when it runs.
    """
    import llvmlite.binding as llvm

    jit: Any = numba.njit
    dispatcher = jit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    if dispatcher is function:  # NUMBA_DISABLE_JIT is set
        return None
    with _signals_deferred():
        types = tuple(map(dispatcher.typeof_pyval, arguments))
        dispatcher.compile(types)
        module = llvm.parse_assembly(dispatcher.inspect_llvm(types))
        entry = module.get_function(dispatcher.overloads[types].fndesc.mangled_name)
        found = ["ptr" if own.type.is_pointer else str(own.type) for own in entry.arguments]
        needed = [own.name for own in (*module.functions, *module.global_variables) if own.is_declaration]
        if found != kinds or not all(name.startswith("llvm.") for name in needed):
            return None
        entry.name = "entry"
        return bytes(machine.emit_object(module))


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
