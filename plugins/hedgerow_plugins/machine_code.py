"""Running a function that Numba compiled in an earlier run, without loading Numba.

Numba takes half a second to load even with its cache, which is a third of a small solve. So on Linux the machine
code is kept in a file of its own, and later runs load that with LLVM alone. Wherever that cannot be done, the
function is compiled and cached by Numba as any other.
"""

import contextlib
import ctypes
import functools
import hashlib
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

LOADS_QUICKLY = sys.platform == "linux"
_CHECKSUM = 32  # bytes at the head of a file; damaged code would crash the process
_CTYPES = {"ptr": ctypes.c_void_p, "i64": ctypes.c_int64, "double": ctypes.c_double}


class Preloaded:
    """As `Compiled`, for a function of numbers, arrays and named tuples of them that calls no helper.

    A call takes a tenth of a millisecond more, so it is for functions that run for longer.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._loaded: dict[tuple[object, ...], Callable[..., Any] | None] = {}
        self._engines: list[object] = []  # the code lives as long as they do

    def __call__(self, *arguments: Any) -> None:
        values: list[Any] = []
        signature = tuple(_flatten(arguments, values))
        if signature not in self._loaded:
            self._loaded[signature] = None
            with contextlib.suppress(RuntimeError, OSError):  # which is how LLVM declines a machine
                self._loaded[signature] = self._load(signature, arguments) if LOADS_QUICKLY else None
        if code := self._loaded[signature]:
            unused = ctypes.byref(
                ctypes.c_void_p()
            )  # where Numba's convention puts a result and an exception
            code(unused, unused, *values)
        else:
            self._by_numba(*arguments)

    @functools.cached_property
    def _by_numba(self) -> Callable[..., None]:
        from hedgerow_plugins.compilation import Compiled

        return Compiled(self._function)

    @functools.cached_property
    def _stem(self) -> str:
        """It changes with the function's code and with the constants that it reads."""
        code, names = self._function.__code__, self._function.__globals__
        constants = [names[name] for name in code.co_names if isinstance(names.get(name), int | float | type)]
        text = repr((code.co_code, code.co_consts, code.co_names, constants))
        return f"{self._function.__name__}-{hashlib.sha256(text.encode()).hexdigest()[:16]}"

    def _folders(self) -> list[Path]:
        """Where the file may be: in Numba's own folder if one is set, or else beside the source or in the user's."""
        if chosen := os.environ.get("NUMBA_CACHE_DIR"):
            return [Path(chosen)]
        users = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
        return [Path(self._function.__code__.co_filename).parent / "__pycache__", Path(users) / "hedgerow"]

    def _load(self, signature: tuple[object, ...], arguments: tuple[Any, ...]) -> Callable[..., Any] | None:
        import llvmlite.binding as llvm

        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        processor = {"cpu": llvm.get_host_cpu_name(), "features": llvm.get_host_cpu_features().flatten()}
        machine = llvm.Target.from_default_triple().create_target_machine(opt=3, jit=True, **processor)
        key = repr((signature, processor, llvm.llvm_version_info)).encode()
        files = [
            folder / f"{self._stem}-{hashlib.sha256(key).hexdigest()[:16]}.o" for folder in self._folders()
        ]
        kinds = ["ptr", "ptr", *_kinds(signature)]
        if (code := next(filter(None, map(_read, files)), None)) is None:
            from hedgerow_plugins.compilation import object_code

            if (code := object_code(self._function, arguments, kinds, machine)) is None:
                return None
            any(_write(file, code) for file in files)
        engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
        engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        engine.finalize_object()
        self._engines.append(engine)
        prototype = ctypes.CFUNCTYPE(ctypes.c_int32, *(_CTYPES[kind] for kind in kinds))
        return prototype(engine.get_function_address("entry"))


def _flatten(arguments: tuple[Any, ...], values: list[Any]) -> Iterator[object]:
    """List the values as Numba passes them, and give each argument's type."""
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            values += None, None, argument.size, argument.itemsize, argument.ctypes.data
            values += argument.shape + argument.strides
            yield argument.ndim, argument.dtype.str, argument.flags.c_contiguous or argument.strides
        elif isinstance(argument, tuple):
            yield getattr(argument, "_fields", None) and " ".join(argument._fields)  # type: ignore[attr-defined]
            yield from _flatten(argument, values)
        else:
            values.append(argument)
            yield type(argument)


def _kinds(signature: tuple[object, ...]) -> Iterator[str]:
    """The LLVM type of each value."""
    for own in signature:
        if isinstance(own, tuple):
            yield from ("ptr", "ptr", "i64", "i64", "ptr", *["i64"] * 2 * own[0])
        elif isinstance(own, type):
            yield "double" if issubclass(own, float) else "i64"


def _read(file: Path) -> bytes | None:
    with contextlib.suppress(OSError):
        content = file.read_bytes()
        if hashlib.sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
            return content[_CHECKSUM:]
    return None


def _write(file: Path, code: bytes) -> bool:
    """Another process that reads the file meanwhile finds that its checksum fails, and compiles for itself."""
    with contextlib.suppress(OSError):
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(hashlib.sha256(code).digest() + code)
        return True
    return False
