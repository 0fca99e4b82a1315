"""A corner that is being worked on."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.survey.program import Goal
from moipactor.terms.parts import Corners
from moipactor.terms.space import FAR

TIE_WEIGHT = 1e-3
"""What each objective counts beside a goal, so that a goal's optimum is not dominated."""


@dataclass(eq=False)
class Site:
    """`gap` and `scale` are those of the chart, and `target` is the gap to bring it down to."""

    corner: Corners
    gap: float = np.inf
    target: float = 0.0
    scale: Floats = field(default_factory=lambda: np.ones(0))
    tries: Counter[str] = field(default_factory=Counter)

    @property
    def origin(self) -> Floats:
        """The vector that the plans around the zone just fail to be below."""
        return np.where(self.corner == FAR, np.inf, self.corner + 1.0)

    @property
    def diagonal(self) -> Goal:
        """The goal whose score is minus the depth of a solution in the zone."""
        return Goal(np.zeros(len(self.corner)), self.origin, self.scale)

    @property
    def inward(self) -> Goal:
        """The same, for finding plans."""
        return Goal(TIE_WEIGHT / self.scale, self.origin, self.scale)
