"""Check a saved JSON result against its model, without trusting the search."""

import argparse
import threading
import time
from collections.abc import Callable

from moipactor.cli.reading import add_reading_arguments, read_model
from moipactor.errors import InputError
from moipactor.options import SOLVERS, usable_cores

REJECTED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the model that was solved")
    parser.add_argument("result", metavar="RESULT", help="a result saved with -o FILE.json")
    parser.add_argument("--solver", choices=SOLVERS, default="scip", help="default: scip")
    parser.add_argument(
        "--workers", type=int, metavar="N", help="solver processes (default: every usable core)"
    )
    parser.add_argument("-q", "--quiet", action="store_true", help="show only the verdict")
    add_reading_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from moipactor.result import Result
    from moipactor.verify import RejectedError, verify

    workers = usable_cores() if args.workers is None else args.workers
    if workers < 1:
        raise InputError(f"--workers must be at least 1, not {workers}")
    problem = read_model(args.model, args)
    result = Result.load(args.result)
    started, state = time.monotonic(), "checking the solutions"

    def count(done: int, total: int) -> None:
        nonlocal state
        state = f"{done:,} of {total:,} proofs done"

    def show() -> None:
        if not args.quiet:
            seconds = time.monotonic() - started
            args.console.report_progress(f"{state}, {seconds:.0f} s", seconds)

    def check() -> str:
        return verify(problem, result, solver=args.solver, workers=workers, progress=count)

    try:
        verdict, status = f"accepted: {_interruptible(check, show)}", 0
    except RejectedError as error:
        verdict, status = f"rejected: {error}", REJECTED
    finally:
        args.console.show("")
    print(verdict)
    return status


def _interruptible(work: Callable[[], str], meanwhile: Callable[[], None]) -> str:
    """Do `work` in another thread, so that Ctrl-C need not wait for a long solve."""
    from concurrent.futures import Future, wait

    outcome: Future[str] = Future()

    def run() -> None:
        try:
            outcome.set_result(work())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    while not outcome.done():
        wait([outcome], timeout=0.1)
        meanwhile()
    return outcome.result()
