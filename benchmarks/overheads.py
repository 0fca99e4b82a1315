"""Measure start-up, and the share of processor time that is not spent on solving.

    python -m benchmarks.overheads [MODEL...]

A model is solved on one worker. Its processor time, in both processes, leaves out start-up: the
time of a trivial model. Bookkeeping is all of it that is not spent in relaxations and trees, so it
covers the open zones, messages, the director, and making the CSV.
"""

import argparse
import resource
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import moipactor
from moipactor.model.form import Form
from moipactor.model.reduction import reduce
from moipactor.reports import csv_text
from moipactor.solvers.auto import open_solver
from moipactor.solvers.kernel.jit.library import load_library
from moipactor.terms.parts import make_part
from moipactor.terms.requests import Explore
from moipactor.terms.space import FAR

REPEATS = 7
SOLVING = ("advance", "aim", "replant")


def command(*arguments: str) -> float:
    started = time.perf_counter()
    subprocess.run([sys.executable, "-m", "moipactor", *arguments], capture_output=True, check=True)
    return time.perf_counter() - started


def typical(*arguments: str) -> float:
    return statistics.median(command(*arguments) for _ in range(REPEATS))


def processor_seconds() -> float:
    workers = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + workers.ru_utime + workers.ru_stime


def trivial_solve() -> float:
    before = processor_seconds()
    moipactor.solve(moipactor.Problem([[1], [-1]], upper=1), workers=1)
    return processor_seconds() - before


def solving_share(form: Form) -> float:
    """Return how much of a worker's busy time goes on relaxations and trees."""
    library, spent = load_library("tree"), []
    originals = {name: getattr(library, name) for name in SOLVING}

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any) -> Any:
            started = time.perf_counter()
            result = function(*arguments)
            spent.append(time.perf_counter() - started)
            return result

        return call

    vars(library).update({name: timed(function) for name, function in originals.items()})
    solver = open_solver(form, "kernel", 1, print)
    count, started = len(form.objectives), time.perf_counter()
    part = make_part((-FAR,) * count, [[FAR] * count])
    while part.corners:
        part = solver.explore(Explore(part, (), (0,) * count, 0.04)).rest
    vars(library).update(originals)
    return sum(spent) / (time.perf_counter() - started)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", metavar="MODEL")
    models = parser.parse_args().models
    command("run")
    print(f"--help: {typical('--help'):.2f} s; the example: {typical('run'):.2f} s\n")
    start_up = statistics.median(trivial_solve() for _ in range(REPEATS))
    print("| Model | Points | Processor seconds | Bookkeeping and messages |\n|---|--:|--:|--:|")
    for path in models:
        problem = moipactor.read(path)
        form = reduce(problem).form
        before = processor_seconds()
        result = moipactor.solve(problem, workers=1)
        csv_text(result)
        spent = processor_seconds() - before - start_up
        solving = result.stats["actors"][0]["busy_seconds"] * solving_share(form)
        print(f"| {path} | {len(result):,} | {spent:.1f} | {1 - solving / spent:.0%} |", flush=True)


if __name__ == "__main__":
    main()
