"""A core with its relaxation and its presolver, and the way back from it to the whole model."""

import numpy as np

from moipactor.model.form import Floats, Integers
from moipactor.solvers.cores.shrinking import Shrinker, Shrunk
from moipactor.solvers.cores.sparse import SparseRelaxation


class Stage:
    """`shrunk` was made of the parent's core, or without a parent of the whole model."""

    def __init__(self, shrunk: Shrunk, parent: "Stage | None", sizes: Floats) -> None:
        self.core = core = shrunk.core
        self.relaxation = SparseRelaxation(core, sizes)
        self.shrinker = Shrinker(core, shrunk.code)
        self.entries = np.bincount(core.column_index, minlength=len(core.lower))
        self.lineage: tuple[Shrunk, ...] = (shrunk, *(parent.lineage if parent else ()))
        self.origins: Integers = parent.origins[shrunk.columns] if parent else shrunk.columns
        """Each column's number in the whole model."""
