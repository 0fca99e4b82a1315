"""Kill a run every few seconds and resume it, until it has the whole front.

    python -m benchmarks.resuming MODEL... [--seconds 20] [-- FLAGS FOR `run`]

A model is a file, or one of the families in `scaling_models.py`. The front must be that of a run
that was left alone, and what the kills cost is the time beyond that run's.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import moipactor
from benchmarks.scaling_models import FAMILIES
from tests.runtime.support import kill, launch


class Finished(NamedTuple):
    front: list[list[float]]
    kills: int
    seconds: float


def run_in_lives(model: Path, flags: list[str], seconds: float, most: int) -> Finished | None:
    with tempfile.TemporaryDirectory() as folder:
        saved, output, started = Path(folder, "saved"), Path(folder, "a.json"), time.monotonic()
        for kills in range(most):
            run = launch("run", model, "-o", output, "--checkpoint", saved, *flags)
            with suppress(subprocess.TimeoutExpired):
                _, errors = run.communicate(timeout=None if seconds == math.inf else seconds)
                if run.returncode:
                    sys.exit(errors)
                front = sorted(each["values"] for each in json.loads(output.read_text())["points"])
                return Finished(front, kills, time.monotonic() - started)
            kill(run)
    return None


def main(argv: list[str]) -> int:
    cut = argv.index("--") if "--" in argv else len(argv)
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("models", nargs="+", metavar="MODEL")
    parser.add_argument("--seconds", type=float, default=20.0, help="of each life")
    parser.add_argument("--lives", type=int, default=30, help="after which to give up")
    args, flags = parser.parse_args(argv[:cut]), argv[cut + 1 :]
    failures = 0
    for name in args.models:
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "a.lp") if name in FAMILIES else Path(name)
            if name in FAMILIES:
                moipactor.write_lp(FAMILIES[name](), model)
            alone = run_in_lives(model, flags, math.inf, 1)
            killed = run_in_lives(model, flags, args.seconds, args.lives)
        if not (alone and killed and killed.front == alone.front):
            failures += 1
            print(f"{name}: {'the front differs' if killed else 'unfinished'}", flush=True)
            continue
        cost = (killed.seconds - alone.seconds) / max(killed.kills, 1)
        print(
            f"{name}: {len(alone.front)} points in {alone.seconds:.0f} s, or {killed.seconds:.0f} s"
            f" with {killed.kills} kills, which is {cost:.1f} s a kill",
            flush=True,
        )
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
