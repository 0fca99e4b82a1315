"""Models with known fronts, and ways to watch the processes of a run."""

import itertools
import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil

import moipactor
from moipactor.algorithms import NAMES
from tests.oracle import non_dominated

ROOT = Path(__file__).parents[2]
ALGORITHMS = NAMES
FAULTY_WORKER = "tests.runtime.faulty_worker"


def knapsack(seed=8, objectives=3, items=9):
    """Return a problem that maximises profits, and its front by brute force."""
    # Not NumPy's generator, whose streams may change: stored checkpoints belong to this model.
    numbers, state = [], seed
    for _ in range((objectives + 1) * items):
        state = (state * 1103515245 + 12345) % 2**31
        numbers.append(1 + state // 2**16 % 60)
    *profits, weights = np.reshape(numbers, (objectives + 1, items))
    profits, room = np.array(profits), weights.sum() // 2
    problem = moipactor.Problem(profits, senses="max", rows=[weights], row_upper=room, upper=1)
    choices = np.array(list(itertools.product((0, 1), repeat=items)))
    costs = -choices[choices @ weights <= room] @ profits.T
    return problem, {tuple(-value for value in vector) for vector in non_dominated(costs)}


def vectors(points):
    found = [tuple(point.values) for point in points]
    assert len(found) == len(set(found))
    return set(found)


def rows_of(csv):
    found = [tuple(map(int, line.split(","))) for line in csv.splitlines()[1:]]
    assert len(found) == len(set(found))
    return set(found)


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the awaited event did not come"
        time.sleep(0.01)
    return value


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def descendants(pid):
    try:
        return [p for p in psutil.Process(pid).children(recursive=True) if is_alive(p)]
    except psutil.NoSuchProcess:
        return []


def launch(*arguments, worker=None, **options):
    """Start the command line, with the `worker` module in place of the real one if given."""
    start = ["-m", "moipactor"]
    if worker:
        swap = f"import moipactor.runtime.process as p; p.WORKER_MODULE = {worker!r}"
        start = ["-c", f"{swap}; import moipactor.cli; raise SystemExit(moipactor.cli.main())"]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    options["env"] = os.environ | {"PYTHONPATH": str(ROOT)} | options.get("env", {})
    return subprocess.Popen([sys.executable, *start, *map(str, arguments)], **options)


def kill(process):
    """Kill a run, and wait until its workers have ended by themselves."""
    family = descendants(process.pid)
    process.kill()
    finish(process)
    wait_for(lambda: not any(map(is_alive, family)), seconds=10)


def finish(process, seconds=180):
    try:
        out, err = process.communicate(timeout=seconds)
    except subprocess.TimeoutExpired:
        process.kill()
        process.communicate()
        raise
    assert "Traceback" not in (err or ""), err
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)
