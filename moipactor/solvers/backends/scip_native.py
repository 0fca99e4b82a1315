"""Calls into the SCIP library that PySCIPOpt does not offer as we need them."""

import ctypes
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

from pyscipopt import scip

_OKAY = 1
_DOWN, _UP = 0, 1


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


class BranchingRecord:
    """What branching on each column has gained in earlier solves, as a share of their costs.

    SCIP forgets it between solves, and then chooses blindly at the top of the tree, where the
    choice matters most. Remembering it about halves the trees.
    """

    def __init__(self) -> None:
        self._gains: dict[int, list[float]] = {}

    def learn(self, model: Any, columns: Mapping[int, Any], scale: float) -> None:
        """Read those of a solve that has just ended."""
        if not (library := _library()):
            return
        address, count, gain = _address(model), *_readers(library)
        for j, column in columns.items():
            pointer = column.ptr()
            if count(address, pointer, _DOWN) or count(address, pointer, _UP):
                steps = (_DOWN, -1.0), (_UP, 1.0)
                self._gains[j] = [
                    gain(address, pointer, step) / scale if count(address, pointer, way) else 0.0
                    for way, step in steps
                ]

    def teach(self, model: Any, columns: Sequence[Any], scale: float) -> None:
        """Give them to a solve that is about to begin."""
        if not (self._gains and (library := _library())):
            return
        transform(model)
        address, initialise = _address(model), library.SCIPinitVarBranchStats
        initialise.argtypes = [ctypes.c_void_p] * 2 + [ctypes.c_double] * 10
        for j, (down, up) in self._gains.items():
            initialise(address, columns[j].ptr(), down * scale, up * scale, *[0.0] * 8)


def _readers(library: ctypes.CDLL) -> tuple[Any, Any]:
    count, gain = library.SCIPgetVarPseudocostCount, library.SCIPgetVarPseudocostVal
    count.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int]
    gain.argtypes = [ctypes.c_void_p, ctypes.c_void_p, ctypes.c_double]
    count.restype = gain.restype = ctypes.c_double
    return count, gain


def _address(model: Any) -> ctypes.c_void_p:
    prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    unwrap = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))
    return ctypes.c_void_p(unwrap(model.to_ptr(False), b"scip"))


def _call(function: Any, model: Any) -> None:
    if (code := function(_address(model))) != _OKAY:
        raise RuntimeError(f"{function.__name__} ended with code {code}")
