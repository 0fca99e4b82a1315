"""The command line.

Each sub-command is a module with `add_arguments(parser)` and `execute(args) -> int`, which
imports nothing heavy until it is executed. Standard output carries results alone.
"""

import argparse
import errno
import logging
import os
import shlex
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from moipactor import __version__
from moipactor.cli.progress import Console
from moipactor.cli.streams import dependable_streams
from moipactor.errors import InputError, MoipactorError

COMMANDS = {
    "run": "find the Pareto front of a model",
    "verify": "check a saved result against its model",
    "choose": "pick one plan from a saved result",
    "report": "turn a saved result into a page, a picture or a table",
    "generate": "write a random benchmark model",
    "compile": "compile the solver ahead of the first run",
    "worker": "lend this machine's cores to a run elsewhere",
}

FAILURE, BAD_INPUT, INTERRUPTED = 1, 2, 3

_SHORTAGES = {
    errno.EMFILE: "raise the limit with `ulimit -n`, or use fewer workers",
    errno.ENFILE: "close other programs, or use fewer workers",
    errno.ENOMEM: "use fewer workers",
    errno.ENOSPC: "free some space",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    with dependable_streams():
        return _execute(sys.argv[1:] if argv is None else list(argv), Console())


def _execute(argv: list[str], console: Console) -> int:
    try:
        args = _parse(argv)
        args.console = console
        with _logging_to(console, quiet=getattr(args, "quiet", False)):
            return int(args.execute(args))
    except MoipactorError as error:
        console.say(f"moipactor: error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else FAILURE
    except MemoryError:
        console.say("moipactor: error: out of memory")
    except KeyboardInterrupt:
        console.say("moipactor: interrupted")
        return INTERRUPTED
    except BrokenPipeError:  # the reader has left, as `head` does
        pass
    except (OSError, ImportError) as error:
        if (shortage := _shortage(error)) is None:
            raise
        console.say(f"moipactor: error: {shortage}")
    return FAILURE


def _shortage(error: Exception) -> str | None:
    """Name what the machine has run out of. Loading a library gives the cause only as text."""
    for number, advice in _SHORTAGES.items():
        if os.strerror(number) in str(error):
            return f"{os.strerror(number).lower()}; {advice}"
    return None


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="moipactor",
        description="Exact Pareto fronts of multi-objective integer programs.",
        epilog="Try `moipactor run`, which solves a bundled example.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"moipactor {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in COMMANDS.items():
        description = f"{summary[0].upper()}{summary[1:]}."
        # An abbreviation that works today would break when a later release adds a flag.
        command = commands.add_parser(
            name, help=summary, description=description, allow_abbrev=False
        )
        if name in argv:
            module = import_module(f"{__name__}.{name}")
            module.add_arguments(command)
            command.set_defaults(execute=module.execute)
    if argv and argv[0] not in COMMANDS and os.path.isfile(argv[0]):
        parser.error(f"a command comes first, as in: moipactor run {shlex.join(argv)}")
    return parser.parse_args(argv)


@contextmanager
def _logging_to(console: Console, quiet: bool) -> Iterator[None]:
    logger = logging.getLogger("moipactor")
    level = logger.level
    usual = logging.DEBUG if os.environ.get("MOIPACTOR_DEBUG") else logging.INFO
    logger.setLevel(logging.WARNING if quiet else usual)
    logger.addHandler(console)
    try:
        yield
    finally:
        logger.removeHandler(console)
        logger.setLevel(level)
