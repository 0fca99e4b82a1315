"""Telling a hung worker from a long solve, by what the system says of its process.

A heartbeat from the worker would not do: it stops while a solver holds the GIL, and goes on
while a solver is deadlocked.
"""

STOPPED_BEATS = 5
IDLE_BEATS = 120
"""The beats for which a worker that owes an answer may be stopped, or use no processor time."""


class Watch:
    """Watches one worker for as long as it owes one answer."""

    def __init__(self, pid: int) -> None:
        self._pid = pid
        self._stopped = self._idle = 0
        self._seconds: float | None = None
        self.exited = False

    @property
    def hung(self) -> bool:
        return self._stopped >= STOPPED_BEATS or self._idle >= IDLE_BEATS

    def beat(self) -> None:
        import psutil  # here, since a short run ends before its first beat

        try:
            worker = psutil.Process(self._pid)
            status, seconds = worker.status(), sum(worker.cpu_times()[:4])
        except psutil.Error:
            return
        self.exited = status == psutil.STATUS_ZOMBIE
        self._stopped = self._stopped + 1 if status == psutil.STATUS_STOPPED else 0
        # A worker that is ready to run may only lack a core.
        at_rest = seconds == self._seconds and status != psutil.STATUS_RUNNING
        self._idle = self._idle + 1 if at_rest else 0
        self._seconds = seconds
