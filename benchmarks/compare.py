"""Run moipactor and a peer in turn on each model, and print a Markdown table.

    python benchmarks/compare.py [MODEL...] [PEER] [-- FLAGS FOR `run`]

A model is a file, a folder of files, a family's name or FAMILY:OBJECTIVES:SIZE. Without one,
a model of each family is generated. The speed ratio is the peer's seconds over the wall time of
our whole command, with a warm compile cache. The exit status is 1 if a run fails or two fronts
differ.
"""

import argparse
import re
import shlex
import statistics
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from families import FAMILIES, write_family
from peers import Augmecon, Bench, Measurement, Moipactor, Peer, RunFailedError, Script

import moipactor
from moipactor.errors import InputError

MODEL_ENDINGS = (".lp", ".mps", ".mop", ".json", ".gz")
OURS = ("Model", "Points", "Seconds", "Solves per point", "Peak MB")
THEIRS = ("Peer seconds", "Peer solves per point", "Peer peak MB", "Speed ratio", "Fronts")


def parse(argv: list[str]) -> tuple[argparse.Namespace, list[str]]:
    parser = argparse.ArgumentParser(
        description=__doc__,
        epilog=f"families: {', '.join(FAMILIES)}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("models", nargs="*", metavar="MODEL")
    add("--workers", type=positive, default=2, help="for both sides (default: 2)")
    add("--repeats", type=positive, default=1, help="runs of each side; the median counts")
    add("--seed", type=int, default=1, help="of the generated models (default: 1)")
    add("--timeout", type=float, default=3600, metavar="SECONDS", help="for each run")
    add("--peer-python", default=sys.executable, metavar="PYTHON", help="the peer's interpreter")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--script", type=Path, help="peer: a single-threaded script, as described in peers.py")
    add("--augmecon", action="store_true", help="peer: pyaugmecon 2 with HiGHS (Python 3.12+)")
    add("--against", metavar="'FLAGS'", help="peer: moipactor, as in --against='--solver scip'")
    cut = argv.index("--") if "--" in argv else len(argv)
    args = parser.parse_intermixed_args(argv[:cut])
    for name in args.models:
        if not (Path(name).exists() or is_family(name)):
            parser.error(f"{name} is not a file, a folder or a family")
    return args, argv[cut + 1 :]


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def is_family(name: str) -> bool:
    return bool(re.fullmatch(rf"({'|'.join(FAMILIES)})(:[1-9]\d*:[1-9]\d*)?", name))


def chosen_peer(args: argparse.Namespace) -> Peer | None:
    if args.script:
        return Script(args.peer_python, args.script)
    if args.augmecon:
        return Augmecon(args.peer_python)
    return None if args.against is None else Moipactor(shlex.split(args.against))


def model_files(names: Sequence[str], folder: Path, seed: int) -> Iterator[Path]:
    for name in names or FAMILIES:
        if Path(name).is_dir():
            yield from sorted(path for path in Path(name).iterdir() if path.suffix in MODEL_ENDINGS)
        else:
            yield Path(name) if Path(name).exists() else write_family(folder, name, seed)


def measure(sides: Sequence[Peer], model: Path, bench: Bench, repeats: int) -> list[Measurement]:
    """Let the sides take turns, and return the median run of each."""
    rounds = [[side.measure(model, bench) for side in sides] for _ in range(repeats)]
    medians = []
    for runs in zip(*rounds, strict=True):
        if any(run.front != runs[0].front for run in runs):
            raise RunFailedError("repeated runs gave different fronts")
        ordered = sorted(runs, key=lambda run: run.seconds)
        if repeats > 1:
            print(f"{model.name}:", *(f"{run.seconds:.1f}" for run in ordered), file=sys.stderr)
        medians.append(ordered[repeats // 2])
    return medians


def figures(run: Measurement) -> list[str]:
    per_point = f"{run.solves / len(run.front):.2f}" if run.solves and run.front else ""
    return [f"{run.seconds:.2f}", per_point, f"{run.megabytes:.0f}"]


def agreement(ours: Measurement, theirs: Measurement) -> str:
    if ours.front == theirs.front:
        return "agree"
    mine, other = set(ours.front), set(theirs.front)
    return f"DIFFER: {len(mine - other)} only ours, {len(other - mine)} only the peer's"


def print_row(cells: Sequence[str]) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def compare(sides: Sequence[Peer], args: argparse.Namespace, bench: Bench) -> bool:
    """Print the table, and return whether every run ended well and every front agreed."""
    headings = OURS + THEIRS * (len(sides) - 1)
    print_row(headings)
    print_row(["---", *["---:"] * (len(headings) - 1)])
    ratios, sound = [], True
    for model in model_files(args.models, bench.folder, args.seed):
        name = f"`{model.name.split('.')[0]}`"
        try:
            ours, *others = measure(sides, model, bench, args.repeats)
        except (RunFailedError, InputError, OSError) as error:
            print_row([name, f"FAILED: {error}".replace("|", "/"), *[""] * (len(headings) - 2)])
            sound = False
            continue
        cells = [name, f"{len(ours.front):,}", *figures(ours)]
        for theirs in others:
            ratio = theirs.seconds / ours.seconds
            cells += [*figures(theirs), f"{ratio:.2f}", agreement(ours, theirs)]
            if ours.front == theirs.front:
                ratios.append(ratio)
            else:
                sound = False
        print_row(cells)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nSpeed ratio: geometric mean {mean:.2f}, least {min(ratios):.2f}.")
    return sound


def main(argv: list[str]) -> int:
    args, flags = parse(argv)
    peer = chosen_peer(args)
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(args.workers, args.timeout, Path(folder))
        example = Path(moipactor.__file__).with_name("example.lp")
        try:
            Moipactor(["--solver", "kernel"]).measure(example, Bench(1, 600, bench.folder))
        except RunFailedError as error:
            sys.exit(f"the run that fills the compile cache failed: {error}")
        sides = [Moipactor(flags), *([peer] if peer else [])]
        sound = compare(sides, args, bench)
    if isinstance(peer, Script):
        print(f"Peer seconds are those that it reports, divided by {args.workers} workers.")
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
