"""Where compiled code is kept, and who is compiling it.

The code is in the user's cache folder, so the install may be read-only. Its name is a hash of the
source and the processor, so machines can share a home folder and stale code is never loaded.

There is no lock. A compiler keeps touching a *claim*, and one that goes stale counts for nothing.
Code arrives by renaming, so two compilers at once would only waste time.
"""

import hashlib
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

import llvmlite
import platformdirs

from moipactor.solvers.kernel.jit import native
from moipactor.solvers.kernel.jit.machine import processor

TOUCH_SECONDS = 1.0
STALE_SECONDS = 15.0


def file_name(unit: str) -> str:
    setting = llvmlite.__version__, sys.platform, processor(), native.CHECKS_BOUNDS
    digest, kernel = hashlib.sha256(repr(setting).encode()), Path(__file__).parents[1]
    for source in sorted([*kernel.glob(f"{unit}/*.py"), *kernel.glob("jit/*.py")]):
        digest.update(source.read_bytes())
    return f"{unit}-{digest.hexdigest()[:24]}.bin"


def usual_folder() -> Path:
    return Path(os.environ.get("MOIPACTOR_CACHE") or platformdirs.user_cache_dir("moipactor"))


def spare_folder() -> Path:
    """Return a temporary folder that only this user can write to, or raise `OSError`."""
    import tempfile

    folder = Path(tempfile.gettempdir(), f"moipactor-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if status.st_uid != os.getuid() or status.st_mode & 0o022:
        raise PermissionError(f"others can write to {folder}")
    return folder


def read_code(file: Path) -> bytes | None:
    """Return the code in a cache file, unless it is missing or damaged."""
    try:
        content = file.read_bytes()
    except OSError:
        return None
    checksum, code = content[:32], content[32:]
    return code if hashlib.sha256(code).digest() == checksum else None


def write_code(file: Path, code: bytes) -> None:
    draft = file.with_suffix(f".{os.getpid()}.draft")
    try:
        draft.write_bytes(hashlib.sha256(code).digest() + code)
        draft.replace(file)
    finally:
        draft.unlink(missing_ok=True)


def claim_of(file: Path) -> Path:
    """The claim is empty while its compiler works, and holds the reason if that has failed."""
    return file.with_suffix(".claim")


def take_claim(file: Path) -> bool:
    """Try to become the one who compiles. Raises `OSError` if the folder cannot be written."""
    claim = claim_of(file)
    with suppress(FileNotFoundError):
        if abs(time.time() - claim.stat().st_mtime) < STALE_SECONDS:
            return False
        claim.unlink()
    file.parent.mkdir(parents=True, exist_ok=True)
    try:
        claim.touch(exist_ok=False)
    except FileExistsError:
        return False
    return True
