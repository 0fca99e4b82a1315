"""Get the text of a file, however it was saved. This is the only place that decodes input."""

import codecs
import io
import os
import re
import unicodedata
from contextlib import suppress
from importlib import import_module
from typing import IO, cast

from moipactor.errors import InputError

SIZE_LIMIT = 500 * 10**6
"""The most bytes that a file may hold, counted after decompression."""

_CHUNK = 1 << 22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = {
    "gzip": re.compile(rb"\x1f\x8b"),
    "bzip2": re.compile(rb"BZh[1-9]"),
    "xz": re.compile(rb"\xfd7zXZ"),
    "zip": re.compile(rb"PK(?:\x03\x04|\x05\x06)"),
    "zstd": re.compile(rb"\x28\xb5\x2f\xfd"),
    "7z": re.compile(rb"7z\xbc\xaf"),
}
_DECLARATION = re.compile(rb"[\\*] ?ENCODING=((?:ISO|CP|WINDOWS|SHIFT|EUC|GB)[\w-]{0,20})", re.I)
_ACCENTED = re.compile(".[\u0300-\u036f]{1,4}")


def read_text(path: str | os.PathLike[str]) -> str:
    """Return the text, decompressed and decoded, with `\\n` alone at the end of a line."""
    try:
        data = _read_bytes(path)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror or error}") from None
    if archive := _archive(data):
        raise InputError(f"{path}: this holds a {archive} archive; unpack that first")
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: broken {error.encoding} text at byte {error.start}") from None
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # DOS ends a file with Ctrl-Z. Joined or pasted files have invisible marks anywhere.
    text = text.rstrip("\x1a\0").replace("\ufeff", "").replace("\u200b", "")
    if not text.isascii():  # An accent may be a character of its own; the name is the same.
        text = _ACCENTED.sub(lambda letter: unicodedata.normalize("NFC", letter[0]), text)
    if " \n" in text or "\t\n" in text:  # The layout of a file can say who wrote it.
        text = "\n".join(line.rstrip(" \t") for line in text.split("\n"))
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: this is binary data, not text")
    return text


def unpacked_name(name: str) -> str:
    return re.sub(r"\.(?:gz|bz2|xz|zip)$", "", name.lower())


def _archive(data: bytes) -> str | None:
    return next((kind for kind, opening in _ARCHIVES.items() if opening.match(data)), None)


def _read_bytes(path: str | os.PathLike[str]) -> bytes:
    with open(path, "rb") as file:
        if os.fstat(file.fileno()).st_size > SIZE_LIMIT:
            raise _too_large(path)
        data = _read_limited(file, path)
    archive = _archive(data)
    if archive not in ("gzip", "bzip2", "xz", "zip"):
        return data
    import lzma
    import zipfile
    import zlib

    try:
        with _opened(archive, io.BytesIO(data), path) as unpacked:
            return _read_limited(unpacked, path)
    except (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: the {archive} data are damaged or cut short: {error}") from None
    except RuntimeError as error:  # A password, or a method that Python does not have.
        raise InputError(f"{path}: cannot unpack it: {error}") from None


def _opened(archive: str, packed: io.BytesIO, path: str | os.PathLike[str]) -> IO[bytes]:
    if archive != "zip":
        module = import_module({"gzip": "gzip", "bzip2": "bz2", "xz": "lzma"}[archive])
        return cast(IO[bytes], module.open(packed))
    import zipfile

    folder = zipfile.ZipFile(packed)
    names = [name for name in folder.namelist() if not re.search(r"^__MACOSX/|/$", name)]
    if len(names) != 1:
        raise InputError(f"{path}: a zip file must hold one model, but this has {len(names)} files")
    # With any other method, zipfile unpacks without regard to the size that is asked for.
    if folder.getinfo(names[0]).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError(f"{path}: this zip file does not use the usual method; unpack it first")
    return folder.open(names[0])


def _read_limited(file: IO[bytes], path: str | os.PathLike[str]) -> bytes:
    chunks, size = [], 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        if size > SIZE_LIMIT:
            raise _too_large(path)
        chunks.append(chunk)
    return b"".join(chunks)


def _too_large(path: str | os.PathLike[str]) -> InputError:
    return InputError(f"{path}: the text is larger than the limit of {SIZE_LIMIT / 1e6:g} MB")


def _decode(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return data.decode(encoding)
    # Without a mark, UTF-16 shows by the zero half of each plain character.
    head = data[:200]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2:
            return data.decode(encoding)
    # UTF-8 comes before a declared encoding: editors convert a file but leave its first line.
    encodings = ["utf-8", "cp1252"]
    if declared := _DECLARATION.match(data):
        encodings.insert(1, declared[1].decode())
    for encoding in encodings:
        with suppress(LookupError, UnicodeError):
            return data.decode(encoding)
    return data.decode("latin-1")
