"""The errors that a user is meant to read."""

import sys


class MoipactorError(Exception):
    """A run failed. The message is complete: the command line shows it without a traceback."""


class InputError(MoipactorError, ValueError):
    """A model, file or option is wrong. The message names the cause and the place."""


def require_posix() -> None:
    """Refuse to start workers on Windows, which lacks the process groups that they need."""
    if sys.platform == "win32":
        raise MoipactorError(
            "solving needs Linux or macOS; on Windows, install moipactor inside WSL "
            "(run `wsl --install`)"
        )
