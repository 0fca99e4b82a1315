"""Run as a program, compiles the unit that its arguments name to their cache file.

Numba turns each function into LLVM code, and LLVM optimises them all together for this processor.
"""

import os
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

from moipactor.solvers.kernel.jit import cache, library, lowering, native
from moipactor.solvers.kernel.jit.machine import target_machine


def _signature(function: Any) -> Any:
    declared = dict(function.__annotations__)
    result = lowering.numba_type(declared.pop("return"))
    return result(*map(lowering.numba_type, declared.values()))


def _compile(function: Any) -> Any:
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(_signature(function), **options)(function)


def object_code(unit: str) -> bytes:
    import_module(f"moipactor.solvers.kernel.{unit}.state")
    lowering.define_operations(native.Record.__subclasses__())
    native.compiler = _compile
    if native.CHECKS_BOUNDS:  # Numba links each function, though none is run here.
        llvm.add_symbol(native.EXTENTS_SYMBOL, native.extents.ctypes.data)
    machine = target_machine()
    module = llvm.parse_assembly("")
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    exported = {}
    for name, entry_point in library.entry_points(unit).items():
        function = entry_point.py_func
        wrapper = numba.cfunc(_signature(function), error_model="numpy")(function)
        module.link_in(llvm.parse_assembly(wrapper.inspect_llvm()))
        exported[wrapper.native_name] = library.SYMBOL_PREFIX + name
    for symbol in [*module.functions, *module.global_variables]:
        if symbol.name in exported:
            symbol.name = exported[symbol.name]
        elif not symbol.is_declaration:
            symbol.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=3)
    # Loops are short, and those that gain from vectors already use `Lanes`.
    options.loop_vectorization = options.loop_unrolling = options.slp_vectorization = False
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    needed = [f.name for f in module.functions if f.is_declaration and "llvm." not in f.name]
    if needed:
        raise RuntimeError(f"compiled code must stand alone, but it calls {', '.join(needed)}")
    return bytes(machine.emit_object(module))


def _keep_touching(claim: Path) -> None:
    while True:
        try:
            os.utime(claim)
        except OSError:  # The cache has been removed, or another compiler was faster.
            os._exit(0)
        time.sleep(cache.TOUCH_SECONDS)


def main(unit: str, file: Path) -> None:
    claim = cache.claim_of(file)
    threading.Thread(target=_keep_touching, args=[claim], daemon=True).start()
    try:
        cache.write_code(file, object_code(unit))
    except Exception as error:
        claim.write_text(f"{type(error).__name__}: {error}"[:2000])
        raise
    claim.unlink(missing_ok=True)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
