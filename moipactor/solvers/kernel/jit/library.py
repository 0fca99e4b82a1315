"""Loads the kernel's machine code, and lets Python call it."""

import ctypes
import time
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm

from moipactor.solvers.kernel.jit import native
from moipactor.solvers.kernel.jit.compilation import Compilation, CompileError
from moipactor.solvers.kernel.jit.machine import target_machine
from moipactor.solvers.kernel.jit.native import FloatPointer, Record, address_of

__all__ = ["UNITS", "CompileError", "Library", "compile_all", "is_ready", "load_library"]

UNITS = {
    "tree": {
        "root": ("reset_root", "aim", "replant", "relax_box", "begin_minimising"),
        "cover": (
            *("choose_lead", "sound_lead", "begin_sweep", "lower_ceiling", "sow"),
            *("settle_sweep", "cut_cover"),
        ),
        "goal": ("set_goal",),
        "points": ("cut_all_found", "count_as_found"),
        "pieces": ("bound_rest", "give_away", "confine"),
        "descent": ("advance",),
        "recombination": ("take_solutions", "recombine"),
    },
    "presolve": {
        "level": ("safe_floor",),
        "knapsacks": ("cut_knapsacks",),
        "probing": ("cut_by_probing",),
        "links": ("restore_columns",),
        "rounds": ("presolve", "count_broken"),
    },
}
"""The packages that are compiled, each to a file, with the functions that Python calls."""

SYMBOL_PREFIX = "moipactor_"

_POLL_SECONDS = 0.005


def entry_points(unit: str) -> dict[str, Any]:
    return {
        name: getattr(import_module(f"moipactor.solvers.kernel.{unit}.{module}"), name)
        for module, names in UNITS[unit].items()
        for name in names
    }


class _Pointer(ctypes.c_void_p):
    """An argument that is a record, or an array of floats."""

    @classmethod
    def from_param(cls, value: Any) -> Any:
        if isinstance(value, Record):
            return value._as_parameter_
        return ctypes.c_void_p(address_of(value, FloatPointer))


class Library:
    """The entry points as attributes. Calls release the GIL."""

    def __init__(self, unit: str, code: bytes) -> None:
        self._functions = entry_points(unit)
        if native.CHECKS_BOUNDS:
            llvm.add_symbol(native.EXTENTS_SYMBOL, native.extents.ctypes.data)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), target_machine())
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def __getattr__(self, name: str) -> Callable[..., Any]:
        declared = dict(self._functions[name].__annotations__)
        scalars: dict[Any, Any] = {
            None: None,
            bool: ctypes.c_bool,
            int: ctypes.c_int64,
            float: ctypes.c_double,
        }
        result = scalars[declared.pop("return")]
        kinds = [scalars.get(kind, _Pointer) for kind in declared.values()]
        address = self._engine.get_function_address(SYMBOL_PREFIX + name)
        function = ctypes.CFUNCTYPE(result, *kinds)(address)
        setattr(self, name, function)
        return function


_loaded: dict[str, Library] = {}


_compilation = cache(Compilation)


def _silent(text: str) -> None:
    pass


def is_ready(unit: str, notify: Callable[[str], None]) -> bool:
    """Load a unit if it is compiled. If not, have that done in the background."""
    if unit not in _loaded and (code := _compilation(unit).poll(notify)):
        _loaded[unit] = Library(unit, code)
    return unit in _loaded


def load_library(unit: str, notify: Callable[[str], None] = _silent) -> Library:
    """Wait for a unit, or raise `CompileError`."""
    while not is_ready(unit, notify):
        time.sleep(_POLL_SECONDS)
    return _loaded[unit]


def compile_all(notify: Callable[[str], None] = _silent) -> list[Path]:
    """Compile the units side by side, and return their files."""
    for unit in UNITS:
        is_ready(unit, notify)
    for unit in UNITS:
        load_library(unit, notify)
    return [_compilation(unit).file for unit in UNITS]
