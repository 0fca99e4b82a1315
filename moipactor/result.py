"""What a run returns: a front, and what a user can do with it."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import NDArray

from moipactor import reports
from moipactor.errors import InputError
from moipactor.model import choosing, selection
from moipactor.model.front import Front, Status, rounded_up, signs_of
from moipactor.model.objective_options import read_bounds
from moipactor.reports import captions, extras, json_file, solutions_file

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

__all__ = ["Result", "Status"]


class Result(Front):
    """A front: a sequence of `FrontPoint`s, lexicographically best first.

    `status` is "complete", "approximate", "partial", "infeasible" or "unbounded". Values are in
    the model's own units and senses.
    """

    def __repr__(self) -> str:
        goals = ", ".join(map(" ".join, zip(self.senses, self.objective_names, strict=True)))
        return f"<Result {self.status}: {captions.point_count(self)} ({goals})>"

    def _repr_html_(self) -> str:
        from moipactor.reports import notebook

        return notebook.html_view(self)

    def choose(
        self,
        *,
        weights: Mapping[str, float | str] | None = None,
        target: Mapping[str, float | str] | None = None,
        priorities: Sequence[str] | None = None,
        slack: Mapping[str, float | str] | None = None,
    ) -> int:
        """Return the index of one point. By default it is the balanced compromise.

        Each objective is scaled from 0 at its best value among the points to 1 at its worst, and
        the compromise is the point whose largest such *regret* is least.

        weights: `{"cost": 2, "value": 1}` minimises the weighted sum of regrets instead.
        target: `{"cost": 500, "value": 80}` gives the point that misses these values least, or
            beats them most. If it leaves objectives out, they are balanced among the points that
            meet it. Weights may be given too.
        priorities: `["cost", "value"]` gives the best cost, and with it the best value.
        slack: `{"cost": "2%"}` or `{"cost": 50}` lets a priority be that much worse than its best
            value, for the sake of those after it.
        """
        return choosing.choose(self, weights, target, priorities, slack)

    def where(self, *bounds: str | Sequence[str]) -> Self:
        """Return a result with just the points within bounds such as `"cost<=500"`.

        Its points are numbered afresh. Its `within` grows if a plan that is left out was needed.
        """
        nested = ([given] if not isinstance(given, list | tuple) else given for given in bounds)
        texts: list[Any] = [text for given in nested for text in given]
        if not self.senses:
            return self
        limits = read_bounds(self, texts)
        plans = selection.inside(self.plans, limits)
        if self.plans is self:
            part = self._with(plans, None)
        else:
            part = self._with(selection.inside(self, limits), plans)
        part.bound = (*self.bound, *texts)
        if self.status is not Status.COMPLETE:
            part.within = rounded_up(selection.within_after(self.plans, plans, limits))
        if self.status is Status.APPROXIMATE and len(plans) < len(self.plans):
            if part.within != self.within:
                part.resolution = {}
            if part.within is None:
                part.status, part.message = Status.PARTIAL, "only some plans were kept"
        return part

    def plot(self, chosen: int | None = None) -> Figure:
        """Return a matplotlib figure of the plans, with the point of index `chosen` marked.

        A notebook shows it; elsewhere, call its `savefig`, or `matplotlib.pyplot.show()`.
        """
        extras.require("matplotlib", extra="report", purpose="plot()")
        from moipactor.reports import png_file

        return png_file.shown(self, None if chosen is None else self[chosen])

    def hypervolume(self, reference: Sequence[float] | NDArray[Any] | None = None) -> float:
        """Return the volume between the points and `reference`, given in the model's units.

        The default reference lies beyond the nadir by a tenth of each objective's range, or by 1
        where all points agree. To compare two results, give both the same reference.
        """
        import moocore

        corner = None if reference is None else self._checked_reference(reference)
        if not len(self):
            return 0.0
        signs = signs_of(self.senses)
        costs = self.points * signs
        if corner is None:
            span = np.ptp(costs, axis=0)
            limit = costs.max(axis=0) + np.where(span > 0, span / 10, 1.0)
        else:
            limit = corner * signs
        return float(moocore.hypervolume(costs, ref=limit))

    def _checked_reference(self, reference: Sequence[float] | NDArray[Any]) -> NDArray[np.float64]:
        advice = f"the reference needs a finite number for each of {list(self.objective_names)}"
        try:
            corner = np.array(reference, np.float64)
        except (TypeError, ValueError):
            raise InputError(advice) from None
        if corner.shape != (len(self.senses),) or not np.isfinite(corner).all():
            raise InputError(advice)
        return corner

    def assign(self, index: int) -> None:
        """Set the variables of the cvxpy, Pyomo or PuLP model to the solution of point `index`."""
        if self._problem is None:
            raise InputError(
                "a result loaded from a file has no model whose variables it could set; "
                "read result[i].solution instead"
            )
        self._problem.assign(self[index].solution)

    def to_pandas(self, *, solutions: bool = False) -> pandas.DataFrame:
        """Return a table with a column for each objective, and with `solutions` each variable."""
        extras.require("pandas", extra="pandas", purpose="to_pandas()")
        import pandas

        table = pandas.DataFrame(
            [point.values for point in self], columns=list(self.objective_names)
        )
        if solutions:
            columns = dict(enumerate(solutions_file.columns(self)))
            variables = pandas.DataFrame(columns, copy=False)
            variables = variables.set_axis(solutions_file.headings(self), axis=1)
            table = pandas.concat([table, variables], axis=1)
        return table if len(self) else table.astype(np.float64)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the result in the format that the file's ending names, as `-o` does."""
        reports.write(self, path)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """Read a result that was saved as JSON, by this release or an earlier one."""
        return cls(**json_file.read(path))
