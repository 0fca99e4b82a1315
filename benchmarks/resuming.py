"""Kill a run every few seconds and resume it, until it has the whole front.

    python -m benchmarks.resuming MODEL... [--seconds 20] [-- FLAGS FOR `run`]

A model is a file, or one of the families in `scaling_models.py`. What the kills cost is the time
beyond that of a run with one long life (`--seconds 3600`).
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import moipactor
from benchmarks.scaling_models import FAMILIES
from tests.runtime.support import kill, launch


def lives_needed(command: list[object], seconds: float, most: int) -> int | None:
    for life in range(1, most + 1):
        run = launch(*command)
        with suppress(subprocess.TimeoutExpired):
            _, errors = run.communicate(timeout=seconds)
            if run.returncode:
                sys.exit(errors)
            return life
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
            model, saved, output = (Path(folder, file) for file in ("a.lp", "saved", "a.json"))
            if name in FAMILIES:
                moipactor.write_lp(FAMILIES[name](), model)
            command = ["run", model if name in FAMILIES else name, "-o", output, *flags]
            started = time.monotonic()
            lives = lives_needed([*command, "--checkpoint", saved], args.seconds, args.lives)
            if lives is None:
                failures += 1
                print(f"{name}: unfinished after {args.lives} lives", flush=True)
                continue
            points = len(json.loads(output.read_text())["points"])
            seconds = time.monotonic() - started
            print(f"{name}: {points} points in {lives} lives and {seconds:.0f} s", flush=True)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
