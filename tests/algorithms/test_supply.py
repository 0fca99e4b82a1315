"""When the director cuts a part whose solver sweeps, and when it asks for pieces instead."""

from dataclasses import replace
from itertools import takewhile

import pytest

from moipactor.algorithms.protocol import Report, Tell
from moipactor.algorithms.shared_sweeps import SharedSweeps
from moipactor.algorithms.zones import ZonesDirector
from moipactor.algorithms.zones_messages import SweepNews, ZonesJob, ZonesProgress
from moipactor.algorithms.zones_searcher import PieceSearcher, ZonesSearcher
from moipactor.terms.parts import make_part
from moipactor.terms.requests import Explored
from moipactor.terms.space import FAR, Point
from moipactor.terms.sweeps import (
    Habits,
    Piece,
    PieceProgress,
    PieceTask,
    SharedSweep,
    eased_reach,
    pack_table,
)
from tests.simulator import make_setup

HABITS = Habits(2.0, 0.5, 1e8)
SWEEP = SharedSweep("", (), b"", (), 0, 1, (), 1, 0, 1.5e7, 1e9, 1e9, 2, False, 0, HABITS, ())


def director_after(points, crew, workers=8):
    """Its one actor has found points on a line, and has the zones between them left."""
    director = ZonesDirector(make_setup(2, workers), None)
    director.assign(0)
    found = tuple(Point((10 * k, -10 * k), b"") for k in range(points))
    rest = make_part((-FAR, -FAR), [(10 * k + 9, -10 * k - 1) for k in range(points - 1)])
    director.hear(0, Report(ZonesProgress(found, rest, crew=crew, habits=HABITS)))
    return director


@pytest.mark.parametrize("crew", [0, 7, 100])
def test_a_part_whose_sweeps_leave_workers_idle_is_halved_and_its_habits_go_along(crew):
    job = director_after(40, crew).assign(1)
    assert job.part.corners[-16:-8] == (199).to_bytes(8, "little")
    assert job.habits == HABITS


@pytest.mark.parametrize(
    ("points", "workers"), [(40, 2), (31, 8)], ids=["long sweeps", "few points"]
)
def test_other_parts_stay_whole_and_are_asked_for_pieces(points, workers):
    director = director_after(points, 2, workers)
    assert director.assign(1) is None
    assert director.on_idle(1) == [Tell(0, SweepNews(1))]


@pytest.mark.parametrize(("crew", "is_cut"), [(15, True), (16, False)])
def test_a_few_zones_in_a_row_are_cut_for_want_of_a_crew_and_not_for_a_lull(crew, is_cut):
    assert bool(director_after(20, crew, workers=16).assign(1)) == is_cut


@pytest.mark.parametrize(
    ("zones", "workers", "is_cut"), [(12, 16, False), (14, 16, True), (12, 8, True)]
)
def test_many_workers_share_the_tree_of_a_narrow_band_and_do_not_cut_it(zones, workers, is_cut):
    director = director_after(101, 2, workers)  # The front is 1,000 wide, and a zone 10.
    rest = make_part((-FAR, -FAR), [(10 * k + 9, -10 * k - 1) for k in range(zones)])
    director.hear(0, Report(ZonesProgress((), rest, crew=2, habits=HABITS)))
    assert bool(director.assign(1)) == is_cut


def cuts_without_a_report(director):
    return len(list(takewhile(bool, map(director.assign, range(1, 64)))))


@pytest.mark.parametrize(("zones", "cuts"), [(48, 1), (96, 1), (192, 3), (384, 7)])
def test_parts_are_halved_at_once_until_each_has_48_zones(zones, cuts):
    assert cuts_without_a_report(director_after(zones + 1, 0, workers=64)) == cuts


def test_long_sweeps_of_many_zones_are_cut_only_until_half_the_workers_are_busy():
    director = director_after(385, 100, workers=4)
    assert director.assign(1)
    director.hear(1, Report(ZonesProgress((), director.open_parts()[1], crew=100, habits=HABITS)))
    assert director.assign(2) is None


@pytest.mark.parametrize(("points", "on_cores"), [(0, False), (90, True)])
def test_a_part_keeps_the_habits_of_the_kernel_that_has_found_more(points, on_cores):
    director = director_after(30, crew=0)
    (rest,) = director.open_parts()
    for habits in (replace(HABITS, points=30), replace(HABITS, points=points, on_cores=True)):
        director.hear(0, Report(ZonesProgress((), rest, habits=habits)))
    assert [habits.on_cores for habits in director.save().habits] == [on_cores]


def test_a_checkpoint_keeps_the_habits():
    saved = director_after(40, 0).save()
    assert ZonesDirector(make_setup(2, 1), saved).assign(0).habits == HABITS


def test_a_quiet_piece_reports_seldom_but_all_its_work():
    piece, nothing = Piece(b"", b""), make_part((0, 0), [])
    searcher = PieceSearcher(make_setup(2, 2), PieceTask(SWEEP, piece))
    searcher.step(None)
    reports = [
        report
        for left in (piece, piece, piece, piece, None)
        for report in searcher.step(
            Explored((), nothing, 0, shared=PieceProgress(SWEEP, left, (), (), 0.0))
        ).reports
    ]
    works = [(report.note.shared.sweep.work, report.done) for report in reports]
    assert works == [(4.5e7, False), (3e7, True)]


@pytest.mark.parametrize(("workers", "seconds"), [(2, 0.08), (8, 0.02), (64, 0.01)])
def test_a_piece_pauses_more_often_the_more_workers_may_want_some(workers, seconds):
    piece, nothing = Piece(b"", b""), make_part((0, 0), [])
    searcher = PieceSearcher(make_setup(2, workers), PieceTask(SWEEP, piece))
    paused = Explored((), nothing, 0, shared=PieceProgress(SWEEP, piece, (), (), 0.0))
    assert [searcher.step(paused) for _ in range(8)][-1].request.seconds == seconds


def test_two_workers_on_a_sweep_keep_one_piece_in_reserve():
    sweeps, piece = SharedSweeps([]), Piece(b"", b"")
    sweeps.begin(0, make_part((0, 0), [(9, 9)]), PieceProgress(SWEEP, piece, (piece,), (), 1.0))
    sweeps.assign(1)
    assert sweeps.ask(0, {}) == [Tell(0, SweepNews(1))]
    sweeps.hear(0, PieceProgress(SWEEP, piece, (piece,), (), 1.0))
    assert not sweeps.ask(0, {})


def test_a_runaway_sweep_is_eased_gently_and_then_faster():
    kept = [eased_reach(1.0, easings) for easings in (0, 2, 3, 4, 50)]
    assert kept == pytest.approx([0.9, 0.9, 0.81, 0.729, 0.6561])


PIECE, ZONES = Piece(b"", b""), make_part((0, 0), [(1, 9), (5, 5), (FAR, 1)])


def progress(sweep=SWEEP, left=PIECE, given=()):
    return PieceProgress(sweep, left, given, (), 0.0)


def shared_by(workers, sweep=SWEEP):
    sweeps = SharedSweeps([])
    sweeps.begin(0, ZONES, progress(sweep, given=(PIECE,) * (workers - 1)))
    assert all(map(sweeps.assign, range(1, workers)))
    return sweeps


def test_all_on_a_runaway_sweep_hear_at_once_that_it_is_eased_and_their_old_work_does_not_count():
    sweeps, long = shared_by(3), replace(SWEEP, work=2e9)
    tells = sweeps.hear(1, progress(long))
    assert sorted((tell.actor, tell.note.level) for tell in tells) == [(0, 0.9), (1, 0.9), (2, 0.9)]
    assert [tell.note.level for tell in sweeps.hear(2, progress(long))] == [0.9]
    tells = sweeps.hear(0, progress(replace(long, level=0.9)))
    assert [tell.note.level for tell in tells] == pytest.approx([0.81] * 3)


@pytest.mark.parametrize(("limit", "count"), [(1e9, 0), (9e8, 1)])
def test_a_piece_reports_once_it_has_had_its_share_of_the_patience(limit, count):
    sweep = replace(SWEEP, work_limit=limit)
    searcher = PieceSearcher(make_setup(2, 64), PieceTask(sweep, PIECE))
    searcher.step(None)
    step = searcher.step(Explored((), make_part((0, 0), []), 0, shared=progress(sweep)))
    assert len(step.reports) == count


def test_zones_need_not_wait_for_a_sweep_that_closes_others():
    closing = replace(SWEEP, closing=True, members=pack_table([(1, 9), (12, 1)]))
    sweeps = shared_by(2, closing)
    assert sweeps.spare_part() == ZonesJob(make_part((0, 0), [(5, 5)]), habits=HABITS)
    assert sweeps.parts == [make_part((0, 0), [(1, 9), (FAR, 1)])]
    assert sweeps.spare_part() is None
    assert shared_by(2, replace(closing, closing=False)).spare_part() is None


def test_the_piece_with_the_fewest_bounds_is_asked_first():
    sweeps = shared_by(3)
    for actor, columns in enumerate((5, 2, 9)):
        sweeps.hear(actor, progress(left=Piece(bytes(24 * columns), b"")))
    assert sweeps.ask(0, {}) == [Tell(1, SweepNews(1))]


def test_a_free_worker_joins_the_sweep_with_the_fewest_hands():
    sweeps, other = shared_by(2), Piece(b"other", b"")
    sweeps.hear(0, progress(given=(PIECE,)))
    sweeps.begin(2, ZONES, progress(given=(other,)))
    assert sweeps.assign(3).piece == other


def test_one_long_sweep_among_short_ones_promises_no_large_crew():
    sweeps = shared_by(1, replace(SWEEP, crew=50))
    assert sweeps.crew({}) == 50
    sweeps.begin(1, ZONES, progress(replace(SWEEP, work=5e8)))
    sweeps.hear(1, progress(replace(SWEEP, work=0.0), None), is_done=True)
    assert sweeps.next_part().finished
    assert sweeps.crew({}) == 10


def test_among_many_workers_a_quiet_sweep_listens_more_often_than_it_reports():
    searcher = ZonesSearcher(make_setup(2, 64), ZonesJob(ZONES, habits=HABITS))
    searcher.step(None)
    steps = [searcher.step(Explored((), ZONES, 0, habits=HABITS)) for _ in range(100)]
    assert max(step.request.seconds for step in steps) == 0.01
    assert sum(len(step.reports) for step in steps[-70:]) == 10  # Each takes 64 ms.
    searcher.hear(SweepNews(3))
    steps = [searcher.step(Explored((), ZONES, 0, habits=HABITS)) for _ in range(4)]
    assert [step.request.pieces_wanted for step in steps] == [3, 3, 3, 0]
    found = (Point((5, 5), b""),)
    assert searcher.step(Explored(found, ZONES, 1, habits=HABITS)).reports[0].note.points == found
