"""Gets a unit's machine code: from the cache, or from a compiler that runs in the background.

The compiler is a process of its own, which keeps Numba's memory out of the workers. It outlives a
short run, so that the next one need not start over.
"""

import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from moipactor.solvers.kernel.jit import cache

BUILD_MODULE = f"{__package__}.build"

_MOST_STARTS = 2
_DETACH = "import subprocess, sys; subprocess.Popen(sys.argv[1:], start_new_session=True)"


class CompileError(Exception):
    """The kernel cannot be built on this machine."""


def _start_compiler(unit: str, file: Path) -> None:
    import subprocess

    # By way of a short-lived process, so that the compiler is nobody's child to wait for.
    compiler = [sys.executable, "-P", "-m", BUILD_MODULE, unit, str(file.absolute())]
    subprocess.run(
        [sys.executable, "-I", "-S", "-c", _DETACH, *compiler],
        env={**os.environ, "NUMBA_OPT": "0", "NUMBA_DISABLE_JIT": "0"}
        | {"PYTHONPATH": os.pathsep.join(sys.path)},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        check=False,
    )


class Compilation:
    def __init__(self, unit: str) -> None:
        self._unit = unit
        self._usual = self.file = cache.usual_folder() / cache.file_name(unit)
        self._starts = 0

    def poll(self, notify: Callable[[str], None]) -> bytes | None:
        """Return the code if it is there, and otherwise see to it that it is being compiled."""
        if code := cache.read_code(self.file):
            return code
        try:
            if cache.take_claim(self.file):
                self._start(notify)
        except OSError as error:
            self._move_to_spare_folder(error, notify)
            return self.poll(notify)
        with suppress(OSError):
            if reason := cache.claim_of(self.file).read_text(errors="replace"):
                raise CompileError(reason)
        return None

    def _start(self, notify: Callable[[str], None]) -> None:
        if cache.read_code(self.file):  # It has come in the meantime.
            cache.claim_of(self.file).unlink(missing_ok=True)
            return
        self._starts += 1
        if self._starts > _MOST_STARTS:
            cache.claim_of(self.file).write_text("the compiler keeps dying")
            return
        notify("compiling the kernel for this machine, which happens once and takes some 20 s")
        _start_compiler(self._unit, self.file)

    def _move_to_spare_folder(self, error: OSError, notify: Callable[[str], None]) -> None:
        advice = f"cannot keep compiled code ({error}); set MOIPACTOR_CACHE to a writable folder"
        if self.file != self._usual:
            raise CompileError(advice) from error
        try:
            self.file = cache.spare_folder() / self.file.name
        except OSError:
            raise CompileError(advice) from error
        if not self.file.exists():
            notify(advice)
