"""What makes the command start sooner. It changes the whole process, so a program that imports hedgerow gets none."""

import gc
import importlib
import os
import sys
import types
from typing import Any

# SciPy asks for every attribute of numpy as it loads, which imports these. That takes a tenth of the start.
_UNUSED_OF_NUMPY = ("f2py", "testing", "ma", "polynomial")
# SciPy's shortest paths come with this module, which alone needs all its linear algebra. That is another tenth.
_LAPLACIAN = "scipy.sparse.csgraph._laplacian"


class _Deferred(types.ModuleType):
    """Stands for a module until something in it is used."""

    def __getattr__(self, name: str) -> Any:
        return getattr(importlib.import_module(self.__name__), name)


def prepare_process() -> None:
    gc.set_threshold(400_000)  # imports make many objects and no garbage
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")


def import_numpy() -> None:
    """For a command that is about to need numpy and SciPy: what it will not use loads only if a plugin does."""
    import numpy

    for name in _UNUSED_OF_NUMPY:
        vars(numpy).setdefault(name, _Deferred(f"numpy.{name}"))
    stand_in = types.ModuleType(_LAPLACIAN)
    vars(stand_in)["laplacian"] = _laplacian
    sys.modules.setdefault(_LAPLACIAN, stand_in)


def _laplacian(*arguments: Any, **options: Any) -> Any:
    if sys.modules[_LAPLACIAN].laplacian is _laplacian:
        del sys.modules[_LAPLACIAN]
    return importlib.import_module(_LAPLACIAN).laplacian(*arguments, **options)
