"""Check the algorithms against brute force on random models, in the simulator.

    python -m benchmarks.simulated_campaign [--models N] [--first SEED] [ALGORITHM...]

Each model has 2 to 5 objectives (always 3 for vsplit) and runs on up to 24 actors, with messages
delayed, reordered, repeated and lost, actors lost, and crashes resumed on other worker counts.
Every fourth model is run again with lower bounds, a resolution, or both. A failure names the call
that repeats it, and makes the exit status 1.

The row `turns` is `zones` with costly proofs: candidates, second looks and branches.
"""

import argparse
import sys
import time
from collections import Counter
from functools import partial

from moipactor.algorithms import NAMES
from tests.algorithms.trials import trial
from tests.general.turns import turns_trial

ROWS = (*NAMES, "turns")
VARIANTS = ({"bounded": True}, {"coarse": True}, {"bounded": True, "coarse": True})
COLUMNS = ("runs", "failures", "points", "solves", "bounds_adopted", "actors_lost", "crashes")


def campaign(algorithm: str, seeds: range) -> Counter[str]:
    totals: Counter[str] = Counter()
    for seed in seeds:
        calls = [partial(trial, algorithm, seed)]
        if algorithm == "turns":
            calls = [partial(turns_trial, seed)]
        elif not seed % 4:
            calls.append(partial(calls[0], **VARIANTS[seed // 4 % len(VARIANTS)]))
        for call in calls:
            totals["runs"] += 1
            try:
                run = call()
            except Exception as error:
                totals["failures"] += 1
                print(
                    f"{call.func.__name__}(*{call.args}, **{call.keywords}): {error!r}",
                    file=sys.stderr,
                )
            else:
                totals.update(run.counts, points=len(run.points), solves=run.solves.total())
    return totals


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("algorithms", nargs="*", metavar="ALGORITHM", help=", ".join(ROWS))
    parser.add_argument("--models", type=int, default=2000, help="for each algorithm")
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    options = parser.parse_args()
    if unknown := set(options.algorithms) - set(ROWS):
        parser.error(f"unknown algorithm: {', '.join(sorted(unknown))}")

    print(f"{'':8}", *(f"{column:>14}" for column in (*COLUMNS, "CPU seconds")))
    failures = 0
    for algorithm in options.algorithms or ROWS:
        started = time.process_time()
        totals = campaign(algorithm, range(options.first, options.first + options.models))
        cells = (*(totals[column] for column in COLUMNS), round(time.process_time() - started))
        print(f"{algorithm:8}", *(f"{cell:14,}" for cell in cells), flush=True)
        failures += totals["failures"]
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
