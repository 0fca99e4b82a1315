"""Answers `Survey`: works where the gap is largest, with the moves that have lately paid best."""

import time
from collections.abc import Iterator, Sequence

import numpy as np

from moipactor.model.form import Floats, Form
from moipactor.solvers.backends.interface import Claim
from moipactor.solvers.stores import Stores
from moipactor.solvers.survey.bounding import BareWeigh, CarefulProbe, Probe, Relax, Weigh
from moipactor.solvers.survey.chart import scale_of
from moipactor.solvers.survey.cutting import Cut
from moipactor.solvers.survey.exchange import Exchange
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.finding import DiagonalDive, Dive, Reflow, dive
from moipactor.solvers.survey.nearby import Blend, CombBetween, CombToward, Mend
from moipactor.solvers.survey.policy import Policy
from moipactor.solvers.survey.program import SurveyGoal
from moipactor.solvers.survey.site import TIE_WEIGHT, Site, SurveyMove
from moipactor.solvers.survey.tree import SharedTree
from moipactor.solvers.survey.trust import Numbers
from moipactor.terms.findings import merged, unpack_vectors
from moipactor.terms.parts import Corners
from moipactor.terms.requests import Survey, Surveyed
from moipactor.terms.space import Vector

_LARGEST_GAP = 2.0
_MOST_TRIES = 300
_MOST_VAIN = 0.3
"""A corner rests while vain tries near it have taken this share of the time."""

_CONVERGENCE = 0.7
"""The gap falls about as this power of the time."""

_MOVES = (
    Reflow,
    Relax,
    Cut,
    Dive,
    DiagonalDive,
    CombBetween,
    CombToward,
    Blend,
    Mend,
    SharedTree,
    Weigh,
    BareWeigh,
    Probe,
    CarefulProbe,
)


class Surveyor:
    def __init__(self, form: Form, solver: str, threads: int) -> None:
        self._form, self._solver, self._threads = form, solver, threads
        self._turn = 0
        self.moves: list[SurveyMove] = []
        self._policy: Policy | None = None
        self._is_spent = False
        self._announced = False
        self._last: Corners | None = None

    def survey(self, request: Survey, stores: Sequence[Stores]) -> Surveyed:
        started = time.perf_counter()
        if not self._turn:
            self._field = Field(self._form, request.lower, self._solver, self._threads)
            self._field.random = np.random.default_rng(request.rank)
            self._exchange = Exchange(self._field.count)
            self._opening = self._open(request)
            self._proven = np.zeros((0, self._field.count), np.int64)
        field, self._request = self._field, request
        self._turn += 1
        field.deadline, field.longest, field.solves = started + request.left, request.longest, 0
        field.goal = request.goal
        field.learn(request.news)
        self._add_proven(unpack_vectors(request.news.proven, field.count))
        field.learn(gathered := self._exchange.gather(stores, request.news))
        aim = self._work(min(started + request.seconds, field.deadline))
        found, field.fresh = merged(field.fresh), []
        with_proofs = field.numbers is Numbers.PLAIN
        self._exchange.broadcast(stores, merged([request.news, found]), with_proofs)
        return Surveyed(
            merged([gathered, found]),
            self._turn,
            field.solves,
            aim,
            self._is_spent,
            field.has_segment,
        )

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
            self._began = time.perf_counter()
            if self._policy is None:
                self.moves = [kind(field) for kind in _MOVES]
                self._policy = Policy(self.moves, field.chart, field.relaxing_seconds)
            policy = self._policy
            if (site := self._next_site(policy)) is None:
                self._is_spent = True
                break
            move = policy.choose(site)
            if move.cost > self._request.seconds and not self._announced:
                self._announced = True
                return tuple(site.corner.tolist())
            self._announced = False
            self._make(policy, move, site)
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
            goal = SurveyGoal.weighted(
                (np.ones(count) if k is None else axes[k] + TIE_WEIGHT) / guess
            )
            started = time.perf_counter()
            while not (relaxed := field.relax(goal)):
                self._is_spent = not field.relaxation(goal).is_out_of_time
                yield True
            field.relaxing_seconds = max(field.relaxing_seconds, time.perf_counter() - started)
            if k is not None:
                field.relax(SurveyGoal.weighted(axes[k]))
                relaxed = field.relax(goal) or relaxed
            if not dive(field, field.relaxation(goal), relaxed.x):
                yield True
                yield from self._find_any(goal)
            yield True

    def _find_any(self, goal: SurveyGoal) -> Iterator[bool]:
        field, attempt = self._field, 0
        while not attempt or not len(field.plans.values):
            attempt += 1
            is_plain = attempt > 1 and (attempt + self._request.rank) % 2
            used = SurveyGoal.weighted(0 * goal.weights) if is_plain else goal
            seconds = (
                field.longest if not len(field.plans.values) else 0.1 + 5 * field.relaxing_seconds
            )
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
            scale = np.maximum(scale, np.ptp(np.vstack([values, *field.vertices]), axis=0))
        if np.abs(scale / field.chart.scale - 1).max() > 0.02:
            field.chart.rescale(scale)

    def _next_site(self, policy: Policy) -> Site | None:
        chart = self._field.chart
        resting: list[Site] = []
        while True:
            chart.worst()
            gaps = np.minimum(chart.gaps, _LARGEST_GAP)
            for site in resting:
                gaps[chart.distances(chart.corners, site.corner) <= site.gap / 2] = 0
            if gaps.max() <= (self._request.goal * 0.9 if resting else 0):
                return resting[0] if resting and resting[0].tries.total() < _MOST_TRIES else None
            index = int(self._priorities(gaps).argmax())
            if chart.split(index):
                continue
            corner, gap = chart.corners[index], float(gaps[index])
            if chart.is_full and chart.holds_plan(corner):
                return None
            tries, share = policy.tries_near(corner, gap)
            site = Site(self._field, corner, gap, self._likely_end(policy) * gap, tries)
            if share < _MOST_VAIN and tries.total() < _MOST_TRIES:
                return site
            resting.append(site)

    def _likely_end(self, policy: Policy) -> float:
        """Return the share of the present gap that the run may yet get down to."""
        left = min(self._field.deadline - time.perf_counter(), 6 * self._request.longest)
        share = (policy.worked / (policy.worked + max(left, 1e-3))) ** _CONVERGENCE
        return min(max(share, 0.1), 0.7)

    def _priorities(self, gaps: Floats) -> Floats:
        chart, request, worst = self._field.chart, self._request, gaps.max()
        gaps, top = gaps.copy(), np.flatnonzero(gaps >= 0.6 * worst)
        corners, factors = chart.corners[top], np.ones(len(top))
        places = np.argsort(np.lexsort(corners.T[::-1]))
        is_own = (places + 0.5) * request.workers // len(top) == request.rank
        factors[~is_own] = 0.9
        for aim in request.taken:
            factors[chart.distances(corners, aim) <= worst] *= 0.5
        if self._last is not None:
            factors *= 1 - 0.2 * np.minimum(chart.distances(corners, self._last), 1)
        gaps[top] *= factors
        return gaps

    def _make(self, policy: Policy, move: SurveyMove, site: Site) -> None:
        field, watched = self._field, policy.watch(site)
        known = len(field.fresh)
        move.make(site)
        plans = np.array([plan.values for plan in merged(field.fresh[known:]).plans], np.int64)
        policy.judge(
            move, site, watched, plans.reshape(-1, field.count), time.perf_counter() - self._began
        )
        self._last = site.corner
