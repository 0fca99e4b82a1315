"""Kill workers, or the coordinator, at random moments, and check that each front is exact.

    python -m benchmarks.failures workers --runs 50
    python -m benchmarks.failures coordinator --runs 20 -- --transport zmq
    python -m benchmarks.failures coordinator --path kernel --size 34

The seed of a run chooses its algorithm, model, worker counts and the delays before the kills.
Flags after `--` go to `moipactor run`.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

from tests.runtime import campaigns

CAMPAIGNS = {"workers": campaigns.kill_workers, "coordinator": campaigns.kill_coordinator}
MOST_SIZES = 8


def main(argv: list[str]) -> int:
    cut = argv.index("--") if "--" in argv else len(argv)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("victim", choices=CAMPAIGNS)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--size", type=int, default=22, help="of the first model tried")
    parser.add_argument("--path", choices=campaigns.PATHS, default="algorithms")
    args, flags = parser.parse_args(argv[:cut]), argv[cut + 1 :]
    sizes = range(args.size, sys.maxsize, campaigns.PATHS[args.path].growth)[:MOST_SIZES]
    failures, kills, unsaved = 0, 0, []
    for seed in range(args.first_seed, args.first_seed + args.runs):
        started = time.monotonic()
        with tempfile.TemporaryDirectory() as folder:
            try:
                trial = CAMPAIGNS[args.victim](seed, Path(folder), flags, sizes, args.path)
            except AssertionError as error:
                failures += 1
                print(f"seed {seed}: FAILED {error!r}", flush=True)
                continue
        kills += trial.kills
        unsaved += trial.unsaved_seconds
        print(
            f"seed {seed}: {trial.algorithm}, size {trial.size}, {trial.points} points, "
            f"{trial.kills} kills, exact, {time.monotonic() - started:.1f} s",
            flush=True,
        )
    print(f"{args.runs - failures} of {args.runs} runs exact, with {kills} kills")
    if unsaved:
        print(f"a kill came at most {max(unsaved):.1f} s after the last save")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
