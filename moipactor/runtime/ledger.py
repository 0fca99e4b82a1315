"""The coordinator's record of plans and proofs, and the guarantee that follows from them.

It reads the dispatcher's points only when it is asked something, so an exact run pays nothing
for each point. A proof that a checked solution refutes is thrown out.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from moipactor.algorithms.protocol import Setup
from moipactor.model.form import Flags, Floats, Form, Integers
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.solvers.stores import EmptyRegion, Solutions
from moipactor.solvers.survey.chart import Chart, scale_of
from moipactor.solvers.survey.choosing import largest_miss
from moipactor.solvers.survey.remainder import narrow
from moipactor.terms.findings import (
    Findings,
    merged,
    pack_planes,
    pack_vectors,
    unpack_vectors,
)
from moipactor.terms.space import FAR, Point, Vector

_SHARED_SOLUTIONS = 24
"""How many proven points travel with their solutions in one batch of news, as starts."""


@dataclass
class Bookmark:
    """How much of the ledger one worker knows."""

    entries: int = 0
    points: int = 0


@dataclass(frozen=True)
class Guarantee:
    """Every wanted point is matched by one of the plans to `within`, unless that is None."""

    plans: list[Point]
    within: Vector | None
    gap: float = math.inf
    """The largest share of a range that `within` is, with what the form's grids may hide."""
    choice_cost: float = 0.0
    """The share of the ranges to within which these plans match those that were left out."""
    is_whole_front: bool = False

    def meets(self, gap: float) -> bool:
        return self.gap <= gap


Choice = Callable[[list[Point], Integers], list[int]]
"""Picks some of the plans, given also their values."""


class Ledger:
    def __init__(
        self, setup: Setup, dispatcher: Dispatcher, form: Form, hidden: Sequence[float]
    ) -> None:
        """In each objective, a solution may truly be `hidden` worse than one that it matches."""
        self._setup, self._dispatcher, self._count = setup, dispatcher, setup.objectives
        self._form, self._hidden = form, np.array(hidden)
        self._entries: list[tuple[Bookmark | None, tuple[Vector, ...], Findings]] = []
        self._plans = Solutions(self._count)
        self._unproven: dict[Vector, Point] = {}
        self._empty = EmptyRegion(self._count)
        self._points_read = 0
        self._chart: Chart | None = None
        self._uncharted: list[Findings] = []
        self.has_proofs = self._is_refuted = False

    @property
    def has_plans(self) -> bool:
        return bool(self._unproven or self._dispatcher.points or self._dispatcher.new_plans)

    def record(self, findings: Findings, finder: Bookmark | None = None) -> None:
        """Take findings. Raises `ValueError` if they are not for this many objectives."""
        if any(len(plan.values) != self._count for plan in findings.plans):
            raise ValueError("a plan has the wrong number of objectives")
        if findings:
            if self._is_refuted:
                findings = Findings(findings.plans)
            self._empty.learn(findings)
            self._plans.add(findings.plans)
            self._unproven |= {plan.values: plan for plan in findings.plans}
            proofs = Findings(boxes=findings.boxes, planes=findings.planes)
            self._entries.append((finder, tuple(plan.values for plan in findings.plans), proofs))
            self._uncharted.append(findings)
            self.has_proofs |= bool(proofs)
            self._dispatcher.changes += 1

    def news(self, bookmark: Bookmark) -> Findings:
        """Return what the worker does not know yet, which it then does."""
        self._read_plans()
        entries = [entry for entry in self._entries[bookmark.entries :] if entry[0] is not bookmark]
        points = self._dispatcher.points[bookmark.points :]
        bookmark.entries, bookmark.points = len(self._entries), len(self._dispatcher.points)
        plans = [self._unproven[v] for entry in entries for v in entry[1] if v in self._unproven]
        plans += points[:: 1 + len(points) // _SHARED_SOLUTIONS]
        found = Findings(tuple(plans), pack_vectors([point.values for point in points]))
        return merged([found, *(entry[2] for entry in entries)])

    def saved(self) -> Findings:
        """Return all that the dispatcher's points do not say."""
        plans = [
            plan for plan in self._unproven.values() if not self._dispatcher.has_point(plan.values)
        ]
        return replace(_findings_of(self._empty), plans=tuple(plans))

    def guarantee(
        self, seconds: float, choice: Choice | None = None, *, tight: bool = False
    ) -> Guarantee:
        """Work out in about `seconds` what holds for the wanted plans, or for a choice of them.

        With `tight`, objectives that do not decide the gap get less than their share of it.
        """
        plans, values, unwanted = self._wanted()
        chosen = choice(plans, values) if choice and plans else list(range(len(plans)))
        if not chosen:
            return Guarantee([], None)
        deadline, is_all = time.perf_counter() + seconds, len(chosen) == len(plans)
        scale = scale_of(values[chosen] if len(chosen) > 1 else values, self._form.counted)
        chart = self._charted()
        if not is_all:
            chart = self._new_chart(chart.empty)
            chart.add_plans(values[chosen])
        chart.rescale(scale)
        cost = 0.0 if is_all else largest_miss(values, chosen, scale)
        within = self._setup.resolution + chart.amounts(cost * (1 + 1e-12))
        plans = [plans[at] for at in chosen]
        if not self._dispatcher.director.finished:
            self._narrow(chart, unwanted, deadline, share=is_all)
            if (gap := chart.largest_gap(deadline)) == np.inf:
                return Guarantee(plans, None, choice_cost=cost)
            amounts = chart.amounts(gap)
            within = np.maximum(within, chart.tightened(amounts, deadline) if tight else amounts)
        is_whole = is_all and not within.any() and max(self._setup.lower) == -FAR
        gap = self._gap(within, values[chosen], scale)
        return Guarantee(plans, tuple(within.tolist()), gap, cost, is_whole)

    def _gap(self, within: Integers, values: Integers, scale: Floats) -> float:
        ranges = np.ptp(values, axis=0)
        is_constant = self._form.counted & (scale > ranges)
        amounts = np.where(is_constant, within, within + self._hidden)
        ranges = np.where(is_constant, scale, np.maximum(ranges - 2 * self._hidden, 0))
        with np.errstate(divide="ignore"):
            return float((amounts[amounts > 0] / ranges[amounts > 0]).max(initial=0))

    def are_proven(self, plans: Sequence[Point]) -> Flags:
        """Tell which plans are known to be non-dominated."""
        proven = np.array([self._dispatcher.has_point(plan.values) for plan in plans], bool)
        doubted = np.flatnonzero(~proven).tolist()
        values = np.array([plans[at].values for at in doubted], np.int64).reshape(-1, self._count)
        steps = np.eye(self._count, dtype=np.int64)
        proven[doubted] = np.all([self._empty.closes(values - step) for step in steps], axis=0)
        return proven

    def drop_refuted(self) -> bool:
        """Throw out every proof if a checked solution contradicts one, and tell if so."""
        if not self.has_proofs:
            return False
        values = self._wanted()[1]
        if not self._empty.closes(values[:: 1 + len(values) // 4096]).any():
            return False
        self._entries = [(finder, plans, Findings()) for finder, plans, _ in self._entries]
        self._empty, self._chart, self.has_proofs = EmptyRegion(self._count), None, False
        self._is_refuted = True
        self._dispatcher.changes += 1
        return True

    def _read_plans(self) -> None:
        plans, self._dispatcher.new_plans = self._dispatcher.new_plans, []
        self.record(Findings(tuple(plans)))

    def _wanted(self) -> tuple[list[Point], Integers, Integers]:
        """Return the wanted plans and their values, and the values of the others."""
        points = self._dispatcher.points
        self._read_plans()
        if self._dispatcher.director.finished:
            self._unproven = {}
        if fresh := points[self._points_read :]:
            self._points_read = len(points)
            self._uncharted.append(Findings(proven=pack_vectors([p.values for p in fresh])))
            self._plans.add(fresh)
        if self._unproven:
            plans, values = self._plans.points, self._plans.values
            alive = {plan.values for plan in plans}
            self._unproven = {v: plan for v, plan in self._unproven.items() if v in alive}
        else:
            plans = points
            values = np.array([plan.values for plan in plans], np.int64).reshape(-1, self._count)
        wanted = (values >= self._setup.lower).all(axis=1)
        return [plans[at] for at in np.flatnonzero(wanted)], values[wanted], values[~wanted]

    def _charted(self) -> Chart:
        """Return the chart of the wanted plans, up to date."""
        news, self._uncharted = merged(self._uncharted), []
        if self._chart is None:
            self._chart = self._new_chart(self._empty)
            points = [point.values for point in self._dispatcher.points]
            news = Findings(tuple(self._unproven.values()), pack_vectors(points))
        lower = np.array(self._setup.lower)
        proven = unpack_vectors(news.proven, self._count)
        plans = tuple(plan for plan in news.plans if (lower <= plan.values).all())
        proven = proven[(proven >= lower).all(axis=1)]
        self._chart.learn(replace(news, plans=plans, proven=pack_vectors(proven)))
        return self._chart

    def _new_chart(self, empty: EmptyRegion) -> Chart:
        chart = Chart(tuple(map(max, self._setup.lower, _least_values(self._form))))
        chart.learn(_findings_of(empty))
        return chart

    def _narrow(self, chart: Chart, unwanted: Integers, deadline: float, share: bool) -> None:
        if not self._dispatcher.sound:
            return
        boxes = narrow(chart, self._dispatcher.director.open_parts(), unwanted, deadline)
        # Where every point is wanted and stands for itself alone, these boxes are truly empty.
        if share and max(self._setup.lower) == -FAR and not any(self._setup.resolution):
            empty = [box for box in boxes if not chart.holds_plan(box)]
            if empty:
                self._entries.append((None, (), Findings(boxes=pack_vectors(empty))))


def _findings_of(empty: EmptyRegion) -> Findings:
    return Findings(
        boxes=pack_vectors(empty.boxes), planes=pack_planes(empty.weights, empty.floors)
    )


def _least_values(form: Form) -> Vector:
    """Return values that no solution is below, by the columns' bounds alone."""
    with np.errstate(invalid="ignore"):
        terms = np.where(
            form.costs, form.costs * np.where(form.costs > 0, form.lower, form.upper), 0
        )
        least = terms.sum(axis=1) - 1e-9 * np.abs(terms).sum(axis=1) - form.counted - 0.5
    return tuple(math.ceil(value) if abs(value) < FAR / 4 else -FAR for value in least.tolist())
