import errno
import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest

import moipactor
from moipactor import InputError
from moipactor.runtime import checkpoint
from moipactor.runtime.checkpoint import MAGIC, Checkpoint
from moipactor.terms.space import Part, Point
from tests.runtime.support import ALGORITHMS, knapsack, vectors

PROBLEM, FRONT = knapsack()
POINTS = [Point((k, -k), bytes(40)) for k in range(3000)]
SAMPLES = Path(__file__).parent / "data"


def state(number, size=8):
    return Part((number,), bytes(size))


def opened(path, fingerprint="abc", algorithm="zones"):
    return closing(Checkpoint(path, fingerprint, algorithm))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run.checkpoint"


def test_a_file_cut_at_any_byte_gives_its_last_whole_save_and_can_go_on(path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda file: None)
    ends = []
    with opened(path) as file:
        for number in (1, 2):
            file.save(POINTS[:number], state(number))
            ends.append(path.stat().st_size)
    whole = path.read_bytes()
    for length in range(len(whole) + 1):
        path.write_bytes(whole[:length])
        saves = sum(end <= length for end in ends)
        with opened(path) as file:
            assert (file.points, file.state) == (POINTS[:saves], state(saves) if saves else None)
            file.save(POINTS[:5], state(5))
        with opened(path) as file:
            assert (file.points, file.state) == (POINTS[:5], state(5))


@pytest.mark.parametrize("damage", [lambda b: b[:-3] + b"xxx", lambda b: b[:-60] + bytes(4096)])
def test_a_damaged_last_save_is_passed_over(path, damage, caplog):
    with opened(path) as file:
        file.save(POINTS[:1], state(1))
        file.save(POINTS[:2], state(2))
    path.write_bytes(damage(path.read_bytes()))
    with opened(path) as file:
        assert (file.points, file.state) == (POINTS[:1], state(1))
    assert "torn or damaged" in caplog.text


def test_the_file_and_the_writing_grow_linearly(path, monkeypatch):
    written, write = [], checkpoint._write
    monkeypatch.setattr(os, "fsync", lambda file: None)
    monkeypatch.setattr(checkpoint, "_write", lambda *a: (written.append(len(a[2])), write(*a)))
    with opened(path) as file:
        path.chmod(0o640)
        for number in range(300):
            file.save(POINTS[: 10 * number + 10], state(number, 10_000))
        with pytest.raises(InputError, match="another run is using it"):
            opened(path)
    front_bytes, state_bytes = 3000 * 60, 300 * 10_000
    assert path.stat().st_size < 5 * front_bytes
    assert sum(written) < 2 * (front_bytes + state_bytes)
    assert (path.stat().st_mode & 0o777, os.listdir(path.parent)) == (0o640, [path.name])
    with opened(path) as file:
        assert (file.points, file.state) == (POINTS, state(299, 10_000))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"Minimize\n obj: x\nEnd\n", "not a moipactor checkpoint"),
        (MAGIC + b'{"format": 2}\nanything', "format 2, which needs a newer"),
        (MAGIC + b"[1, 2\n", "header is damaged"),
        (MAGIC + b'{"format": 1, "fingerprint": "x", "algorithm": "zones"}\n', "another model"),
        (MAGIC + b'{"format": 1, "fingerprint": "abc", "algorithm": "epp"}\n', "--algorithm epp"),
    ],
)
def test_a_foreign_file_is_refused_untouched(path, content, words):
    path.write_bytes(content)
    modified = path.stat().st_mtime_ns
    with pytest.raises(InputError, match=words):
        opened(path)
    assert (path.read_bytes(), path.stat().st_mtime_ns) == (content, modified)


def test_a_place_that_cannot_hold_a_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="not a regular file"):
        opened(tmp_path)
    with pytest.raises(InputError, match="No such file or directory"):
        opened(tmp_path / "missing" / "file")


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_run_resumes_with_other_workers_and_is_then_answered_at_once(solver, path, algorithm):
    solver.plan(fault="unproven", first=25)
    options = {"algorithm": algorithm, "checkpoint": path}
    first = moipactor.solve(PROBLEM, workers=2, **options)
    assert first.status == "partial"
    solver.plan()
    second = moipactor.solve(PROBLEM, workers=1, **options)
    assert (second.status, vectors(second)) == ("complete", FRONT)
    assert second.stats["resumed_points"] == len(first)
    solver.plan()
    third = moipactor.solve(PROBLEM, workers=1, **options)
    assert (third.status, vectors(third), solver.calls) == ("complete", FRONT, [])
    assert [dict(point.solution) for point in third] == [dict(point.solution) for point in second]


def test_another_model_or_bound_is_refused(solver, path):
    moipactor.solve(PROBLEM, workers=1, checkpoint=path)
    content = path.read_bytes()
    for problem, bound in (knapsack(2)[0], []), (PROBLEM, [f"{PROBLEM.objective_names[0]}>=150"]):
        with pytest.raises(InputError, match="another model"):
            moipactor.solve(problem, workers=1, bound=bound, checkpoint=path)
    assert path.read_bytes() == content


def test_a_full_disk_costs_a_warning(solver, path, monkeypatch, caplog):
    def fail(*arguments):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Checkpoint, "save", fail)
    assert vectors(moipactor.solve(PROBLEM, workers=1, checkpoint=path)) == FRONT
    assert "No space left on device" in caplog.text


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_stored_checkpoint_of_format_1_resumes(solver, path, algorithm):
    """These files stand for users' own. Never make them again to get this test to pass."""
    shutil.copy(SAMPLES / f"{algorithm}.format1.checkpoint", path)
    result = moipactor.solve(PROBLEM, algorithm=algorithm, workers=1, checkpoint=path)
    assert (result.status, vectors(result)) == ("complete", FRONT)
    assert 0 < result.stats["resumed_points"] < len(FRONT)
