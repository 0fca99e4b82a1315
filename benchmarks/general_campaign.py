"""Compare a general solver with brute force on many seeded models of every awkward family.

    python -m benchmarks.general_campaign [--solver NAME] [--seeds N] [--first SEED] [FAMILY...]

The exit status is 1 if any answer is wrong. One that it could not prove is only counted.
"""

import argparse
import sys

from moipactor.solvers.backends import BACKENDS
from moipactor.solvers.interface import UnprovenError
from tests.general.models import FAMILIES
from tests.general.trials import trial


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("families", nargs="*", metavar="FAMILY", help=", ".join(FAMILIES))
    parser.add_argument("--seeds", type=int, default=200, help="for each family (default: 200)")
    parser.add_argument("--first", type=int, default=0, metavar="SEED")
    parser.add_argument("--solver", choices=BACKENDS, default="scip")
    args = parser.parse_args()
    for name in set(args.families) - FAMILIES.keys():
        parser.error(f"there is no family {name}")
    any_wrong = False
    for name in args.families or FAMILIES:
        wrong, unproven = [], []
        for seed in range(args.first, args.first + args.seeds):
            try:
                trial(FAMILIES[name](seed), seed, args.solver)
            except AssertionError:
                wrong.append(seed)
            except UnprovenError:
                unproven.append(seed)
        print(f"{name}: {args.seeds} models, wrong {wrong}, unproven {unproven}", flush=True)
        any_wrong |= bool(wrong)
    return int(any_wrong)


if __name__ == "__main__":
    sys.exit(main())
