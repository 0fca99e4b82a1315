"""A core with its cuts, relaxation and presolver, and the way back from it to the whole model."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from moipactor.model.form import Flags, Floats, Integers
from moipactor.solvers.cores.cuts import Cuts, Separator
from moipactor.solvers.cores.shrinking import Duals, Shrinker, Shrunk
from moipactor.solvers.cores.sparse import SparseRelaxation, Suggestion

MOST_CUTS = 5000
_CUTS_IN_A_ROUND = 200
_ROUNDS, _WEAK_ROUNDS = 30, 2
_LEAST_GAIN = 0.02  # of a round of cuts, as a share of what the earlier rounds have gained
_PATIENCE = 3  # how often in a row a cut may fail to bind before it is retired


class Stage:
    """`shrunk` was made of the parent's core, or without a parent of the whole model."""

    def __init__(self, shrunk: Shrunk, parent: "Stage | None", sizes: Floats) -> None:
        self.core = self._uncut = core = shrunk.core
        self.relaxation = SparseRelaxation(core, sizes)
        self.shrinker = Shrinker(core, shrunk.code)
        self.entries = np.bincount(core.column_index, minlength=len(core.lower))
        self.lineage: tuple[Shrunk, ...] = (shrunk, *(parent.lineage if parent else ()))
        self.origins: Integers = parent.origins[shrunk.columns] if parent else shrunk.columns
        """Each column's number in the whole model."""
        self.cuts, self._idle = Cuts.none(), np.zeros(0, np.int64)

    @cached_property
    def _separator(self) -> Separator:
        return Separator(self._uncut, self.lineage[0].code)

    def solve_with_cuts(self, solve: Callable[[], Suggestion]) -> Suggestion:
        """Solve the relaxation, and add cuts for as long as they raise it."""
        first = suggestion = solve()
        cuts, weak_rounds = self.cuts, 0
        for _ in range(_ROUNDS):
            if suggestion.x is None or weak_rounds == _WEAK_ROUNDS or not self._cut(suggestion.x):
                break
            before, suggestion = suggestion.value, solve()
            is_weak = suggestion.value - before <= _LEAST_GAIN * (before - first.value) + 1e-7
            weak_rounds = weak_rounds + 1 if is_weak else 0
        suggestion = self._retire_idle_cuts(suggestion)
        if self.cuts is not cuts:
            self._take_up_cuts()
        return suggestion

    def _cut(self, x: Floats) -> bool:
        new = self._separator.broken_by(x, min(_CUTS_IN_A_ROUND, MOST_CUTS - len(self.cuts)))
        if len(new):
            self.cuts += new
            self._idle = np.append(self._idle, np.full(len(new), _PATIENCE))
            self.relaxation.add_rows(new.start, new.column, new.value, new.upper)
        return bool(len(new))

    def _retire_idle_cuts(self, suggestion: Suggestion) -> Suggestion:
        if suggestion.x is None or not len(self.cuts):
            return suggestion
        multipliers, rows = suggestion.duals.multipliers, len(self._uncut.row_lower)
        is_slack = (self.cuts.depths(suggestion.x) < -1e-6) & (multipliers[rows:] == 0)
        self._idle = np.where(multipliers[rows:] == 0, self._idle + 1, 0)
        retired: Flags = is_slack & (self._idle > _PATIENCE)
        if not retired.any():
            return suggestion
        self._separator.retire(self.cuts.only(retired))
        self.cuts, self._idle = self.cuts.only(~retired), self._idle[~retired]
        places = rows + np.flatnonzero(retired)
        self.relaxation.delete_rows(places)
        duals = Duals(suggestion.duals.plane, np.delete(multipliers, places))
        return replace(suggestion, duals=duals)

    def _take_up_cuts(self) -> None:
        core, cuts, zeros = self._uncut, self.cuts, np.zeros(len(self.cuts))
        self.core = replace(
            core,
            row_start=np.append(core.row_start, cuts.start[1:] + core.row_start[-1]),
            column_index=np.append(core.column_index, cuts.column),
            coefficient=np.append(core.coefficient, cuts.value),
            row_lower=np.append(core.row_lower, zeros - np.inf),
            row_upper=np.append(core.row_upper, cuts.upper),
            exact=np.append(core.exact, zeros == 0),
            row_error=np.append(core.row_error, zeros),
            tolerances=np.append(core.tolerances, zeros),
        )
        self.shrinker = Shrinker(self.core, self.lineage[0].code)
