"""A worker whose solver enumerates all solutions, and goes wrong as a test asks.

The plan is JSON in the environment. Calls are numbered across all workers of the run, from 1,
and each leaves a line "pid solver" in the plan's `log`.
"""

import fcntl
import itertools
import json
import os
import signal
import subprocess
import sys
import time

import numpy as np

from moipactor.errors import InputError
from moipactor.model.form import pack_solution
from moipactor.runtime import worker
from moipactor.solvers.interface import UnboundedError, UnprovenError
from moipactor.terms.requests import Explore, Optimum, Tchebycheff
from moipactor.terms.space import Point
from tests.general.lookup import Lookup

PLAN_VARIABLE = "MOIPACTOR_TEST_PLAN"


class Enumerator(Lookup):
    def __init__(self, form, name, threads, notify):
        self.plan, self.name = json.loads(os.environ[PLAN_VARIABLE]), name
        if self.plan.get("notice"):
            notify(self.plan["notice"])
        spans = [range(int(a), int(b) + 1) for a, b in zip(form.lower, form.upper, strict=True)]
        grid = np.array(list(itertools.product(*spans)), float).reshape(-1, len(spans))
        rows = np.zeros((len(form.row_lower), len(spans)))
        rows[form.row_index, form.column_index] = form.coefficient
        activity = grid @ rows.T
        self.x = grid[((form.row_lower <= activity) & (activity <= form.row_upper)).all(axis=1)]
        self.y = self.x.astype(np.int64) @ form.objectives.T
        super().__init__(self.y)
        self.explorer = self.search()

    def point(self, index):
        return Point(tuple(self.y[index].tolist()), pack_solution(self.x[index]))

    def least(self, weights, corners, deadline):
        self.misbehave()
        return super().least(weights, corners, deadline)

    def explore(self, request):
        return self.explorer.explore(Explore(request.part, request.known, request.resolution, 0.0))

    def optimise(self, request):
        self.misbehave()
        box = request.box
        left = np.flatnonzero(((box.lower <= self.y) & (self.y <= box.upper)).all(axis=1))
        if not len(left):
            return Optimum(None, 1)
        for stage in request.stages:
            if isinstance(stage, Tchebycheff):
                scores = ((self.y[left] - stage.reference) * stage.weights).max(axis=1)
            else:
                scores = self.y[left] @ stage
            left = left[scores == scores.min()]
        return Optimum(self.point(left[0]), len(request.stages))

    def misbehave(self):
        plan = self.plan
        with open(plan["log"], "a+") as log:
            fcntl.flock(log, fcntl.LOCK_EX)
            log.write(f"{os.getpid()} {self.name}\n")
            log.seek(0)
            call = len(log.readlines())
        time.sleep(plan.get("pause", 0))
        applies = plan.get("first", 1) <= call <= plan.get("last", call)
        if "fault" in plan and applies and plan.get("solver", self.name) == self.name:
            FAULTS[plan["fault"]]()


def throw(error):
    raise error


def spin():
    """Stay in one C call that holds the GIL, beside a child process."""
    subprocess.Popen([sys.executable, "-S", "-c", "import time; time.sleep(600)"])
    sum(range(10**15))


def babble():
    os.write(1, b"\x00\xff noise on standard output\n" * 20)
    os.write(2, b"noise on standard error\n")


FAULTS = {
    "unproven": lambda: throw(UnprovenError("time limit in the solver")),
    "bug": lambda: throw(ZeroDivisionError("a bug")),
    "unbounded": lambda: throw(UnboundedError(1)),
    "refuse": lambda: throw(InputError("this solver takes no such model")),
    "die": lambda: os.kill(os.getpid(), signal.SIGKILL),
    "exit": lambda: sys.exit("last words"),
    "stop": lambda: os.kill(os.getpid(), signal.SIGSTOP),
    "sleep": lambda: time.sleep(600),
    "spin": spin,
    "babble": babble,
}

if __name__ == "__main__":
    worker.main(Enumerator)
