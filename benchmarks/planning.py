"""Time exact fronts of planning models against an epsilon-constraint loop.

    python benchmarks/planning.py [MODEL...] [-- FLAGS FOR `run`]

A model is a file or the name of a generated one; the default is the untuned ones. The ratio is
our proven points a second, for the whole command, over those of the better loop times our number of
workers. The exit status is 1 if the loop's points and ours contradict each other.
"""

import argparse
import csv
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from epsilon_loop import PEERS, LoopRun, run_loop
from planning_models import MODELS, UNTUNED

import moipactor
from moipactor.formats import write_lp

PARTIAL = 3


def run_ours(path: Path, flags: list[str]) -> tuple[np.ndarray, float, bool]:
    started = time.perf_counter()
    command = [sys.executable, "-m", "moipactor", "run", str(path), *flags]
    run = subprocess.run(command, capture_output=True, text=True)
    seconds = time.perf_counter() - started
    if run.returncode not in (0, PARTIAL):
        sys.exit(f"{path}: {run.stderr.strip()}")
    names, *rows = csv.reader(run.stdout.splitlines())
    return np.array(rows, float).reshape(-1, len(names)), seconds, not run.returncode


def agree(problem: moipactor.Problem, ours: np.ndarray, is_complete: bool, loop: LoopRun) -> bool:
    signs = np.where(np.array(problem.senses) == "min", 1, -1)
    ours, theirs = ours * signs, loop.points * signs
    for point in theirs:
        if ((point <= ours).all(axis=1) & (point < ours).any(axis=1)).any():
            return False
        if is_complete and not (ours <= point).all(axis=1).any():
            return False
    return not loop.is_complete or {*map(tuple, ours)} <= {*map(tuple, theirs)}


def main(argv: list[str]) -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("models", nargs="*", metavar="MODEL", help=", ".join(MODELS))
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seconds", default="120", help="our time limit")
    parser.add_argument("--peer-seconds", type=float, default=20, help="for each loop")
    cut = argv.index("--") if "--" in argv else len(argv)
    args = parser.parse_args(argv[:cut])
    flags = ["--workers", str(args.workers), "--time-limit", args.seconds, *argv[cut + 1 :]]
    subprocess.run([sys.executable, "-m", "moipactor", "compile"], capture_output=True, check=True)
    print("| Model | Columns x rows | Points | Seconds | Loop's points a second | Ratio |")
    print("|---|---|--:|--:|--:|--:|")
    ratios, is_sound = [], True
    for name in args.models or UNTUNED:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.lp") if name in MODELS else Path(name)
            if name in MODELS:
                write_lp(MODELS[name](np.random.default_rng(args.seed)), path)
            problem, (points, seconds, is_complete) = moipactor.read(path), run_ours(path, flags)
        loops = {solver: run_loop(problem, solver, args.peer_seconds) for solver in PEERS}
        rate, solver = max((max(len(r.points), 1) / r.seconds, s) for s, r in loops.items())
        ratios.append(max(len(points), 0.5) / seconds / (args.workers * rate))
        agrees = all(agree(problem, points, is_complete, loop) for loop in loops.values())
        is_sound &= agrees
        remark = ("" if is_complete else ", unfinished") + ("" if agrees else ", CONTRADICTED")
        print(
            f"| `{Path(name).stem}` | {len(problem.lower):,} x {len(problem.row_lower):,} "
            f"| {len(points):,}{remark} | {seconds:.1f} | {rate:.2f} ({solver}) "
            f"| {ratios[-1]:.1f} |",
            flush=True,
        )
    print(f"\nGeometric mean {statistics.geometric_mean(ratios):.1f}, least {min(ratios):.1f}.")
    return 0 if is_sound else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
