"""Ways to get a front, each run as a command of its own and measured from outside."""

import csv
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from moipactor.formats import read
from moipactor.model.reduction import reduce
from moipactor.terms.space import Point

Front = list[tuple[Fraction, ...]]


class RunFailedError(Exception):
    """A command gave no front. The message says why."""


@dataclass(frozen=True)
class Measurement:
    """`seconds` is the time that enters the speed ratio; `megabytes` is the largest process."""

    front: Front
    seconds: float
    solves: int
    megabytes: float


@dataclass(frozen=True)
class Finished:
    stdout: str
    stderr: str
    seconds: float
    megabytes: float


@dataclass(frozen=True)
class Bench:
    """What every run shares: the cores that it may use, its time, and a folder for its files."""

    workers: int
    timeout: float
    folder: Path

    def run(self, *command: str | Path) -> Finished:
        stdout, stderr = self.folder / "stdout", self.folder / "stderr"
        with stdout.open("w") as out, stderr.open("w") as err:
            started = time.perf_counter()
            process = subprocess.Popen(command, stdout=out, stderr=err, start_new_session=True)
        alarm = threading.Timer(self.timeout, _end_group, [process.pid])
        alarm.start()
        try:
            # Unlike `wait`, this gives the peak memory of the process and of its children.
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
        finally:
            alarm.cancel()
            _end_group(process.pid)
        process.returncode = os.waitstatus_to_exitcode(status)
        if seconds >= self.timeout:
            raise RunFailedError(f"no answer in {self.timeout:g} s")
        if process.returncode:
            last_words = (stderr.read_text().strip().splitlines() or [""])[-1]
            raise RunFailedError(f"exit status {process.returncode}: {last_words}")
        megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
        return Finished(stdout.read_text(), stderr.read_text(), seconds, megabytes)


@dataclass(frozen=True)
class Moipactor:
    """The wall time of the whole command. A `--workers` among the flags has the last word."""

    flags: Sequence[str]

    def measure(self, model: Path, bench: Bench) -> Measurement:
        command = (sys.executable, "-m", "moipactor", "run", model, "--workers", str(bench.workers))
        run = bench.run(*command, *self.flags)
        counts = re.findall(r"\(([\d,]+) solves?\b", run.stderr)
        solves = int(counts[-1].replace(",", "")) if counts else 0
        front = _front(list(csv.reader(run.stdout.splitlines()))[1:])
        return Measurement(front, run.seconds, solves, run.megabytes)


@dataclass(frozen=True)
class Script:
    """A single-threaded peer, called as `python SCRIPT MODEL FRONT_OUT`.

    It writes one point a line, and prints a last line of JSON with `solves` and `seconds`. Those
    seconds are divided by the number of workers, which credits it with perfect scaling.
    """

    python: str
    path: Path

    def measure(self, model: Path, bench: Bench) -> Measurement:
        points = bench.folder / "front"
        points.unlink(missing_ok=True)
        run = bench.run(self.python, self.path, model, points)
        try:
            figures = json.loads(run.stdout.splitlines()[-1])
            front = _front(line.split() for line in points.read_text().splitlines())
            seconds, solves = figures["seconds"] / bench.workers, figures["solves"]
        except (OSError, ValueError, LookupError, TypeError) as error:
            raise RunFailedError(f"unreadable output: {error!r}") from None
        return Measurement(front, seconds, solves, run.megabytes)


@dataclass(frozen=True)
class Augmecon:
    """pyaugmecon with HiGHS, on as many workers as we have: the wall time of its `solve`.

    It gets the integer form of the model, as its exact mode needs whole objective values.
    """

    python: str

    def measure(self, model: Path, bench: Bench) -> Measurement:
        reduction = reduce(read(model))
        arrays, answer = bench.folder / "form.npz", bench.folder / "answer.json"
        np.savez(arrays, **vars(reduction.form))
        driver = Path(__file__).with_name("peers_augmecon.py")
        run = bench.run(self.python, driver, arrays, answer, str(bench.workers))
        figures = json.loads(answer.read_text())
        points = (reduction.restore(Point(tuple(values), b"")) for values in figures["points"])
        front = sorted(point.exact for point in points)
        return Measurement(front, figures["seconds"], figures["solves"], run.megabytes)


Peer = Moipactor | Script | Augmecon


def _front(rows: Iterable[Sequence[str]]) -> Front:
    return sorted(tuple(map(Fraction, row)) for row in rows if row)


def _end_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)
