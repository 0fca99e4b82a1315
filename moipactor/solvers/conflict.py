"""Shrink an infeasible model to a few constraints that clash.

Where the relaxation is infeasible too, HiGHS's certificate names the suspects. Then constraints are
dropped, many at a time, for as long as the rest stays infeasible. Rows go first, under all the
variables' bounds, and the bounds after them, so each row that stays is needed either way.

Run as a program, this reads a pickled `Inquiry` from its parent and prints each smaller conflict as
a line of JSON. Every line is true, so the parent may end it at any moment.
"""

import json
import os
import pickle
import sys
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from moipactor.model.form import Flags, Floats, Integers
from moipactor.model.inquiry import FIXED, Inquiry
from moipactor.solvers.backends.highs import Highs
from moipactor.solvers.backends.interface import Claim, Effort, Job, Matrix
from moipactor.solvers.backends.relaxation import Relaxation

_SHARE_OF_TIME = 0.2
"""Of the time that is left, for one solve: a hard one must not starve the rest."""
_SCALING_ROUNDS = 4


def conflicts(inquiry: Inquiry) -> Iterator[tuple[list[str], bool]]:
    """Yield the names in ever smaller conflicts, each with whether all are shown to be needed."""
    trial = _Trial(inquiry)
    kept = trial.suspects()
    if kept is None:
        return
    minimal = True
    for members in (inquiry.row_member, np.append(inquiry.lower_member, inquiry.upper_member)):
        candidates = np.unique(members[members != FIXED])
        batches = [candidates[kept[candidates]]]
        while batches:
            batch = batches.pop()
            if not len(batch := batch[kept[batch]]):
                continue
            fewer = kept.copy()
            fewer[batch] = False
            claim = trial.claim(fewer)
            if claim is Claim.EMPTY:
                kept = trial.without_idle_bounds(fewer)
                yield inquiry.names_of(kept), False
            elif len(batch) > 1:
                batches += reversed(np.array_split(batch, 2))
            else:
                minimal &= claim is Claim.OPTIMAL
    yield inquiry.names_of(kept), minimal


class _Trial:
    """Solves the model under some of its members. A set of them has a last flag for `FIXED`."""

    def __init__(self, inquiry: Inquiry) -> None:
        self._inquiry = _balanced(inquiry)
        self._deadline = time.monotonic() + inquiry.seconds

    def suspects(self) -> Flags | None:
        """Return members that are shown to clash, or None if not even all of them are."""
        members = np.arange(len(self._inquiry.names) + 1)
        # A model that is infeasible without the run's bounds is told so.
        if (
            self._inquiry.caps
            and (own := self._narrowed(members >= self._inquiry.caps)) is not None
        ):
            return own
        return self._narrowed(members >= 0)

    def _narrowed(self, members: Flags) -> Flags | None:
        inquiry, everything = self._inquiry, self.without_idle_bounds(members)
        matrix, job, rows = self._model(everything)
        if len(rows) and (relaxed := Relaxation(matrix).solve(job)).claim is Claim.EMPTY:
            few = everything.copy()
            few[inquiry.row_member] = False
            few[inquiry.row_member[rows[relaxed.duals != 0]]] = few[FIXED] = True
            if self.claim(few) is Claim.EMPTY:
                return self.without_idle_bounds(few)
        return everything if self.claim(everything, share=0.5) is Claim.EMPTY else None

    def without_idle_bounds(self, kept: Flags) -> Flags:
        inquiry, kept = self._inquiry, kept.copy()
        idle = ~self._columns(kept)
        kept[inquiry.lower_member[idle]] = kept[inquiry.upper_member[idle]] = False
        kept[FIXED] = True
        return kept

    def claim(self, kept: Flags, share: float = _SHARE_OF_TIME) -> Claim:
        matrix, job, _ = self._model(kept)
        if (job.lower > job.upper).any() or (job.row_lower > job.row_upper).any():
            return Claim.EMPTY
        if not len(matrix.coefficient):
            holds = (job.row_lower <= 0).all() and (job.row_upper >= 0).all()
            return Claim.OPTIMAL if holds else Claim.EMPTY
        seconds = share * (self._deadline - time.monotonic())
        if seconds <= 0:
            return Claim.OUT_OF_TIME
        claim = Highs(matrix).solve(replace(job, seconds=seconds)).claim
        if claim in (Claim.UNBOUNDED, Claim.FAILED):  # as presolve can leave a free integer column
            return Highs(matrix).solve(replace(job, seconds=seconds, effort=Effort.BARE)).claim
        return claim

    def _columns(self, kept: Flags) -> Flags:
        """Flag the columns that can matter: those of the rows, and those with crossed bounds."""
        inquiry = self._inquiry
        columns = inquiry.lower > inquiry.upper
        columns[inquiry.rows.column[kept[inquiry.row_member][inquiry.rows.row]]] = True
        return columns

    def _model(self, kept: Flags) -> tuple[Matrix, Job, Integers]:
        inquiry, columns = self._inquiry, self._columns(kept)
        is_kept = kept[inquiry.row_member]
        rows, entries = np.flatnonzero(is_kept), inquiry.rows.only(is_kept[inquiry.rows.row])
        matrix = Matrix(
            np.append(0, entries.start[rows + 1]),
            (np.cumsum(columns) - 1)[entries.column],
            entries.value,
            inquiry.integer[columns],
        )
        job = Job(
            costs=np.zeros(np.count_nonzero(columns)),
            lower=np.where(kept[inquiry.lower_member], inquiry.lower, -np.inf)[columns],
            upper=np.where(kept[inquiry.upper_member], inquiry.upper, np.inf)[columns],
            row_lower=inquiry.row_lower[rows],
            row_upper=inquiry.row_upper[rows],
            seconds=_SHARE_OF_TIME * inquiry.seconds,
        )
        return matrix, job, rows


def _balanced(inquiry: Inquiry) -> Inquiry:
    """Scale rows and continuous columns by powers of two, so that units decide nothing."""
    rows = inquiry.rows
    height, width = rows.shape
    digits = np.log2(np.abs(rows.value))
    by_row, by_column = np.zeros(height), np.zeros(width)
    for _ in range(_SCALING_ROUNDS):
        by_row = -_means(rows.row, digits + by_column[rows.column], height)
        by_column = -_means(rows.column, digits + by_row[rows.row], width) * ~inquiry.integer
    # A row of whole numbers stays whole, or a miss by one unit would pass for a tolerance.
    is_whole = ~rows.rows_with(~inquiry.integer[rows.column] | (rows.value % 1 != 0))
    row_scale, column_scale = 2 ** np.where(is_whole, 0, by_row), 2**by_column
    return replace(
        inquiry,
        rows=replace(rows, value=rows.value * row_scale[rows.row] * column_scale[rows.column]),
        row_lower=inquiry.row_lower * row_scale,
        row_upper=inquiry.row_upper * row_scale,
        lower=np.where(inquiry.integer, np.ceil(inquiry.lower), inquiry.lower / column_scale),
        upper=np.where(inquiry.integer, np.floor(inquiry.upper), inquiry.upper / column_scale),
    )


def _means(group: Integers, values: Floats, groups: int) -> Floats:
    sizes = np.maximum(np.bincount(group, minlength=groups), 1)
    return np.round(np.bincount(group, values, groups) / sizes)


if __name__ == "__main__":
    with open(os.dup(1), "w") as parent:
        os.dup2(2, 1)  # whatever the solver prints must not get among the lines
        for conflict in conflicts(pickle.load(sys.stdin.buffer)):
            print(json.dumps(conflict), file=parent, flush=True)
