"""From a back end's claims to answers that can be relied on.

- A solution counts only once it is rounded and passes the exact check. Its continuous values
  may first be corrected.
- "Optimal" is believed only where all numbers are small. Elsewhere the search goes on, with the
  goal limited to one unit less by exact rows, until nothing is left.
- A solution that is feasible only within tolerances is cut away by branching on a column.
- Once an integer column is seen to take a large value, it is split into digits.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from moipactor.model.form import LARGEST_VALUE, Floats, Form
from moipactor.solvers.backends.interface import Effort
from moipactor.solvers.general.columns import Columns
from moipactor.solvers.general.completion import completed
from moipactor.solvers.general.runner import Runner
from moipactor.solvers.general.tasks import (
    Goal,
    Limits,
    Narrowed,
    Reply,
    Task,
    limited,
    score,
    unit_vector,
)
from moipactor.solvers.general.tuner import Tuner
from moipactor.solvers.interface import UnprovenError
from moipactor.terms.requests import Tchebycheff
from moipactor.terms.space import Vector

_MOST_BRANCHES = 2000
OUT_OF_RANGE = "a value is beyond the safe range of 2**52; scale the model down or bound it"


@dataclass(frozen=True)
class Candidate:
    """A rounded solution that the form admits, and its exact objective vector."""

    x: Floats
    values: Vector


class Prover:
    """Minimises one goal at a time over one form. `hear` gets all that the back end says."""

    def __init__(
        self,
        form: Form,
        backend_name: str = "scip",
        threads: int = 1,
        tuner: Tuner | None = None,
        hear: Callable[[Task, Reply], None] = lambda task, reply: None,
    ) -> None:
        self._form = form
        self._backend_name, self._threads = backend_name, threads
        self._hear = hear
        self._columns = Columns(form, {})
        self._runner = self._new_runner(tuner or Tuner())
        self._seen_sizes = False
        self._crossed = (form.lower > form.upper).any() or (form.row_lower > form.row_upper).any()

    def minimise(
        self, goal: Goal, limits: Limits, best: Candidate | None = None, deadline: float = math.inf
    ) -> Candidate | None:
        """Return an optimum, or None if there is no solution. `best` is one within the limits."""
        if self._crossed:
            return None
        try:
            if not self._seen_sizes and limits and self._runner.program.is_delicate(limits):
                # A solution shows which columns need digits, before "empty" is believed.
                if (raw := self._runner.answer(Task(goal, {}), deadline).optimum) is not None:
                    self._widen_for(raw)
                self._seen_sizes = True
            return self._search(goal, limits, best, deadline)
        except OverflowError as error:
            raise UnprovenError(OUT_OF_RANGE) from error

    def check_licence(self) -> None:
        """Raise `InputError` if the back end is missing, or will not take a model of this size."""
        count = len(self._form.objectives)
        limits = {unit_vector(k, count): 0 for k in range(count)}
        self._runner.program.solve(Task((0,) * count, limits), Effort.BARE, 0.0)

    def _new_runner(self, tuner: Tuner) -> Runner:
        columns = self._columns

        def hear(task: Task, reply: Reply) -> None:
            solutions = tuple(columns.joined(columns.form.rounded(x)) for x in reply.solutions)
            self._hear(task, replace(reply, solutions=solutions))

        return Runner(columns.form, self._backend_name, self._threads, tuner, hear)

    def _search(
        self, goal: Goal, limits: Limits, best: Candidate | None, deadline: float
    ) -> Candidate | None:
        nodes: list[Narrowed] = [{}]
        branches = 0
        while nodes:
            raw = self._runner.answer(self._task(goal, limits, best, nodes[-1]), deadline).optimum
            if raw is None:
                nodes.pop()
                continue
            found = self._checked(raw, limits, deadline)
            better = found and (
                best is None or score(goal, found.values) < score(goal, best.values)
            )
            best = found if better else best
            if self._widen_for(raw):
                nodes = [{}]
            elif found and better:
                if self._is_optimal(goal, limits, raw, found):
                    nodes.pop()
            elif (branches := branches + 1) <= _MOST_BRANCHES:
                nodes += _branch(self._columns.form, nodes.pop(), raw)
            else:
                raise UnprovenError("the solver keeps giving solutions that fail the exact check")
        return best

    def _widen_for(self, raw: Floats) -> bool:
        """Give digits to the columns that are large in this solution, if there are any."""
        if columns := self._columns.widened_for(raw):
            self._columns = columns
            self._runner = self._new_runner(self._runner.tuner)
        return columns is not None

    def _task(self, goal: Goal, limits: Limits, best: Candidate | None, node: Narrowed) -> Task:
        """Return the task of beating `best`. With small numbers, a cutoff stands in for a row."""
        if best is not None:
            limits = limited(limits, goal, score(goal, best.values) - 1)
        if isinstance(goal, Tchebycheff) or goal not in limits:
            return Task(goal, limits, None, node)
        if self._runner.program.is_delicate(limits):
            return Task(goal, limits, None, node)
        others = {weights: most for weights, most in limits.items() if weights != goal}
        return Task(goal, others, limits[goal], node)

    def _is_optimal(self, goal: Goal, limits: Limits, raw: Floats, found: Candidate) -> bool:
        """Whether to believe the solver that nothing in the node is better than `found`."""
        weights = goal.weights if isinstance(goal, Tchebycheff) else goal
        if not any(weights):
            return True
        program = self._runner.program
        if program.is_delicate(limits) or not program.sees_units(goal, score(goal, found.values)):
            return False
        rounding = np.abs(self._columns.form.objectives @ (raw - np.round(raw)))
        return bool(np.abs(weights) @ rounding < 0.25)

    def _checked(self, raw: Floats, limits: Limits, deadline: float) -> Candidate | None:
        form = self._form
        x = self._columns.joined(self._columns.form.rounded(raw))
        if np.abs(x[form.integer]).max(initial=0) > LARGEST_VALUE:
            raise OverflowError
        values = form.values(x)
        if any(score(weights, values) > most for weights, most in limits.items()):
            return None
        admitted = completed(form, x, deadline)
        return None if admitted is None else Candidate(admitted, values)


def _branch(form: Form, node: Narrowed, raw: Floats) -> list[Narrowed]:
    """Split a node into below, above and at the value of the column most to blame for `raw`.

    The integers of `raw`, once rounded, are known to give no wanted solution.
    """
    lower, upper = form.lower.copy(), form.upper.copy()
    for j, bounds in node.items():
        lower[j], upper[j] = bounds
    free = np.flatnonzero(form.integer & (lower < upper))
    if not len(free):
        if (np.round(raw) == lower)[form.integer].all():
            return []
        raise UnprovenError("with every integer fixed, the solution still breaks a bound")
    weight = np.abs(form.objectives).max(axis=0).astype(float)
    np.maximum.at(weight, form.column_index, np.abs(form.coefficient))
    j = int(free[(weight * (np.abs(raw - np.round(raw)) + 1e-15))[free].argmax()])
    value = float(np.clip(np.round(raw[j]), lower[j], upper[j]))
    pieces = [(lower[j], value - 1), (value + 1, upper[j]), (value, value)]
    return [{**node, j: (low, high)} for low, high in pieces if low <= high]
