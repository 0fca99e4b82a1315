"""Gives the kernel a small part of the model, and keeps the plans that it meets there."""

import time
from contextlib import suppress

import numpy as np

from moipactor.model.form import Flags, Floats, Form, Integers, unpack_solution
from moipactor.solvers.interface import UnprovenError
from moipactor.solvers.kernel.core import UnsuitableError
from moipactor.solvers.kernel.jit import library
from moipactor.solvers.kernel.solver import KernelSolver, Prepared
from moipactor.solvers.stores import Stores
from moipactor.solvers.survey.choosing import choose_spread
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.program import Restriction, SurveyProgram
from moipactor.solvers.survey.site import Site
from moipactor.terms.parts import make_part
from moipactor.terms.requests import Explore
from moipactor.terms.space import FAR, Point

_MOST_CONTINUOUS, _LARGEST_TABLEAU = 400, 500_000
_ZONES = 12
_MOST_REFLOWS = 16
_MOST_REFUSALS = 5


class Comber:
    def __init__(self, field: Field) -> None:
        self._field, form = field, field.form
        rows = form.row_index, form.column_index, form.coefficient, form.row_lower, form.row_upper
        costs = form.objectives.astype(np.float64)
        self._whole = SurveyProgram(
            *rows, form.lower, form.upper, form.integer, costs, 0 * costs[:, 0]
        )
        """The form with its counters, since the kernel needs whole objectives."""
        self._refusals = 0 if field.solver in ("auto", "kernel") else _MOST_REFUSALS

    @property
    def is_able(self) -> bool:
        try:
            return self._refusals < _MOST_REFUSALS and library.is_ready("tree", lambda _: None)
        except library.CompileError:
            self._refusals = _MOST_REFUSALS
            return False

    def comb(self, site: Site, x: Floats, free: Flags, worth: Floats, seconds: float) -> bool:
        """Free these integers and the worthiest other columns. Tell if the search was quick."""
        field, free = self._field, free.copy()
        others = np.flatnonzero(~field.program.integer)
        free[others[np.argsort(-worth[others])[:_MOST_CONTINUOUS]]] = True
        free[field.form.counter_columns] = True
        restriction = Restriction(self._whole, free)
        part = restriction.program(x)
        try:
            model = Prepared.of(_form_of(part, field.form.tolerances[restriction.kept]))
        except UnsuitableError:
            self._refusals += 1
            return False
        if model.whole is None or model.whole.tableau > _LARGEST_TABLEAU:
            return False
        self._refusals, stores, is_quick = 0, Stores.for_objectives(field.count), False
        solver, started = KernelSolver(model, stores, on_cores=False), time.perf_counter()
        with suppress(UnprovenError):
            explored = solver.explore(self._request(site, part.offsets.astype(np.int64), seconds))
            is_quick = not explored.rest.corners and time.perf_counter() - started < seconds
            stores.solutions.add(explored.points)
        solver.store_unfinished()
        for point in self._worth_keeping(stores.solutions.points, stores.solutions.values):
            field.keep(restriction.widened(x, unpack_solution(point.solution, len(part.lower))))
        return is_quick

    def _request(self, site: Site, offsets: Integers, seconds: float) -> Explore:
        chart = self._field.chart
        corners = chart.corners[np.argsort(chart.distances(chart.corners, site.corner))[:_ZONES]]
        steps = chart.amounts(site.gap / 8)
        corners = np.where(corners == FAR, FAR, corners - offsets - steps // 4)
        part = make_part((-FAR,) * len(steps), corners)
        return Explore(part, (), tuple(steps.tolist()), self._field.seconds(2 * seconds))

    def _worth_keeping(self, points: list[Point], values: Integers) -> list[Point]:
        """Each takes a linear program if there are continuous costs, and a segment has hundreds."""
        if not self._field.flowing:
            return points
        return [points[at] for at in choose_spread(values, _MOST_REFLOWS)]


def _form_of(program: SurveyProgram, tolerances: Floats) -> Form:
    return Form(
        program.costs.astype(np.int64),
        np.searchsorted(program.row, np.arange(program.rows + 1)),
        *(program.column, program.entry, program.row_lower, program.row_upper),
        *(program.lower, program.upper, program.integer),
        stated_tolerances=tolerances,
    )
