"""How a worker gets into a run: the coordinator's address, and a key file.

A key file is readable by its owner alone, appears whole or not at all, and lasts for one run.
"""

import json
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from moipactor.errors import InputError
from moipactor.transports.zmq import Endpoint, Ticket

_FORMAT = "moipactor-key-1"
_ADDRESS = re.compile(
    r"(?:tcp://)?"
    r"(?:\[(?P<ipv6>[0-9A-Fa-f.]*:[0-9A-Fa-f:.]+)\]"
    r"|(?P<host>(?:\w[\w-]{0,62}(?:\.|(?![\w-])))+|\*?))"
    r"(?::(?P<port>[0-9]{1,5}))?",
    re.ASCII,
)
_KEY = re.compile(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}")


def parse_address(text: str, flag: str) -> Endpoint:
    """Read `HOST`, `HOST:PORT` or `:PORT`. A missing port is 0; a missing host, or `*`, is ""."""
    match = _ADDRESS.fullmatch(f":{text}" if text.isdigit() else text)
    if not text or not match or int(match["port"] or 0) > 65535:
        raise InputError(f"{flag} {text!r} is not an address such as head:5555 or [::1]:5555")
    return Endpoint(match["ipv6"] or match["host"].strip("*"), int(match["port"] or 0))


def default_key_file(port: int) -> Path:
    """Return a place in the home folder, which a cluster's machines usually share."""
    return Path.home() / ".moipactor" / f"{port}.key"


@contextmanager
def publish_key(ticket: Ticket, path: Path) -> Iterator[None]:
    """Keep the ticket in a file while the block runs."""
    content = {"format": _FORMAT, "hub": ticket.hub_public, "node": ticket.node_secret}
    try:
        if path.exists() and not (path.is_file() and (not path.stat().st_size or _load(path))):
            raise InputError(f"{path} exists and is not a key file. Choose another --key-file")
        if path.parent == default_key_file(0).parent:
            path.parent.mkdir(mode=0o700, exist_ok=True)
        descriptor, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
        try:
            with open(descriptor, "w", encoding="ascii") as file:
                json.dump(content, file)
            os.replace(draft, path)
        finally:
            Path(draft).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write the key file {path}: {error.strerror}") from None
    try:
        yield
    finally:
        with suppress(OSError):
            if _load(path) == ticket:  # a later run may have taken the name over
                path.unlink()


def read_key(path: Path) -> Ticket | None:
    """Return the ticket in a key file, or None if the file is not there yet."""
    try:
        ticket, mode = _load(path), path.stat().st_mode
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot read the key file {path}: {error.strerror}") from None
    if ticket is None:
        raise InputError(f"{path} is not a key file written by `moipactor run`")
    if mode & 0o007:
        raise InputError(f"every user can open the key file {path}. Run: chmod 600 {path}")
    return ticket


def _load(path: Path) -> Ticket | None:
    with path.open("rb") as file:
        start = file.read(1024)
    try:
        content = json.loads(start)
        keys = content["hub"], content["node"]
        if content["format"] == _FORMAT and all(_KEY.fullmatch(key) for key in keys):
            return Ticket(*keys)
    except (ValueError, TypeError, KeyError, RecursionError):
        pass
    return None
