"""The columns on which nearby solutions differ. Most points between them differ in no others.

The optimum of the zone's relaxation counts as one more neighbour, which brings in new columns.
"""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from moipactor.model.form import Floats, Form, unpack_solution
from moipactor.solvers.backends.interface import Claim, Job, Matrix
from moipactor.solvers.general.queries import Narrowed
from moipactor.solvers.stores import Solutions
from moipactor.terms.parts import Corners
from moipactor.terms.space import FAR, Point, Vector

if TYPE_CHECKING:
    from moipactor.solvers.backends.relaxation import Relaxation

_FEWEST, _MOST = 3, 64
_REMEMBERED = 256
_FRACTION = 1e-6


class Neighbourhood:
    """It spans as many solutions as can be searched in the time given."""

    def __init__(self, form: Form, solutions: Solutions) -> None:
        self._form, self._solutions = form, solutions
        self._is_choice = form.integer.copy()
        self._is_choice[form.counter_columns] = False
        self._size = 8.0
        self._recent: dict[Vector, Point] = {}

    def remember(self, point: Point) -> None:
        """Take a solution that the store may soon drop as dominated. It still adds variety."""
        self._recent[point.values] = point
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]

    def around(
        self, corner: Corners, lead: int, weights: Vector, seconds: float
    ) -> Narrowed | None:
        """Return the bounds that the solutions keep to which are nearest to the zone's best end."""
        form, values = self._form, self._solutions.values
        if not len(values):
            return None
        ranges = np.ptp([*values[:: 1 + len(values) // 64], *self._recent], axis=0) + 1.0
        centre = np.minimum(corner, values.max(axis=0))
        beside = np.delete(np.abs(values - centre) / ranges, lead, axis=1).sum(axis=1)
        centre[lead] = values[beside.argmin(), lead]
        stored = [self._solutions.points[at] for at in np.argsort(beside)[:_MOST]]
        points = list((self._recent | {point.values: point for point in stored}).values())
        distances = (np.abs([point.values for point in points] - centre) / ranges).sum(axis=1)
        self._size = min(self._size, max(len(points), _FEWEST + 1))
        chosen = np.argsort(distances)[: round(self._size)]
        nearest = np.array([unpack_solution(points[at].solution, len(form.lower)) for at in chosen])
        if self._size > _FEWEST and (x := self._relaxed(weights, corner, seconds)) is not None:
            rounded = np.floor(x + _FRACTION), np.ceil(x - _FRACTION)
            nearest = np.vstack([nearest, np.clip(rounded, form.lower, form.upper)])
        if len(nearest) < 2:
            return None
        lower = np.where(self._is_choice, nearest.min(axis=0), form.lower)
        return lower, np.where(self._is_choice, nearest.max(axis=0), form.upper)

    @cached_property
    def _relaxation(self) -> "Relaxation | None":
        from moipactor.solvers.backends.relaxation import Relaxation

        form = self._form
        objective, column = np.nonzero(form.costs)
        ends = np.searchsorted(objective, np.arange(len(form.costs)), "right")
        start = np.r_[form.row_start, form.row_start[-1] + ends]
        entries = (
            np.r_[form.column_index, column],
            np.r_[form.coefficient, form.costs[objective, column]],
        )
        try:
            return Relaxation(Matrix(start, *entries, form.integer))
        except OverflowError:
            return None

    def _relaxed(self, weights: Vector, corner: Corners, seconds: float) -> Floats | None:
        form = self._form
        if self._relaxation is None:
            return None
        lower = np.r_[form.row_lower, np.full(len(corner), -np.inf)]
        upper = np.r_[form.row_upper, np.where(corner < FAR // 2, corner, np.inf)]
        job = Job(weights @ form.costs, form.lower, form.upper, lower, upper, seconds=seconds)
        relaxed = self._relaxation.solve(job)
        return relaxed.x if relaxed.claim is Claim.OPTIMAL else None

    def note(self, share_of_time: float) -> None:
        """Take the share of its time that a search needed."""
        factor = 1.2 if share_of_time < 0.3 else 0.7 if share_of_time > 0.9 else 1.0
        self._size = min(max(self._size * factor, _FEWEST), _MOST)
