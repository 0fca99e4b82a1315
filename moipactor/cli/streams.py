"""Standard output and standard error, written whole or with a clear failure.

Python's own streams drop the rest of a short write when they are unbuffered. When they are
buffered they keep what failed, fail again at exit, and turn the exit status into 120.
"""

import io
import os
import select
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import TextIO

from moipactor.errors import MoipactorError


@contextmanager
def dependable_streams() -> Iterator[None]:
    """Make every `print` in the block complete. Only a failure of standard output is an error."""
    _fill_closed_descriptors()
    with redirect_stdout(_StandardOutput(sys.stdout)), redirect_stderr(_Errors(sys.stderr)):
        yield


def _fill_closed_descriptors() -> None:
    """Keep a socket or a file from getting the number of a standard stream that is closed."""
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)


class _Unbuffered(io.TextIOBase):
    def __init__(self, stream: TextIO | None) -> None:
        self._stream = stream

    def isatty(self) -> bool:
        return self._stream is not None and self._stream.isatty()

    def fileno(self) -> int:
        return super().fileno() if self._stream is None else self._stream.fileno()

    @staticmethod
    def _write_whole(stream: TextIO, text: str) -> None:
        if stream not in (sys.__stdout__, sys.__stderr__):  # a caller of `main` has redirected it
            stream.write(text)
            return
        try:
            rest = memoryview(text.encode(stream.encoding))
        except UnicodeEncodeError:  # the locale cannot spell a name
            rest = memoryview(text.encode(errors="backslashreplace"))
        stream.flush()
        while rest:
            try:
                rest = rest[os.write(stream.fileno(), rest) :]
            except BlockingIOError:
                select.select([], [stream], [])


class _StandardOutput(_Unbuffered):
    def write(self, text: str) -> int:
        if self._stream is None:
            raise MoipactorError("standard output is closed")
        try:
            self._write_whole(self._stream, text)
        except BrokenPipeError:
            raise
        except OSError as error:
            raise MoipactorError(f"cannot write to standard output: {error.strerror}") from error
        return len(text)


class _Errors(_Unbuffered):
    def write(self, text: str) -> int:
        if self._stream is not None:
            with suppress(OSError):
                self._write_whole(self._stream, text)
        return len(text)
