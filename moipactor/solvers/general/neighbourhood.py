"""The columns on which nearby solutions differ. Most points between them differ in no others."""

import numpy as np

from moipactor.model.form import Form, unpack_solution
from moipactor.solvers.general.tasks import Narrowed
from moipactor.solvers.stores import Solutions
from moipactor.terms.parts import Corners

_FEWEST, _MOST = 3, 48


class Neighbourhood:
    """It spans as many solutions as can be searched in the time given."""

    def __init__(self, form: Form, solutions: Solutions) -> None:
        self._form, self._solutions = form, solutions
        self._is_choice = form.integer.copy()
        self._is_choice[form.counter_columns] = False
        self._size = 8.0

    def around(self, corner: Corners, lead: int) -> Narrowed | None:
        """Return the bounds that the solutions nearest to a zone, but for the lead, keep to."""
        form, values = self._form, self._solutions.values
        if len(values) < 2:
            return None
        offsets = np.abs(values - np.minimum(corner, values.max(axis=0)))
        distances = np.delete(offsets / (np.ptp(values, axis=0) + 1.0), lead, axis=1).sum(axis=1)
        points = [self._solutions.points[at] for at in np.argsort(distances)[: round(self._size)]]
        nearest = np.array([unpack_solution(point.solution, len(form.lower)) for point in points])
        lower = np.where(self._is_choice, nearest.min(axis=0), form.lower)
        return lower, np.where(self._is_choice, nearest.max(axis=0), form.upper)

    def note(self, share_of_time: float) -> None:
        """Take the share of its time that a search needed."""
        factor = 1.2 if share_of_time < 0.3 else 0.7 if share_of_time > 0.9 else 1.0
        most = min(_MOST, max(len(self._solutions.values), _FEWEST))
        self._size = min(max(self._size * factor, _FEWEST), most)
