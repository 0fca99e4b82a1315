"""Answers `Survey`: works where the gap is largest, with the moves that have lately paid best."""

import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Floats, Form
from moipactor.solvers.backends.interface import Claim
from moipactor.solvers.stores import Stores
from moipactor.solvers.survey.chart import scale_of
from moipactor.solvers.survey.exchange import Exchange
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.moves import MOVES, Move, dive
from moipactor.solvers.survey.program import Goal
from moipactor.solvers.survey.site import TIE_WEIGHT, Site
from moipactor.terms.findings import merged, unpack_vectors
from moipactor.terms.parts import Corners
from moipactor.terms.requests import Survey, Surveyed
from moipactor.terms.space import Vector

_MOST_SITES = 20_000
_MOST_TRIES = 40


@dataclass
class _Record:
    """How a move has lately done."""

    move: Move
    cost: float
    seconds: float = 0.0
    gain: float = 0.0
    spent: float = 0.0
    calls: int = 0
    total: float = 0.0
    total_gain: float = 0.0

    @property
    def rate(self) -> float:
        return (self.gain + 0.3) / (self.seconds + self.cost)


class Surveyor:
    def __init__(self, form: Form, solver: str, threads: int) -> None:
        self._form, self._threads = form, threads
        self._backend = "highs" if solver in ("auto", "kernel") else solver
        self._turn = 0
        self._sites: dict[bytes, Site] = {}
        self._records: list[_Record] = []
        self._is_spent = False
        self._announced = False
        self._last: Corners | None = None
        self._ends: list[Floats] = []
        self._lp_seconds = 1e-3
        self._worked = 0.0

    def survey(self, request: Survey, stores: Sequence[Stores]) -> Surveyed:
        started = time.perf_counter()
        if not self._turn:
            self._field = Field(self._form, request.lower, self._backend, self._threads)
            self._field.random = np.random.default_rng(request.rank)
            self._exchange = Exchange(self._field.count)
            self._opening = self._open(request)
            self._proven = np.zeros((0, self._field.count), np.int64)
        field, self._request = self._field, request
        self._turn += 1
        field.deadline, field.longest, field.solves = started + request.left, request.longest, 0
        field.learn(request.news)
        self._add_proven(unpack_vectors(request.news.proven, field.count))
        field.learn(gathered := self._exchange.gather(stores, request.news))
        aim = self._work(min(started + request.seconds, field.deadline))
        found, field.fresh = merged(field.fresh), []
        self._exchange.spread(stores, merged([request.news, found]), field.is_tame)
        return Surveyed(merged([gathered, found]), self._turn, field.solves, aim, self._is_spent)

    def _add_proven(self, vectors: Corners) -> None:
        if len(vectors):
            both = np.vstack([self._proven, vectors])
            self._proven = np.array([both.min(axis=0), both.max(axis=0)])

    def _work(self, until: float) -> Vector | None:
        field = self._field
        while not self._is_spent:
            had_plans = len(field.plans.values)
            if not next(self._opening, False):
                break
            if time.perf_counter() > until or (len(field.plans.values) and not had_plans):
                return None
        while not self._is_spent:
            self._rescale()
            if (site := self._next_site()) is None:
                self._is_spent = True
                break
            record = self._next_move(site)
            if record.cost > self._request.seconds and not self._announced:
                self._announced = True
                return tuple(site.corner.tolist())
            self._announced = False
            self._make(record, site)
            if time.perf_counter() > until:
                break
        return None

    def _open(self, request: Survey) -> Iterator[bool]:
        """Find a plan near each end of the front, a step at a time."""
        field, count = self._field, self._field.count
        axes, guess = np.eye(count), np.maximum(np.abs(field.program.costs).sum(axis=1), 1)
        field.chart.rescale(guess)
        own = list(range(request.rank % count, count, request.workers))
        for k in [*own, None, *(k for k in range(count) if k not in own)]:
            planes = field.chart.empty.weights
            if (
                k is not None
                and ((planes > 0) == axes[k]).all(axis=1).any()
                and len(field.plans.values)
            ):
                continue
            if k is None and (count == 1 or len(field.plans.values) >= count):
                continue
            goal = Goal.weighted((np.ones(count) if k is None else axes[k] + TIE_WEIGHT) / guess)
            started = time.perf_counter()
            while not (relaxed := field.relax(goal)):
                self._is_spent = field.relaxation.status != "kTimeLimit"
                yield True
            self._lp_seconds = max(self._lp_seconds, time.perf_counter() - started)
            self._ends.append(field.program.values(relaxed[0].x))
            if k is not None:
                field.relax(Goal.weighted(axes[k]))
                relaxed = field.relax(goal) or relaxed
            if not dive(field, relaxed[0].x, math.inf):
                yield True
                yield from self._find_any(goal)
            yield True

    def _find_any(self, goal: Goal) -> Iterator[bool]:
        field, attempt = self._field, 0
        while not attempt or not len(field.plans.values):
            attempt += 1
            is_plain = attempt > 1 and (attempt + self._request.rank) % 2
            used = Goal.weighted(0 * goal.weights) if is_plain else goal
            seconds = math.inf if not len(field.plans.values) else 0.1 + 5 * self._lp_seconds
            answer = field.solve(
                field.program, used, seconds=seconds, gap=1e9 if attempt < 4 else 0.0
            )
            for solution in answer.solutions[::-1]:
                field.keep(solution)
            if answer.claim is not Claim.OUT_OF_TIME and not len(field.plans.values):
                self._is_spent = answer.claim is not Claim.OPTIMAL or attempt > 5
            yield True

    def _rescale(self) -> None:
        field = self._field
        values = np.vstack([field.plans.values, self._proven])
        scale = scale_of(values, field.form.counted)
        if len(field.plans.values) <= field.count:
            scale = np.maximum(scale, np.ptp(np.vstack([values, *self._ends]), axis=0))
        if np.abs(scale / field.chart.scale - 1).max() > 0.02:
            field.chart.rescale(scale)

    def _next_site(self) -> Site | None:
        chart = self._field.chart
        while True:
            worst = chart.largest_gap()
            if worst == 0:
                return None
            index = int(self._priorities(min(worst, 1e6)).argmax())
            if not chart.split(index):
                break
        corner = chart.corners[index]
        if len(self._sites) > _MOST_SITES:
            self._sites.clear()
        site = self._sites.setdefault(corner.tobytes(), Site(corner))
        if site.tries.total() > _MOST_TRIES or (chart.is_full and chart.holds_plan(corner)):
            return None
        site.gap, site.scale = min(float(chart.gaps[index]), 2.0), chart.scale
        site.target = 0.5 * site.gap
        goal = self._request.goal
        if site.target < 0.9 * goal < 0.95 * site.gap:
            site.target = 0.9 * goal
        return site

    def _priorities(self, worst: float) -> Floats:
        chart, request = self._field.chart, self._request
        gaps: Floats = np.minimum(chart.gaps, worst)
        top = np.flatnonzero(gaps >= 0.6 * worst)
        corners, factors = chart.corners[top], np.ones(len(top))
        places = np.argsort(np.lexsort(corners.T[::-1]))
        is_own = (places + 0.5) * request.workers // len(top) == request.rank
        factors[~is_own] = 0.75
        for aim in request.taken:
            factors[self._distances(corners, aim) <= worst] *= 0.5
        if self._last is not None:
            factors *= 1 - 0.2 * np.minimum(self._distances(corners, self._last), 1)
        gaps[top] *= factors
        return gaps

    def _distances(self, corners: Corners, other: Corners | Vector) -> Floats:
        return np.asarray((np.abs(corners - np.array(other)) / self._field.chart.scale).max(axis=1))

    def _next_move(self, site: Site) -> _Record:
        if not self._records:
            moves = [kind(self._field) for kind in MOVES]
            self._records = [_Record(move, move.first_cost * self._lp_seconds) for move in moves]
        best = max(record.rate for record in self._records)

        def turn(record: _Record) -> float:
            weight = max(record.rate / best, 0.03)
            return (record.spent + record.cost * 2.0 ** site.tries[record.move.name]) / weight

        return next(r for r in sorted(self._records, key=turn) if r.move.suits(site))

    def _make(self, record: _Record, site: Site) -> None:
        field, chart = self._field, self._field.chart
        top = np.flatnonzero(chart.gaps >= site.gap / 2)
        top = top[np.argsort(self._distances(chart.corners[top], site.corner))[:200]]
        probes, before = chart.corners[top], np.minimum(chart.gaps[top] / site.gap, 1)
        known, started = len(field.fresh), time.perf_counter()
        site.tries[record.move.name] += 1
        record.move.make(site)
        plans = [plan.values for findings in field.fresh[known:] for plan in findings.plans]
        after = np.minimum(chart.gaps_of(probes), 2.0)
        if plans:
            after -= np.maximum(
                ((probes[:, None] - plans) / chart.scale).min(axis=2).max(axis=1), 0
            )
        after = np.clip(after / site.gap, 0.5, before)
        gain, seconds = float((before**2 - after**2).sum()), time.perf_counter() - started
        self._worked += seconds
        fading = math.exp(-seconds / max(self._worked / 2, 0.05))
        for other in self._records:
            other.spent *= fading
        own = 0.9
        record.seconds, record.gain = own * record.seconds + seconds, own * record.gain + gain
        record.spent += seconds
        record.calls += 1
        record.total += seconds
        record.total_gain += gain
        record.cost += (seconds - record.cost) / min(record.calls, 4)
        self._last = site.corner
