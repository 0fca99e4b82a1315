"""`moipactor compile`: fill the cache ahead of the first run, as for an image or a cluster."""

import argparse
import logging

from moipactor.errors import MoipactorError

logger = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("-q", "--quiet", action="store_true", help="show only warnings and errors")


def execute(args: argparse.Namespace) -> int:
    from moipactor.solvers.kernel.jit import library

    said: set[str] = set()

    def notify(text: str) -> None:
        if text not in said:
            said.add(text)
            logger.info("%s", text)

    try:
        files = library.compile_all(notify)
    except library.CompileError as reason:
        raise MoipactorError(f"the kernel did not compile: {reason}") from None
    logger.info("the kernel is ready, in %s", files[0].parent)
    return 0
