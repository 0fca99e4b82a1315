"""Measure the most work that a kill could throw away, at any moment of a run with a checkpoint.

    python -m benchmarks.unsaved MODEL... [--workers 1 2] [--solver auto]

A model is a file, or one of the families in `scaling_models.py`. The real solvers run in
`tests/simulator.py`. A worker's unsaved work is the time that each of its solvers has spent since
that one last reported anything from which a resumed run could go on. The pause between two saves
comes on top.
"""

import argparse
import os
import sys
import time
from collections import Counter
from dataclasses import replace

from moipactor.runtime.process import ONE_THREAD

os.environ.update(ONE_THREAD)

import moipactor
from benchmarks.scaling_models import FAMILIES
from moipactor.model.form import Form
from moipactor.model.reduction import reduce
from moipactor.solvers.auto import open_solver
from moipactor.solvers.contest import Contender, Searching
from moipactor.terms.requests import Explore, Explored
from tests.simulator import Costs, make_setup, simulate


class Watched:
    """One solver of a worker, with the seconds of its work that no checkpoint holds."""

    def __init__(self, contender: Contender) -> None:
        self._solver: Searching = contender.solver
        self._is_kernel = bool(contender.units)
        self._in_pieces: Counter[str] = Counter()
        self.unsaved = self.peak = 0.0
        self.doing = "a sweep"

    def __getattr__(self, name: str) -> object:
        return getattr(self._solver, name)

    def explore(self, request: Explore, cap: float | None = None) -> Explored:
        started = time.thread_time()
        outcome = self._solver.explore(request, cap)
        seconds = time.thread_time() - started
        self.peak = self.unsaved + seconds
        self.unsaved = min(self.peak, self._at_stake(request, outcome, seconds))
        if not self._is_kernel:
            self.doing = "a branch" if request.branch else "a look" if request.look else "a solve"
        return outcome

    def _at_stake(self, request: Explore, outcome: Explored, seconds: float) -> float:
        if shared := outcome.shared:
            spent = seconds if request.piece else self.peak
            self._in_pieces.update(seconds=spent, work=shared.sweep.work)
            pace = self._in_pieces["seconds"] / max(self._in_pieces["work"], 1)
            return shared.invested * pace if shared.left else 0.0
        if not outcome.rest.corners:
            return 0.0
        if self._is_kernel:
            return seconds if outcome.solves else self.peak
        if outcome.is_under_way:
            return seconds if outcome.points else self.peak
        return self.peak if outcome.rest == request.part else 0.0


class Worker:
    def __init__(self, form: Form, solver: str) -> None:
        self._contest = open_solver(form, solver, 1, print)
        self._solvers = []
        for contender in self._contest.kernels + self._contest.generals:
            contender.solver = Watched(contender)
            self._solvers.append(contender.solver)
        self.worst = (0.0, "")

    def explore(self, request: Explore) -> Explored:
        for solver in self._solvers:
            solver.peak = solver.unsaved
        outcome = self._contest.explore(request)
        doing = max(self._solvers, key=lambda solver: solver.peak).doing
        self.worst = max(self.worst, (sum(solver.peak for solver in self._solvers), doing))
        if not (outcome.rest.corners or outcome.shared):
            for solver in self._solvers:
                solver.unsaved = 0.0
        return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="+", metavar="MODEL")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--solver", choices=["auto", "kernel"], default="auto")
    args = parser.parse_args()
    print("| Model | Workers | Simulated seconds | Most unsaved seconds of a worker | Mostly in |")
    print("|---|--:|--:|--:|---|")
    for path in args.models:
        form = reduce(FAMILIES[path]() if path in FAMILIES else moipactor.read(path)).form
        for count in args.workers:
            workers = [Worker(form, args.solver) for _ in range(count)]
            setup = replace(make_setup(len(form.objectives), count), is_saved=True)
            run = simulate("zones", setup, workers.__getitem__, costs=Costs.measured())
            seconds, doing = max(worker.worst for worker in workers)
            print(f"| {path} | {count} | {run.seconds:.1f} | {seconds:.1f} | {doing} |", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
