"""The cache of compiled code. A stand-in takes the compiler's place."""

import os
import tempfile
import time

import pytest

from moipactor.solvers.kernel.jit import cache, compilation
from moipactor.solvers.kernel.jit.compilation import Compilation, CompileError

STAND_IN = """
import sys, time
from pathlib import Path
from moipactor.solvers.kernel.jit import cache
file = Path(sys.argv[2])
for _ in range(3000):
    if file.with_name("go").exists():
        break
    time.sleep(0.01)
cache.write_code(file, b"code")
"""


@pytest.fixture
def starts(monkeypatch, tmp_path):
    files = []
    monkeypatch.setenv("MOIPACTOR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(compilation, "_start_compiler", lambda unit, file: files.append(file))
    return files


def finish(file):
    cache.write_code(file, b"code")
    cache.claim_of(file).unlink()


def age(file, seconds):
    os.utime(cache.claim_of(file), (time.time() - seconds,) * 2)


def test_many_workers_share_one_compiler(starts):
    workers = [Compilation("tree") for _ in range(3)]
    assert [worker.poll(print) for worker in workers] == [None] * 3
    (file,) = starts
    finish(file)
    assert [worker.poll(print) for worker in workers] == [b"code"] * 3


def test_damaged_code_is_compiled_again(starts):
    Compilation("tree").poll(print)
    finish(starts[0])
    starts[0].write_bytes(starts[0].read_bytes()[:-1])
    assert Compilation("tree").poll(print) is None
    assert len(starts) == 2


@pytest.mark.parametrize("seconds", [60, -3600])
def test_a_stale_claim_holds_nobody_up(starts, seconds):
    Compilation("tree").poll(print)
    age(starts[0], seconds)
    Compilation("tree").poll(print)
    assert len(starts) == 2


def test_a_compiler_that_keeps_dying_is_given_up(starts):
    worker = Compilation("tree")
    for _ in range(2):
        worker.poll(print)
        age(starts[0], 60)
    with pytest.raises(CompileError, match="keeps dying"):
        worker.poll(print)


def test_without_a_cache_workers_share_a_temporary_folder(starts, monkeypatch, tmp_path):
    (tmp_path / "cache").touch()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    notices = []
    for _ in range(3):
        Compilation("tree").poll(notices.append)
    assert [file.parent.parent for file in starts] == [tmp_path]
    assert "MOIPACTOR_CACHE" in notices[0]
    starts[0].parent.chmod(0o777)
    with pytest.raises(CompileError, match="MOIPACTOR_CACHE"):
        Compilation("tree").poll(print)


def test_the_compiler_works_in_the_background(monkeypatch, tmp_path):
    (tmp_path / "stand_in.py").write_text(STAND_IN)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("MOIPACTOR_CACHE", str(tmp_path))
    monkeypatch.setattr(compilation, "BUILD_MODULE", "stand_in")
    worker = Compilation("tree")
    assert worker.poll(print) is None
    (tmp_path / "go").touch()
    deadline = time.monotonic() + 30
    while not cache.read_code(worker.file) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert worker.poll(print) == b"code"
