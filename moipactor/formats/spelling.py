"""Advice names `read`'s arguments, unless the file is being read for the command line."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_FOR_COMMAND_LINE = ContextVar("for_command_line", default=False)


@contextmanager
def advising_flags() -> Iterator[None]:
    token = _FOR_COMMAND_LINE.set(True)
    try:
        yield
    finally:
        _FOR_COMMAND_LINE.reset(token)


def spelled(flag: str, argument: str) -> str:
    return flag if _FOR_COMMAND_LINE.get() else argument
