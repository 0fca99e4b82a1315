"""Calls into the SCIP library that PySCIPOpt does not offer as we need them."""

import ctypes
from functools import cache
from typing import Any

from pyscipopt import scip

_OKAY = 1


@cache
def _library() -> ctypes.CDLL | None:
    """Return SCIP's own functions, on systems where they can be reached through the extension."""
    library = ctypes.CDLL(scip.__file__)
    return library if hasattr(library, "SCIPsolveConcurrent") else None


def silence_errors() -> None:
    """Stop the error traces that SCIP writes despite `hideOutput`. Errors are still raised."""
    if library := _library():
        library.SCIPmessageSetErrorPrinting(None, None)


def transform(model: Any) -> None:
    """Begin a solve, so that a solution added now serves this solve alone."""
    if library := _library():
        _call(library.SCIPtransformProb, model)


def solve_concurrently(model: Any) -> None:
    """Do what `model.solveConcurrent()` does, but without holding the GIL."""
    if library := _library():
        _call(library.SCIPsolveConcurrent, model)
    else:
        model.solveConcurrent()


def _call(function: Any, model: Any) -> None:
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))(model.to_ptr(False), b"scip")
    if (code := function(ctypes.c_void_p(address))) != _OKAY:
        raise RuntimeError(f"{function.__name__} ended with code {code}")
