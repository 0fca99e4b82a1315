"""From a back end's claims to answers that can be relied on.

- A solution counts only once it is rounded and passes the exact check. Its continuous values
  may first be corrected.
- "Optimal" is believed only where all numbers are small. Elsewhere the search goes on, with the
  goal limited to one unit less by exact rows, until nothing is left.
- A solution that is feasible only within tolerances is cut away by branching on a column.
- Once an integer column is seen to take a large value, it is split into digits. A counter
  becomes fluid instead.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from moipactor.model.form import LARGEST_VALUE, Floats, Form
from moipactor.solvers.backends import BACKENDS
from moipactor.solvers.backends.interface import Effort
from moipactor.solvers.general.columns import Columns
from moipactor.solvers.general.completion import completed
from moipactor.solvers.general.counters import are_fine, with_fluid_counters
from moipactor.solvers.general.digits import PLAIN_VALUE
from moipactor.solvers.general.dividing import Bounds, narrowed_by, partition
from moipactor.solvers.general.program import Program
from moipactor.solvers.general.queries import (
    Aim,
    Limits,
    Narrowed,
    Query,
    Reply,
    limited,
    score,
)
from moipactor.solvers.general.runner import Runner
from moipactor.solvers.general.tuner import Tuner
from moipactor.solvers.interface import OutOfTimeError, UnprovenError
from moipactor.terms.requests import Tchebycheff
from moipactor.terms.space import FAR, Vector, unit_vector

_MOST_BRANCHES = 2000
_FLUID_NOISE = 1e-7
"""The share of a fluid goal that an optimum may lose by being rounded and corrected."""

OUT_OF_RANGE = "a value is beyond the safe range of 2**52; scale the model down or bound it"


@dataclass(frozen=True)
class Checked:
    """A rounded solution that the form admits, and its exact objective vector."""

    x: Floats
    values: Vector


class Prover:
    """Minimises one goal at a time over one form. `meet` gets every checked solution.

    `floor` is a value that the latest goal cannot be below, even if its search was cut short.
    """

    def __init__(
        self,
        form: Form,
        backend_name: str = "scip",
        threads: int = 1,
        effort: Effort | None = None,
        meet: Callable[[Checked], None] = lambda solution: None,
    ) -> None:
        self._form = form
        self._backend_name, self._threads = backend_name, threads
        adapter = BACKENDS[backend_name]
        self._tuner = Tuner(effort or adapter.first_effort, adapter.efforts, adapter.can_resume)
        self._meet = meet
        self._is_fluid = are_fine(form)
        self._use(Columns(with_fluid_counters(form) if self._is_fluid else form, {}))
        is_wide = form.integer & (form.upper - form.lower > PLAIN_VALUE)
        is_wide[form.counter_columns] &= not self._is_fluid
        self._seen_sizes = not is_wide.any()
        self._crossed = (form.lower > form.upper).any() or (form.row_lower > form.row_upper).any()
        self._has_heard_solution = False
        self.floor = -FAR

    def minimise(
        self, query: Query, best: Checked | None = None, deadline: float = math.inf
    ) -> Checked | None:
        """Return an optimum, or None if there is no solution. `best` is one of the query's."""
        self.floor = -FAR
        if self._crossed:
            return None
        try:
            if not self._seen_sizes and query.limits and not self.is_plain(query.limits):
                # A solution shows which columns need digits, before "empty" is believed.
                sizing = Query(query.goal, {}, takes_any=query.takes_any)
                if (raw := self._runner.answer(sizing, deadline).optimum) is not None:
                    self._widen_for(raw)
                self._seen_sizes = True
            best = self._search(query, best, deadline)
            # Gurobi can overlook the solutions of a model in which all have a huge integer.
            if best or self._has_heard_solution or self.is_plain({}) or not self._split_wide():
                return best
        except OverflowError as error:
            raise UnprovenError(OUT_OF_RANGE) from error
        except OutOfTimeError:
            raise
        except UnprovenError:
            # CPLEX fails outright on an integer beyond 2**31, and so never shows one.
            if not self._split_wide():
                raise
        return self.minimise(query, best, deadline)

    def attempt(self, query: Query, seconds: float) -> None:
        """Look for solutions for a while, and prove nothing."""
        if self._columns.are_split:
            return
        if query.narrowed and self._is_fluid:
            form, is_counter = self._columns.form, self._form.integer & ~self._columns.form.integer
            lower, upper = np.where(is_counter, [form.lower, form.upper], query.narrowed)
            query = replace(query, narrowed=(lower, upper))
        self._runner.attempt(self._to_beat(query, None), seconds)

    def divide(self, query: Query, count: int, seconds: float) -> list[Bounds]:
        """Return up to about `count` sets of further bounds, which cover all the solutions."""
        paths = []
        if not self._columns.are_split:
            posed = self._to_beat(replace(query, narrowed=self._root(query), zones=()), None)
            with suppress(Exception):  # The solve then merely stays whole.
                paths = Program(self._columns.form, "scip", 1).top_of_tree(
                    posed, count - 1, seconds
                )
        return partition(paths, self._form)

    @property
    def relies_on_cuts(self) -> bool:
        return self._tuner.favourite.strengthens

    @property
    def seconds_left(self) -> float:
        """A guess for the solve that was last cut short."""
        return self._tuner.seconds_left

    @property
    def is_gaining(self) -> bool:
        return self._tuner.is_gaining

    def note_idle(self, workers: int, spare_cores: int) -> None:
        self._tuner.is_awaited, self._tuner.spare_cores = workers > 0, spare_cores

    def is_plain(self, limits: Limits) -> bool:
        """Whether the model and these limits have small numbers alone."""
        return not self._runner.program.is_delicate(limits)

    def check_licence(self, zones: int = 0) -> None:
        """Raise `InputError` if the back end is missing, or will not take a model of this size."""
        count = len(self._form.objectives)
        limits = {unit_vector(k, count): 0 for k in range(count)}
        query = Query((0,) * count, limits, zones=((0,) * count,) * zones)
        program = self._new_program(self._backend_name) if zones else self._runner.program
        program.solve(query, Effort.BARE, 0.0)

    def _root(self, query: Query) -> Narrowed | None:
        """Return the bounds of the query's branch. Digits have none, and so search every branch."""
        is_bounded = query.branch and not self._columns.are_split
        return narrowed_by(self._columns.form, query.branch) if is_bounded else None

    def _split_wide(self) -> bool:
        """Give digits to every column that may be large, and tell whether that is new."""
        form = self._columns.form
        sizes = np.nan_to_num(np.abs([form.lower, form.upper]), posinf=2**32).max(axis=0)
        if self._columns.are_split or not (columns := self._columns.widened_for(sizes)):
            return False
        self._use(columns)
        return True

    def _use(self, columns: Columns) -> None:
        self._columns = columns
        self._runner = Runner(self._new_program, self._backend_name, self._tuner, self._hear)

    def _new_program(self, backend_name: str) -> Program:
        threads = self._threads if backend_name == self._backend_name else 1
        return Program(self._columns.form, backend_name, threads)

    def _hear(self, query: Query, reply: Reply) -> None:
        if query.narrowed is None:
            self.floor = max(self.floor, reply.floor)
        self._has_heard_solution |= bool(reply.solutions)
        for raw in reply.solutions:
            x = self._rounded(raw)
            if self._is_in_range(x) and self._form.admits(x):
                self._meet(Checked(x, self._form.values(x)))

    def _search(self, query: Query, best: Checked | None, deadline: float) -> Checked | None:
        goal, branches = query.goal, 0
        nodes = [self._root(query)]
        if nodes[0] and (nodes[0][0] > nodes[0][1]).any():
            return best
        while nodes and not (best and (query.takes_any or query.zones)):
            posed = self._to_beat(replace(query, narrowed=nodes[-1]), best)
            raw = self._runner.answer(posed, deadline).optimum
            if raw is None:
                nodes.pop()
                continue
            found = self._checked(raw, query, deadline)
            better = found is not None and self._is_better(found, query, best)
            best = found if better else best
            if self._widen_for(raw):
                nodes = [None]
            elif (
                found and (better or self._has_fluid(goal)) and self._is_optimal(query, raw, found)
            ):
                nodes.pop()
            elif not better:
                if (branches := branches + 1) > _MOST_BRANCHES:
                    raise UnprovenError("the solver's solutions keep failing the exact check")
                nodes += _branch(self._columns.form, nodes.pop(), raw)
        return best

    def _widen_for(self, raw: Floats) -> bool:
        """Make room for the columns that are large in this solution, if there are any."""
        counters = np.abs(self._rounded(raw)[self._form.counter_columns])
        if not self._is_fluid and (counters > PLAIN_VALUE).any():
            self._is_fluid = True
            self._use(Columns(with_fluid_counters(self._form), {}))
            return True
        if columns := self._columns.widened_for(raw):
            self._use(columns)
        return columns is not None

    def _has_fluid(self, goal: Aim) -> bool:
        return self._is_fluid and bool(np.abs(_weights(goal)) @ self._form.counted)

    def _to_beat(self, query: Query, best: Checked | None) -> Query:
        """Return the query of beating `best`. With small numbers, a cutoff stands in for a row."""
        goal, limits = query.goal, query.limits
        if best is not None:
            limits = limited(limits, goal, score(goal, best.values) - 1)
        if isinstance(goal, Tchebycheff) or goal not in limits or not self.is_plain(limits):
            return replace(query, limits=limits)
        others = {weights: most for weights, most in limits.items() if weights != goal}
        is_as_given = not (self._is_fluid or self._columns.are_split or query.narrowed)
        start = best.x if best and is_as_given else None
        return replace(query, limits=others, cutoff=limits[goal], start=start)

    def _is_better(self, found: Checked, query: Query, best: Checked | None) -> bool:
        value = score(query.goal, found.values)
        if best is not None:
            return value < score(query.goal, best.values)
        return isinstance(query.goal, Tchebycheff) or value <= query.limits.get(query.goal, value)

    def _is_optimal(self, query: Query, raw: Floats, found: Checked) -> bool:
        """Whether to believe the solver that nothing in the node is better than `found`."""
        goal, program = query.goal, self._runner.program
        weights, objectives = np.abs(_weights(goal)), self._columns.form.objectives
        if not weights.any():
            return True
        if self._has_fluid(goal):
            claimed = objectives @ raw
            room = np.where(self._form.counted, 1, 0.25) + _FLUID_NOISE * np.abs(claimed)
            return not query.takes_any and not weights @ (found.values - claimed > room)
        value = score(goal, found.values)
        if not self.is_plain(query.limits) or not program.sees_units(goal, value):
            return False
        return bool(weights @ np.abs(objectives @ (raw - np.round(raw))) < 0.25)

    def _rounded(self, raw: Floats) -> Floats:
        x = self._columns.joined(self._columns.form.rounded(raw))
        return self._form.tightened(x) if self._is_fluid else x

    def _is_in_range(self, x: Floats) -> bool:
        return bool(np.abs(x[self._form.integer]).max(initial=0) <= LARGEST_VALUE)

    def _checked(self, raw: Floats, query: Query, deadline: float) -> Checked | None:
        """Return the solution if it is the query's. It may miss the limit of a fluid goal."""
        form, x = self._form, self._rounded(raw)
        if not self._is_in_range(x):
            raise OverflowError
        limits = dict(query.limits)
        if self._is_fluid:
            if not isinstance(query.goal, Tchebycheff) and self._has_fluid(query.goal):
                limits.pop(query.goal, None)
            limits = self._fit_counters(x, limits)
        values = form.values(x)
        if any(score(weights, values) > most for weights, most in limits.items()):
            return None
        if query.zones and not (np.array(query.zones) >= values).all(axis=1).any():
            return None
        admitted = completed(form, x, deadline)
        return None if admitted is None else Checked(admitted, values)

    def _fit_counters(self, x: Floats, limits: dict[Vector, int]) -> dict[Vector, int]:
        """Move the counters within their limits. Return limits with room for rounding a sum up."""
        form, count = self._form, len(self._form.objectives)
        for k, j in zip(np.flatnonzero(form.counted).tolist(), form.counter_columns, strict=True):
            x[j] = min(x[j], limits.get(unit_vector(k, count), x[j]))
            x[j] = max(x[j], -limits.get(unit_vector(k, count, -1), -x[j]))
        return {w: most + int(np.abs(w) @ form.counted) for w, most in limits.items()}


def _weights(goal: Aim) -> Vector:
    return goal.weights if isinstance(goal, Tchebycheff) else goal


def _branch(form: Form, node: Narrowed | None, raw: Floats) -> list[Narrowed]:
    """Split a node into below, above and at the value of the column most to blame for `raw`.

    The integers of `raw`, once rounded, are known to give no wanted solution.
    """
    lower, upper = node or (form.lower, form.upper)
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
    is_j = np.arange(len(lower)) == j
    return [(np.where(is_j, a, lower), np.where(is_j, b, upper)) for a, b in pieces if a <= b]
