"""Seeded runs of the real command on generated models, with processes killed at random.

A knapsack's true front comes from dynamic programming. The kernel ends too soon on those, so it
gets other models, whose fronts come from an undisturbed run. A run that ends before any kill has
hit it proves nothing, so it is repeated on a larger model.
"""

import json
import random
import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple

import moocore
import numpy as np
import psutil

import moipactor
from moipactor.generate import generate
from tests.runtime.support import ALGORITHMS, descendants, finish, kill, launch, wait_for

SIZES = range(16, 200, 6)
GAP = 0.01


class Target(NamedTuple):
    family: str
    objectives: int
    patience: float = 1.0  # stretches the delays before the kills
    growth: int = 6  # of the size, after a run that was not hit


PATHS = {
    "algorithms": Target("knapsack", 3),
    "kernel": Target("assignment", 3),
    # A tour's sweeps are saved in pieces seconds apart, and every city makes it much harder.
    "sweeps": Target("tsp", 2, patience=4, growth=1),
    "gap": Target("assignment", 3),
}


@dataclass
class Trial:
    algorithm: str
    size: int
    points: int = 0
    kills: int = 0
    resumed_points: int = 0
    unsaved_seconds: list[float] = field(default_factory=list)


def knapsack_front(problem):
    """Keep, item by item, the selections that none beats in both weight and profits."""
    items = np.vstack([problem.rows.toarray(), -problem.objectives]).T
    states = np.zeros((1, items.shape[1]))
    for item in items:
        states = np.vstack([states, states + item])
        states = moocore.filter_dominated(states[states[:, 0] <= problem.row_upper[0]])
    return set(map(tuple, (-moocore.filter_dominated(states[:, 1:])).astype(int).tolist()))


def kill_workers(seed, folder, flags=(), sizes=SIZES, path="algorithms"):
    """Kill up to four workers of one run, and check its front."""
    for trial, rng, command, check in _attempts(seed, folder, sizes, path):
        run = launch(*command, "--workers", rng.randint(1, 3), *flags)
        for _ in range(rng.randint(1, 4)):
            if _ends_within(run, rng.uniform(0.2, 1.2) * PATHS[path].patience):
                break
            with suppress(psutil.NoSuchProcess, IndexError):
                rng.choice(_workers(run)).kill()
                trial.kills += 1
        done = check(run)
        if "a worker process died" in done.stderr:
            return trial
    raise AssertionError("no kill hit a busy worker")


def kill_coordinator(seed, folder, flags=(), sizes=SIZES, path="algorithms"):
    """Kill the coordinator up to three times, resume with other workers, and check the front."""
    for trial, rng, command, check in _attempts(seed, folder, sizes, path):
        saved = folder / f"{seed}-{trial.size}.checkpoint"
        for kills_left in count(rng.randint(1, 3), -1):
            run = launch(*command, "--workers", rng.randint(1, 3), "--checkpoint", saved, *flags)
            if not kills_left or _ends_before_saving(run, saved):
                break
            if _ends_within(run, rng.uniform(0, 1.5) * PATHS[path].patience):
                break
            killed_at = time.time()
            kill(run)
            trial.unsaved_seconds.append(max(killed_at - saved.stat().st_mtime, 0.0))
            trial.kills += 1
        check(run)
        # Plans and half-done sweeps are saved before any point is proven.
        if trial.kills if path in ("gap", "sweeps") else 0 < trial.resumed_points < trial.points:
            return trial
    raise AssertionError("no kill hit a run in mid-search")


def _attempts(seed, folder, sizes, path):
    algorithm = ALGORITHMS[seed % len(ALGORITHMS)] if path == "algorithms" else "zones"
    for size in sizes:
        trial = Trial(algorithm, size)
        problem = generate(PATHS[path].family, PATHS[path].objectives, size, seed)
        model, output = folder / "model.lp", folder / "front.json"
        moipactor.write_lp(problem, model)

        def check(run, trial=trial, problem=problem, output=output):
            done = finish(run, seconds=1800)
            assert done.returncode == 0, done.stderr
            result = json.loads(output.read_text())
            _check_result(result, problem, path)
            trial.points = len(result["points"])
            trial.resumed_points = result["stats"]["resumed_points"]
            return done

        command = ["run", model, "-o", output, "--algorithm", algorithm]
        if path == "gap":
            command += ["--gap", GAP]
        elif algorithm == "zones":
            command += ["--solver", "scip" if path == "algorithms" else "kernel"]
        yield trial, random.Random(seed * 1000 + size), command, check


def _check_result(result, problem, path):
    found = [tuple(point["values"]) for point in result["points"]]
    if path == "algorithms":
        front = knapsack_front(problem)
    else:
        front = {point.values for point in moipactor.solve(problem, solver="kernel")}
    if path != "gap":
        assert (result["status"], sorted(found)) == ("complete", sorted(front))
        assert result["certified"] or path == "algorithms"
        return
    plans, within = np.array(found), np.array(result["within"])
    assert (within <= GAP * np.ptp(plans, axis=0)).all()
    assert all((plans - within <= point).all(axis=1).any() for point in front)
    assert front >= {y for y, plan in zip(found, result["points"], strict=True) if plan["proven"]}


def _workers(run):
    return [p for p in descendants(run.pid) if "moipactor.runtime.worker" in p.cmdline()]


def _ends_within(run, seconds):
    with suppress(subprocess.TimeoutExpired):
        run.wait(seconds)
    return run.poll() is not None


def _ends_before_saving(run, saved):
    def size():
        return saved.stat().st_size if saved.exists() else 0

    before, header = size(), 200
    wait_for(lambda: run.poll() is not None or header < size() != before, seconds=600)
    return run.poll() is not None
