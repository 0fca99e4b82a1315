"""The columns on which nearby solutions differ. Most points between them differ in no others."""

import numpy as np

from moipactor.model.form import Form, unpack_solution
from moipactor.solvers.general.queries import Narrowed
from moipactor.solvers.stores import Solutions
from moipactor.terms.parts import Corners
from moipactor.terms.space import Point, Vector

_FEWEST, _MOST = 3, 64
_REMEMBERED = 256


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

    def around(self, corner: Corners, lead: int) -> Narrowed | None:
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
        if len(points) < 2:
            return None
        distances = (np.abs([point.values for point in points] - centre) / ranges).sum(axis=1)
        self._size = min(self._size, max(len(points), _FEWEST))
        chosen = np.argsort(distances)[: round(self._size)]
        nearest = np.array([unpack_solution(points[at].solution, len(form.lower)) for at in chosen])
        lower = np.where(self._is_choice, nearest.min(axis=0), form.lower)
        return lower, np.where(self._is_choice, nearest.max(axis=0), form.upper)

    def note(self, share_of_time: float) -> None:
        """Take the share of its time that a search needed."""
        factor = 1.2 if share_of_time < 0.3 else 0.7 if share_of_time > 0.9 else 1.0
        self._size = min(max(self._size * factor, _FEWEST), _MOST)
