"""Answers `Optimise` with one tree for each stage."""

import math
from operator import gt

import numpy as np

from moipactor.solvers.interface import OutOfTimeError, UnprovenError
from moipactor.solvers.kernel.jit.native import view
from moipactor.solvers.kernel.tree.state import HUGE
from moipactor.solvers.kernel.trees import Trees
from moipactor.terms.requests import Optimise, Optimum, Tchebycheff
from moipactor.terms.space import Point, Vector

_HOPEFUL_TRIES = (1.5, 4.0)  # cutoffs to try first, in typical gaps above the relaxation


def _dot(weights: Vector, values: Vector | list[int]) -> int:
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


class Optimiser:
    def __init__(self, trees: Trees) -> None:
        self._trees, goal = trees, trees.goal
        self._least = [int(value) for value in view(goal.least)[: goal.objectives]]
        self._greatest = [int(value) for value in view(goal.greatest)[: goal.objectives]]
        self._extent = [max(-a, b) for a, b in zip(self._least, self._greatest, strict=True)]
        self._typical_gap: dict[Vector, float] = {}
        self._deadline = math.inf

    def optimise(self, request: Optimise, deadline: float) -> Optimum:
        self._deadline = deadline
        lower = list(map(max, request.box.lower, self._least))
        upper = list(map(min, request.box.upper, self._greatest))
        if any(map(gt, lower, upper)):
            return Optimum(None, 1, certified=True)
        best, stages = None, request.stages or ((0,) * len(lower),)
        for done, stage in enumerate(stages, 1):
            if isinstance(stage, Tchebycheff):
                best = self._minimise_distance(stage, lower, upper, best)
            else:
                best = self._minimise(stage, lower, upper, best)
            if best is None:
                return Optimum(None, done, certified=True)
            if done < len(stages):
                upper = _keeping_optimum(stage, best, upper)
        return Optimum(best, len(stages), certified=True)

    def _minimise(
        self, weights: Vector, lower: list[int], upper: list[int], known: Point | None
    ) -> Point | None:
        if _dot(weights, self._extent) > 2**52:
            raise UnprovenError("a weighted sum may pass the range in which floats are exact")
        view(self._trees.goal.weights)[: len(weights)] = weights
        relaxed = self._trees.relax_box(lower, upper)
        if relaxed == HUGE:
            return None
        if known is not None:
            return self._best_up_to(_dot(weights, known.values) - 1) or known
        highest, gap = _dot(weights, upper), self._typical_gap.get(weights)
        hopes = [math.ceil(relaxed + factor * gap) for factor in _HOPEFUL_TRIES] if gap else []
        for level in [*sorted({hope for hope in hopes if hope < highest}), highest]:
            if best := self._best_up_to(level):
                met = max(_dot(weights, best.values) - relaxed, 0.1)
                self._typical_gap[weights] = 0.8 * gap + 0.2 * met if gap else met
                return best
        return None

    def _best_up_to(self, level: int) -> Point | None:
        trees = self._trees
        trees.plant_in_box(level)
        if not trees.run(self._deadline, math.inf):
            raise OutOfTimeError("the kernel ran out of time")
        return trees.points(np.array([0]))[0] if trees.found.count else None

    def _minimise_distance(
        self, stage: Tchebycheff, lower: list[int], upper: list[int], best: Point | None
    ) -> Point | None:
        """Bisect on the distance: the vectors within a given distance form a box."""
        evenly = (1,) * len(lower)
        best = best or self._minimise(evenly, lower, upper, None)
        refuted, halve = _distance(stage, lower) - 1, False
        while best is not None and (distance := _distance(stage, best.values)) > refuted + 1:
            # Asking for any improvement at all usually ends sooner; halving bounds the worst case.
            target = (refuted + distance) // 2 if halve else distance - 1
            better = self._minimise(evenly, lower, _within(stage, target, upper), None)
            best, refuted, halve = better or best, refuted if better else target, not halve
        return best


def _distance(stage: Tchebycheff, values: Vector | list[int]) -> int:
    return max(w * (y - r) for w, y, r in zip(stage.weights, values, stage.reference, strict=True))


def _within(stage: Tchebycheff, distance: int, upper: list[int]) -> list[int]:
    limits = zip(stage.weights, stage.reference, upper, strict=True)
    return [min(bound, reference + distance // weight) for weight, reference, bound in limits]


def _keeping_optimum(stage: Vector | Tchebycheff, best: Point, upper: list[int]) -> list[int]:
    if isinstance(stage, Tchebycheff):
        return _within(stage, _distance(stage, best.values), upper)
    if sum(map(bool, stage)) > 1:
        raise UnprovenError("the kernel keeps only optima that a box can express")
    return [y if w else bound for w, y, bound in zip(stage, best.values, upper, strict=True)]
