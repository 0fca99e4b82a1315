"""EPP, efficient projection partitioning: one slab of the last objective for each worker.

Algorithm 1 of Pettersson and Ozlen (INFORMS Journal on Computing 32(2), 2020). The last objective
ranges from its minimum to its largest value on the front of the other objectives. That front is
found first, in the same way and on all workers. The range is then cut evenly, and AIRA searches
each slab. The actors share nothing.

No point is lost: a vector above the range is matched or beaten on the other objectives by a point
of their front, which is better on the last. The slabs hold every whole number in the range.

A slab's upper edge is a constraint, but its lower edge only stops the search. As a constraint it
would hide the points below, and the slab would yield dominated points that no one could rule out
until the end of the run.
"""

from collections.abc import Iterator

from moipactor.algorithms.position import with_value
from moipactor.algorithms.protocol import Algorithm, Setup
from moipactor.algorithms.recursion import Recursion
from moipactor.algorithms.stages import SavedStage, Search, StagedDirector, Subfront, even_ranges
from moipactor.terms.space import FAR


class EppDirector(StagedDirector):
    """Stage `k` cuts objective `k` into slabs, to find the front of objectives 0 to `k`."""

    def __init__(self, setup: Setup, saved: SavedStage | None) -> None:
        super().__init__(setup, saved, last_stage=setup.objectives - 1)

    def plan(self, stage: int) -> Iterator[Search]:
        objectives = tuple(range(stage + 1))
        peak = self.subfronts[objectives[:-1]].peak
        self.subfronts[objectives] = Subfront(objectives, peak)
        for bottom, top in even_ranges(self.least(stage), peak[stage], self.workers):
            lower = with_value(self.setup.lower, stage, bottom)
            upper = with_value((FAR,) * self.setup.objectives, stage, top)
            yield self.search(objectives, len(objectives), lower, upper)


ALGORITHM = Algorithm(EppDirector, Recursion)
