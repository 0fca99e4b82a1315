"""The checkpoint file: a header, then a log of snapshots.

The header is `MAGIC` and a line of JSON. A record is a length, a CRC-32 and one `Snapshot`: the
points since the record before it, and the director's whole state. So every prefix of the log is
a state to resume from, and a torn or damaged record costs only what follows it. When outdated
states fill most of the file, a new file with one record replaces it atomically.

A file that is refused is not written to. A lock keeps a second run out.
"""

import fcntl
import json
import logging
import os
import stat
import struct
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import BinaryIO

from moipactor.errors import InputError
from moipactor.options import FilePath
from moipactor.runtime.codec import MalformedError, pack, unpack
from moipactor.terms.messages import Message, message
from moipactor.terms.space import Point

logger = logging.getLogger(__name__)

FORMAT = 1
MAGIC = b"moipactor checkpoint\n"
SLACK = 1 << 16
"""Outdated bytes below this are not worth a rewrite."""

_FRAME = struct.Struct("<QI")
_LONGEST_HEADER = 4096


@message
class Snapshot(Message):
    points: tuple[Point, ...]
    state: Message


def stored_fingerprint(path: FilePath) -> str | None:
    """Return the fingerprint in a file's header, if any. Opening it reports what is wrong."""
    with suppress(OSError, ValueError, TypeError, KeyError, RecursionError):
        if os.path.isfile(path):
            with open(path, "rb") as file:
                if file.read(len(MAGIC)) == MAGIC:
                    return str(json.loads(file.readline(_LONGEST_HEADER))["fingerprint"])
    return None


class Checkpoint:
    """An open, locked file. `points` and `state` are the last saved; a new file has no state."""

    def __init__(self, path: FilePath, fingerprint: str, algorithm: str) -> None:
        self.name = os.fspath(path)
        self.points: list[Point] = []
        self.state: Message | None = None
        self._path = os.path.realpath(path)
        self._identity = {"format": FORMAT, "fingerprint": fingerprint, "algorithm": algorithm}
        self._header = MAGIC + json.dumps(self._identity).encode() + b"\n"
        self._end = len(self._header)
        self._point_bytes = 0
        try:
            self._file = self._open_locked()
            try:
                self._load()
            except BaseException:
                self.close()
                raise
        except OSError as error:
            raise self._refusal(error.strerror or str(error)) from error

    def close(self) -> None:
        self._file.close()

    def save(self, points: Sequence[Point], state: Message) -> None:
        """Store all points so far with the state of that moment. OSError leaves the last save."""
        added = points[len(self.points) :]
        record = _record(Snapshot(tuple(added), state))
        point_bytes = self._point_bytes + _size(added)
        outgrown = self._end > 3 * (point_bytes + len(record)) + SLACK
        if not (outgrown and self._replace(_record(Snapshot(tuple(points), state)))):
            _write(self._file, self._end, record)
            self._end += len(record)
        self.points += added
        self.state, self._point_bytes = state, point_bytes

    def _open_locked(self) -> BinaryIO:
        while True:
            if os.path.exists(self._path) and not os.path.isfile(self._path):
                raise self._refusal("it is not a regular file")
            file = _open(self._path, 0)
            try:
                _lock(file)
            except BlockingIOError:
                file.close()
                raise self._refusal("another run is using it") from None
            # The run that held the lock may have put a new file in this one's place.
            if os.path.samestat(os.fstat(file.fileno()), os.stat(self._path)):
                return file
            file.close()

    def _load(self) -> None:
        start = self._file.read(_LONGEST_HEADER)
        if self._header.startswith(start):  # new, or torn before the first record
            _write(self._file, 0, self._header)
            _sync_folder(self._path)
            return
        self._end = self._check_header(start)
        self._file.seek(self._end)
        log = memoryview(self._file.read())
        while len(log) >= _FRAME.size:
            size, checksum = _FRAME.unpack_from(log)
            body = log[_FRAME.size : _FRAME.size + size]
            if not 0 < size == len(body) or zlib.crc32(body) != checksum:
                break
            self._apply(body)
            self._end += _FRAME.size + size
            log = log[_FRAME.size + size :]
        if log:
            logger.warning("the end of %s is torn or damaged; that work is redone", self.name)
        self._point_bytes = _size(self.points)

    def _check_header(self, start: bytes) -> int:
        """Refuse a file that is not for this run. Return the length of its header."""
        if not start.startswith(MAGIC):
            raise self._refusal("it is not a moipactor checkpoint; choose another name")
        line, newline, _ = start[len(MAGIC) :].partition(b"\n")
        try:
            found = json.loads(line)
            version = found["format"]
        except (ValueError, TypeError, KeyError, RecursionError):
            version = None
        if not (newline and isinstance(version, int)):
            raise self._refusal("its header is damaged")
        if version != FORMAT:
            raise self._refusal(f"it has format {version}, which needs a newer moipactor")
        if found.get("fingerprint") != self._identity["fingerprint"]:
            raise self._refusal("it belongs to another model, or another --bound or --resolution")
        if found.get("algorithm") != self._identity["algorithm"]:
            raise self._refusal(f"it was made with --algorithm {found.get('algorithm')}")
        return len(MAGIC) + len(line) + 1

    def _apply(self, body: memoryview) -> None:
        try:
            snapshot = unpack(body)
        except MalformedError as error:
            raise self._refusal(f"this release cannot read it: {error}") from error
        if not isinstance(snapshot, Snapshot):
            raise self._refusal("it holds something other than snapshots")
        self.points += snapshot.points
        self.state = snapshot.state

    def _replace(self, record: bytes) -> bool:
        """Try to swap in a file with just this record. The folder may not allow it."""
        draft, file = f"{self._path}.rewriting", None
        try:
            with suppress(FileNotFoundError):
                os.unlink(draft)
            file = _open(draft, os.O_EXCL)
            _lock(file)
            os.fchmod(file.fileno(), stat.S_IMODE(os.fstat(self._file.fileno()).st_mode))
            _write(file, 0, self._header + record)
            os.replace(draft, self._path)
        except OSError:
            if file is not None:
                file.close()
                with suppress(OSError):
                    os.unlink(draft)
            return False
        self._file.close()
        self._file, self._end = file, len(self._header) + len(record)
        _sync_folder(self._path)
        return True

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"cannot use the checkpoint {self.name}: {reason}")


def _open(path: str, flags: int) -> BinaryIO:
    return os.fdopen(os.open(path, os.O_RDWR | os.O_CREAT | flags, 0o666), "r+b", buffering=0)


def _lock(file: BinaryIO) -> None:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:  # some network file systems have no locks
        logger.debug("cannot lock the checkpoint", exc_info=True)


def _record(snapshot: Snapshot) -> bytes:
    body = pack(snapshot)
    return _FRAME.pack(len(body), zlib.crc32(body)) + body


def _size(points: Sequence[Point]) -> int:
    """Return at least the bytes that these points take in a record."""
    return sum(len(point.solution) + 9 * len(point.values) + 16 for point in points)


def _write(file: BinaryIO, offset: int, data: bytes) -> None:
    """Make `data` the end of the file, durably."""
    file.truncate(offset)
    file.seek(offset)
    rest = memoryview(data)
    while rest:
        rest = rest[file.write(rest) :]
    os.fsync(file.fileno())


def _sync_folder(path: str) -> None:
    with suppress(OSError):
        folder = os.open(os.path.dirname(path), os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
