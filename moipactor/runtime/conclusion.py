"""From how a search ended, and what it found, to what its result says.

A result is `partial` unless the director is finished or the ledger proves what was asked.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from moipactor.model.form import Integers
from moipactor.model.front import Status
from moipactor.model.point import FrontPoint
from moipactor.model.reduction import Reduction
from moipactor.model.sifting import undominated
from moipactor.runtime.dispatcher import Dispatcher
from moipactor.runtime.errands import Aims
from moipactor.runtime.ledger import Guarantee, Ledger
from moipactor.solvers.survey.choosing import choose_spread
from moipactor.terms.space import FAR, Point, Vector


@dataclass(frozen=True)
class Conclusion:
    """The arguments of a `Result` that depend on the search."""

    status: Status
    message: str
    points: Sequence[FrontPoint] = ()
    plans: Sequence[FrontPoint] | None = None
    within: Sequence[float] | None = None
    certified: bool = False


class Concluder:
    """Working out a gap may take `seconds`."""

    def __init__(
        self,
        reduction: Reduction,
        dispatcher: Dispatcher,
        ledger: Ledger,
        aims: Aims,
        seconds: float,
    ) -> None:
        self._reduction, self._dispatcher, self._ledger = reduction, dispatcher, ledger
        self._aims, self._seconds = aims, seconds
        self._restored: dict[Vector, FrontPoint] = {}

    def finished(self, front: Sequence[FrontPoint], bounded: bool) -> Conclusion:
        """Conclude a search that has proven this whole front, within bounds if `bounded`."""
        reduction, most = self._reduction, self._aims.points
        certified = self._dispatcher.certified
        if not front:
            # An algorithm may skip what lies below `lower`, so no point is not infeasibility.
            if self._dispatcher.points or max(reduction.lower) > -FAR:
                status = Status(reduction.verdict(front)[0])
                message = "no non-dominated point lies within the bounds"
            else:
                status = Status.INFEASIBLE
                message = f"the model is infeasible{' within the bounds' * bounded}"
            return Conclusion(status, message, certified=certified)
        if not certified and (beaten := self._beaten()):
            kept = reduction.front(p for p in self._dispatcher.points if p.values not in beaten)
            message = "a point that passed for proven is dominated, so all proofs are in doubt"
            return Conclusion(Status.PARTIAL, message, [replace(p, proven=False) for p in kept])
        if most is not None and most < len(front):
            return replace(self.with_plans(None), certified=certified)
        verdict, message = reduction.verdict(front)
        within = reduction.within(reduction.steps)
        return Conclusion(Status(verdict), message, front, None, within, certified)

    def with_plans(self, reason: str | None) -> Conclusion:
        """Conclude a run for plans, which has met its aim unless there is a reason to stop."""
        guarantee, plans, within = self._plans()
        aims, status, message = self._aims, Status.PARTIAL, reason or ""
        if reason is None and aims.is_gap_stated and not guarantee.meets(aims.gap or 0.0):
            message = "so few plans cannot meet the gap" if aims.points else "the gap is not met"
        elif reason is None:
            status = Status.APPROXIMATE
            if not aims.is_gap_stated and aims.points is None:
                message = f"the front may be infinite, so the gap asked for is {aims.gap:.0%}"
        return Conclusion(status, message, plans, None, within, self._is_certified)

    def stopped(self, points: Sequence[FrontPoint], reason: str) -> Conclusion:
        """Conclude an exact run that has proven only these points."""
        _, plans, within = self._plans()
        return Conclusion(Status.PARTIAL, reason, points, plans, within, self._is_certified)

    def _beaten(self) -> set[Vector]:
        """Return the wanted points that another dominates, where no tolerance can excuse that."""
        reduction = self._reduction
        if not reduction.pointwise or any(reduction.steps) or reduction.form.counted.any():
            return set()
        values = np.array([point.values for point in self._dispatcher.points], np.int64)
        return set(filter(reduction.wanted, map(tuple, values[~undominated(values)].tolist())))

    @property
    def _is_certified(self) -> bool:
        return self._dispatcher.certified and not self._ledger.has_proofs

    def _plans(self) -> tuple[Guarantee, list[FrontPoint], Sequence[float] | None]:
        guarantee = self._ledger.guarantee(self._seconds, self._choose, tight=True)
        plans = [self._restored[plan.values] for plan in guarantee.plans]
        proven = self._ledger.are_proven(guarantee.plans).tolist()
        plans = [
            p if is_so else replace(p, proven=False) for p, is_so in zip(plans, proven, strict=True)
        ]
        return guarantee, plans, guarantee.within and self._reduction.within(guarantee.within)

    def _choose(self, plans: list[Point], values: Integers) -> list[int]:
        """Pick among the plans that the user's own numbers let through."""
        self._restored = {plan.values: shown for plan, shown in self._reduction.pairs(plans)}
        kept = [at for at, plan in enumerate(plans) if plan.values in self._restored]
        if self._aims.points is None:
            return kept
        return [kept[at] for at in choose_spread(values[kept], self._aims.points)]
