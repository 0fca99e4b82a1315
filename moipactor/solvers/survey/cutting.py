"""The move that tightens the relaxation with cuts, which then serve all other moves."""

import math
from dataclasses import replace

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.survey.field import Field
from moipactor.solvers.survey.program import CutRow, SurveyGoal, SurveyProgram
from moipactor.solvers.survey.site import TIE_WEIGHT, Site, SurveyMove
from moipactor.solvers.survey.trust import Numbers

_LEAST_ROOM = 2000
"""Cuts may have this many entries, or as many as the model."""

_LOOSENING = 1e-8
_TRIAL_PLANS = 8
_PAYBACK = 4
"""Cuts serve later moves, so the run must last this many times as long as they take."""


class Cut(SurveyMove):
    first_cost, promise, patience = 8.0, 4.0, 0.2

    def __init__(self, field: Field) -> None:
        super().__init__(field)
        self._cuts: list[CutRow] = []

    def suits(self, site: Site) -> bool:
        field = self.field
        can_help = site.normal[1] < 0.8 * site.gap and site.is_relaxed
        can_help &= field.seconds(math.inf) > _PAYBACK * self.cost
        return field.numbers is not Numbers.WILD and bool(field.program.integer.any()) and can_help

    def make(self, site: Site) -> None:
        from moipactor.solvers.survey.separation import separate

        field, program = self.field, self.field.program
        goal = SurveyGoal.weighted(site.normal[0] + TIE_WEIGHT / site.scale)
        costs = goal.weights @ program.costs * program.unit(goal)
        field.solves += 1
        found, lower, upper = separate(program, costs, field.seconds(2 * field.longest))
        fresh = [_loosened(row) for row in _unknown(program, found)]
        shares = np.where(program.integer, 0.0, _LOOSENING)
        lower = np.maximum(program.lower, _moved(lower, -shares))
        upper = np.minimum(program.upper, _moved(upper, shares))
        if not fresh and (lower == program.lower).all() and (upper == program.upper).all():
            return
        claimed = replace(program.with_rows(fresh), lower=lower, upper=upper)
        if not all(_holds(claimed, field.solution(plan)) for plan in site.neighbours(_TRIAL_PLANS)):
            return
        cuts, uses = self._cuts + fresh, np.append(field.cut_uses, np.full(len(fresh), 1.0))
        sizes = np.array([len(row.columns) for row in cuts])
        order = np.argsort(-uses / np.sqrt(sizes))
        room = max(_LEAST_ROOM, len(field.plain.entry))
        kept = np.sort(order[np.cumsum(sizes[order]) <= room])
        self._cuts = [cuts[at] for at in kept.tolist()]
        field.use_cuts(self._cuts, uses[kept], lower, upper)
        field.relax(goal)
        field.relax(SurveyGoal.weighted(site.normal[0]))


def _unknown(program: SurveyProgram, rows: list[CutRow]) -> list[CutRow]:
    """Return the rows that are no multiple of one in the program, going by a random projection."""
    if not rows:
        return []
    whole = program.with_rows(rows)
    probe = np.random.default_rng(0).random(len(program.lower))
    lengths = np.sqrt(np.bincount(whole.row, whole.entry**2, whole.rows)).clip(1e-300)
    marks = np.abs(whole.activity(probe) / lengths).round(11)
    is_known = np.isin(marks[program.rows :], marks[: program.rows])
    return [row for row, known in zip(rows, is_known, strict=True) if not known]


def _loosened(row: CutRow) -> CutRow:
    room = _LOOSENING * np.abs(row.entries).max()
    return row._replace(lower=row.lower - room, upper=row.upper + room)


def _moved(bounds: Floats, shares: Floats) -> Floats:
    return bounds + shares * np.abs(np.where(np.isfinite(bounds), bounds, 0))


def _holds(program: SurveyProgram, x: Floats) -> bool:
    """Whether a solution meets the rows and the bounds, or very nearly."""
    values = np.append(program.activity(x), x)
    sizes = np.bincount(program.row, np.abs(program.entry * x[program.column]), program.rows)
    room = 1e-5 * (1 + np.append(sizes, np.abs(x)))
    is_above = values >= np.append(program.row_lower, program.lower) - room
    return bool((is_above & (values <= np.append(program.row_upper, program.upper) + room)).all())
