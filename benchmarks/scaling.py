"""Predict how `zones` scales beyond this machine's cores. The figures are simulated.

    python -m benchmarks.scaling MODEL... [--workers 16 64] [--solver kernel]

A model is a file, or one of the families in `scaling_models.py`.

The real director, searchers and solvers run one after another in `tests/simulator.py`. Each step is
charged the processor time that it took, and each message 1 ms. Start-up is left out.
The runs of a model take turns, so that a machine whose speed drifts slows them alike.
"""

import argparse
import os
import sys
import time
from collections.abc import Iterator

from moipactor.runtime.process import ONE_THREAD

os.environ.update(ONE_THREAD)  # as in a real worker, whose pacing goes by its processor time

import moipactor
from benchmarks.scaling_models import FAMILIES
from moipactor.model.form import Form
from moipactor.model.reduction import reduce
from moipactor.solvers.auto import open_solver
from tests.simulator import Costs, Run, make_setup, unfold

LATENCY = 0.001
RUNTIME_PER_REPORT = 0.0002  # the coordinator's decoding and event loop, around the director
TURN = 2.0  # seconds


def simulation(form: Form, solver: str, workers: int) -> Iterator[Run]:
    solvers = [open_solver(form, solver, 1, print) for _ in range(workers)]
    setup, costs = (
        make_setup(len(form.objectives), workers),
        Costs.measured(LATENCY, RUNTIME_PER_REPORT),
    )
    return unfold("zones", setup, solvers.__getitem__, costs=costs)


def in_turns(simulations: dict[int, Iterator[Run]]) -> dict[int, Run]:
    runs, unfinished = {}, dict(simulations)
    while unfinished:
        for workers, events in list(unfinished.items()):
            end_of_turn = time.perf_counter() + TURN
            for runs[workers] in events:
                if time.perf_counter() > end_of_turn:
                    break
            else:
                del unfinished[workers]
    return runs


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="+", metavar="MODEL")
    parser.add_argument("--workers", type=int, nargs="+", default=[16, 64])
    parser.add_argument("--solver", choices=["kernel", "auto", "scip"], default="kernel")
    args = parser.parse_args()
    print("| Model | Points | Workers | Simulated seconds | Speed-up | Work against one worker |")
    print("|---|--:|--:|--:|--:|--:|")
    for path in args.models:
        form = reduce(FAMILIES[path]() if path in FAMILIES else moipactor.read(path)).form
        runs = in_turns({n: simulation(form, args.solver, n) for n in [1, *args.workers]})
        alone = runs[1]
        for workers, run in runs.items():
            if run.points.keys() != alone.points.keys():
                sys.exit(f"{path}: the front differs on {workers} workers")
            gain, work = alone.seconds / run.seconds, run.busy.total() / alone.busy.total()
            row = path, len(run.points), workers, f"{run.seconds:.3f}", f"{gain:.1f}", f"{work:.2f}"
            print("|", " | ".join(map(str, row)), "|", flush=True)
    return 0


if __name__ == "__main__":
    sys.exit(main())
