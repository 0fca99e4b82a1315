"""Compare the kernel, with no general solver behind it, with brute force on many seeded models.

    python -m benchmarks.kernel_campaign [--models N] [--first SEED]

The models have 2 to 5 objectives and take turns through the kinds in `tests/oracle.py`, among them
large, nearly equal and badly scaled coefficients. Each seed tries the whole kernel, and then cores
and cuts, with leaves so small that the sparse relaxation has to split these models, and with
solutions recombined at every step. It then shares every sweep between simulated workers, on a
network that loses messages and actors.
"""

import argparse
import sys

from moipactor.solvers.interface import UnprovenError
from tests.kernel.structured import planning_model, release_model
from tests.kernel.trials import check_cuts, shared_trial, trial, trial_on_cores
from tests.oracle import random_model


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--models", type=int, default=5000)
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    args = parser.parse_args()
    wrong, unproven = [], []
    for seed in range(args.first, args.first + args.models):
        try:
            trial(random_model(seed), seed)
            trial_on_cores(random_model(seed, grid=400), seed)
            trial_on_cores(planning_model(seed), seed)
            trial_on_cores(release_model(seed), seed)
            shared_trial(random_model(seed, 2 + seed // 6 % 2), seed)
            shared_trial(release_model(seed), seed)
            check_cuts(planning_model(seed), seed)
        except AssertionError:
            wrong.append(seed)
        except UnprovenError:
            unproven.append(seed)
    print(f"{args.models} models, wrong {wrong}, unproven {unproven}")
    return int(bool(wrong or unproven))


if __name__ == "__main__":
    sys.exit(main())
