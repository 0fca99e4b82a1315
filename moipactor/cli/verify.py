"""Check a saved JSON result against its model, without trusting the search."""

import argparse
import threading
from collections.abc import Callable

from moipactor.cli.reading import add_reading_arguments, read_model

REJECTED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL", help="the model that was solved")
    parser.add_argument("result", metavar="RESULT", help="a result saved with -o FILE.json")
    parser.add_argument("-q", "--quiet", action="store_true", help="show only the verdict")
    add_reading_arguments(parser)


def execute(args: argparse.Namespace) -> int:
    from moipactor.result import Result
    from moipactor.verify import RejectedError, verify

    problem = read_model(args.model, args)
    result = Result.load(args.result)
    try:
        proved = _interruptible(lambda: verify(problem, result))
    except RejectedError as error:
        print(f"rejected: {error}")
        return REJECTED
    print(f"accepted: {proved}")
    return 0


def _interruptible(work: Callable[[], str]) -> str:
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
    return outcome.result()
