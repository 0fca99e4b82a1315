"""Whether every objective has a least value.

A feasible integer program with rational data is unbounded exactly when its relaxation has a ray
along which the objective falls (Meyer, 1974). Rays are sought in exact fractions. Where that
takes too long, a solver seeks one, and a ray that it finds must pass an exact check.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from moipactor.model.form import Floats, Form
from moipactor.model.rational import exact
from moipactor.solvers.backends.interface import Claim
from moipactor.solvers.general.linear import solve_linear
from moipactor.solvers.general.prover import Prover
from moipactor.solvers.general.queries import Query
from moipactor.solvers.general.rows import SafeRows
from moipactor.solvers.interface import UnboundedError, UnprovenError

_MOST_EXACT_STEPS = 200_000
_LARGEST_DENOMINATOR = 10**6
_FLOAT_NOISE = Fraction(1, 10**13)
"""Inexact rows are floats, so terms that cancel to within this share were meant to cancel."""

_Fractions = dict[int, Fraction]


def check_bounded(form: Form, backend_name: str = "scip") -> None:
    """Return if every objective is bounded below or the model is infeasible.

    Raises `UnboundedError` for the first unbounded objective, and `UnprovenError` on doubt.
    """
    may_fall = (form.objectives > 0) & (form.lower == -np.inf)
    may_fall |= (form.objectives < 0) & (form.upper == np.inf)
    for k in np.flatnonzero(may_fall.any(axis=1)).tolist():
        falls = _Cone(form, k).has_ray()
        if falls or (falls is None and _solver_finds_ray(form, k)):
            if Prover(form, backend_name).minimise(Query((0,) * len(form.objectives), {})) is None:
                return
            raise UnboundedError(k)


class _Cone:
    """The directions that can be followed for ever, as a simplex dictionary in fractions.

    Variables are the columns and then the rows' sums. Each may rise or fall only if it has no
    bound that way.
    """

    def __init__(self, form: Form, objective: int) -> None:
        self._rises = (np.r_[form.upper, form.row_upper] == np.inf).tolist()
        self._falls = (np.r_[form.lower, form.row_lower] == -np.inf).tolist()
        moves = np.isinf(form.lower) | np.isinf(form.upper)
        costs = form.objectives[objective]
        self._cost = {j: Fraction(int(costs[j])) for j in np.flatnonzero(moves * costs).tolist()}
        self._basic: dict[int, _Fractions] = {}
        self._noise = Fraction(0) if form.exact_rows.all() else _FLOAT_NOISE
        used = moves[form.column_index]
        entries = (
            form.row_index[used] + len(moves),
            form.column_index[used],
            form.coefficient[used],
        )
        for row, j, value in zip(*(array.tolist() for array in entries), strict=True):
            self._basic.setdefault(row, {})[j] = Fraction(exact(value))

    def is_ray(self, direction: _Fractions) -> bool:
        def change(terms: _Fractions) -> Fraction:
            return self._total([value * direction.get(j, 0) for j, value in terms.items()])

        changes = direction | {row: change(terms) for row, terms in self._basic.items()}
        return change(self._cost) < 0 and all(map(self._allows, changes, changes.values()))

    def has_ray(self) -> bool | None:
        """Decide by pivoting with Bland's rule, or return None if that takes too long."""
        steps = 0
        while steps < _MOST_EXACT_STEPS:
            entering = min((j for j, c in self._cost.items() if self._allows(j, -c)), default=None)
            if entering is None:
                return False
            sign = 1 if self._cost[entering] < 0 else -1
            moved = [i for i, terms in self._basic.items() if entering in terms]
            blocking = [i for i in moved if not self._allows(i, sign * self._basic[i][entering])]
            if not blocking:
                return True
            leaving = min(blocking)
            steps += len(self._basic) // 16 + len(self._cost)
            steps += len(self._basic[leaving]) * (len(moved) + 1)
            if steps < _MOST_EXACT_STEPS:
                self._pivot(entering, leaving)
        return None

    def _total(self, addends: list[Fraction]) -> Fraction:
        total = sum(addends, Fraction())
        is_noise = self._noise and abs(total) <= self._noise * sum(map(abs, addends))
        return Fraction() if is_noise else total

    def _allows(self, variable: int, change: Fraction) -> bool:
        return not change or bool(self._rises[variable] if change > 0 else self._falls[variable])

    def _pivot(self, entering: int, leaving: int) -> None:
        row = self._basic.pop(leaving)
        pivot = row.pop(entering)
        solved = {j: -value / pivot for j, value in row.items()} | {leaving: 1 / pivot}
        for terms in (self._cost, *self._basic.values()):
            if factor := terms.pop(entering, None):
                for j, value in solved.items():
                    if total := self._total([terms.pop(j, Fraction()), factor * value]):
                        terms[j] = total
        self._basic[entering] = solved


def _solver_finds_ray(form: Form, objective: int) -> bool:
    def directions(bounds: Floats, reach: float) -> Floats:
        return np.where(np.isfinite(bounds), 0.0, reach)

    rows = SafeRows(
        replace(
            form,
            row_lower=directions(form.row_lower, -np.inf),
            row_upper=directions(form.row_upper, np.inf),
            lower=directions(form.lower, -1),
            upper=directions(form.upper, 1),
            integer=np.zeros_like(form.integer),
        )
    )
    job, costs = rows.job(), form.objectives[objective]
    job.costs[: len(costs)] = costs
    doubt = UnprovenError(f"could not prove whether objective {objective + 1} is bounded")
    answer = solve_linear(rows.matrix(), job)
    if answer.claim is not Claim.OPTIMAL:
        raise doubt
    if answer.bound > -1 / _LARGEST_DENOMINATOR:
        return False
    steps = map(Fraction, rows.read(answer.solutions[-1]).tolist())
    ray = {j: step.limit_denominator(_LARGEST_DENOMINATOR) for j, step in enumerate(steps)}
    if not _Cone(form, objective).is_ray(ray):
        raise doubt
    return True
