"""Starting and ending a worker process.

A worker leads a session of its own, so Ctrl-C does not reach it and one signal ends it with its
children. It talks over a socket that is none of its standard streams, so a library that prints
cannot corrupt a message. Its standard input is a lifeline: see `worker.die_with_parent`.

This module imports nothing heavy, so that workers can start before their parent has loaded.
"""

import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterable
from contextlib import suppress

from moipactor.errors import MoipactorError, require_posix

WORKER_MODULE = "moipactor.runtime.worker"

ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class WorkerProcess:
    """A started worker. `channel` carries its messages and `printed` whatever it prints.

    While it waits for a model, it imports the `likely_solver`.
    """

    def __init__(self, likely_solver: str = "auto") -> None:
        require_posix()
        # The worker must find the modules that this process found, and no others.
        search_path = os.pathsep.join(str(entry) or os.curdir for entry in sys.path)
        try:
            self.channel, far_end = socket.socketpair()
            with far_end:
                self._process = subprocess.Popen(
                    [
                        sys.executable,
                        "-P",
                        "-m",
                        WORKER_MODULE,
                        str(far_end.fileno()),
                        likely_solver,
                    ],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.STDOUT,
                    bufsize=0,
                    pass_fds=[far_end.fileno()],
                    start_new_session=True,
                    env=os.environ | ONE_THREAD | {"PYTHONPATH": search_path},
                )
        except OSError as error:
            if hasattr(self, "channel"):
                self.channel.close()
            raise MoipactorError(f"cannot start a worker process: {error}") from error
        assert self._process.stdout is not None
        self.pid = self._process.pid
        self.printed = self._process.stdout.fileno()
        self.channel.setblocking(False)
        os.set_blocking(self.printed, False)

    def kill(self) -> None:
        # Until the worker is reaped, no other group can have its number.
        if self._process.returncode is None:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self.pid, signal.SIGKILL)

    def close(self) -> int:
        """End the worker and its children, free what it held, and return its exit status."""
        self.kill()
        self.channel.close()
        with self._process:
            return self._process.wait()


def close_all(processes: Iterable[WorkerProcess]) -> None:
    """Close workers, which die side by side rather than in turn."""
    processes = list(processes)
    for process in processes:
        process.kill()
    for process in processes:
        process.close()
