"""The true values of objectives that do not lie on their grids, worked out from solutions."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from moipactor.model import digits, sifting
from moipactor.model.form import Flags, Floats, Integers, packed_entries
from moipactor.model.grids import Fit, Grid
from moipactor.model.objective_options import Bound
from moipactor.model.rational import Exact
from moipactor.terms.space import Point


@dataclass(frozen=True, eq=False)
class Sums:
    """One objective at several points: minimised, and without its offset.

    `sizes` add up the sizes of all terms, and `solved_sizes` those of the continuous ones.
    """

    values: Floats
    sizes: Floats
    solved_sizes: Floats
    noise: Floats

    def rounded(self, index: int) -> Fraction:
        numbers = (self.values, self.sizes, self.solved_sizes, self.noise)
        return digits.meaningful(*(float(array[index]) for array in numbers))


class TrueValues:
    def __init__(
        self, grids: Sequence[Grid], costs: Floats, integer: Flags, offsets: Sequence[Exact]
    ) -> None:
        self.objectives = [k for k, grid in enumerate(grids) if grid.fit is not Fit.EXACT]
        self._grids, self._offsets = grids, offsets
        self._costs, self._is_continuous = costs[self.objectives], ~integer

    def of(self, points: Sequence[Point]) -> dict[int, Sums]:
        if not self.objectives:
            return {}
        values, sizes, solved = np.zeros((3, len(self.objectives), len(points)))
        for index, point in enumerate(points):
            used, levels = packed_entries(point.solution)
            terms = self._costs.take(used, axis=1) * levels
            values[:, index], terms = terms.sum(axis=1), np.abs(terms)
            sizes[:, index], solved[:, index] = terms.sum(axis=1), terms @ self._is_continuous[used]
        # Noise that passed for equality must not add up to anything that `within` leaves out.
        most = np.array([[float(self._grids[k].unit) / 8] for k in self.objectives])
        noise = np.minimum(digits.SOLVED_NOISE * solved + digits.SUMMED_NOISE * sizes, most)
        return dict(zip(self.objectives, map(Sums, values, sizes, solved, noise), strict=True))

    def sifted(self, on_grid: Integers, sums: dict[int, Sums], floors: Sequence[Bound]) -> Flags:
        """Tell which points are truly within the floors, and truly dominated by no other."""
        ranks, inside = on_grid.copy(), np.ones(len(on_grid), bool)
        for k, true in sums.items():
            # Either of two values may be rounded towards the other.
            ranks[:, k] = sifting.ranks_of(true.values, 2 * true.noise)
            for floor in (floor for floor in floors if floor.objective == k):
                room = true.values - float(floor.limit - self._offsets[k])
                noise = true.noise + digits.SUMMED_NOISE * abs(float(floor.limit))
                inside &= room > noise if floor.strict else room >= -noise
        return inside & sifting.undominated(ranks) if sums else inside

    def excess(self, on_grid: Integers, sums: dict[int, Sums]) -> Floats:
        """Return by how many steps, beyond what is `hidden`, polishing has made a point worse."""
        excess = np.zeros(len(self._grids))
        for k, true in sums.items():
            grid = self._grids[k]
            above = (true.values / float(grid.unit) - on_grid[:, k]).max()
            if grid.fit is not Fit.ROUNDED and above > 4 * grid.tolerance:
                excess[k] = above + 1 - grid.hidden
        return excess
