"""Prove what a result says about the solutions that it does not list.

The region that no plan matches is a union of boxes, and each must hold no wanted solution. A
solver's counter-example counts only by its true values, once it is polished, so that no result is
rejected for what a grid or a tolerance blurs.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from moipactor.model import digits
from moipactor.model.form import LARGEST_VALUE, TOLERANCE, Floats, Integers
from moipactor.model.front import Status, signs_of
from moipactor.model.grids import Fit
from moipactor.model.objective_options import read_steps
from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem
from moipactor.model.rational import Exact, exact
from moipactor.model.reduction import Reduction
from moipactor.result import Result
from moipactor.solvers.interface import UnboundedError, UnprovenError
from moipactor.solvers.polish import Polisher
from moipactor.terms.parts import Corners, cut
from moipactor.terms.requests import Optimise
from moipactor.terms.space import FAR, Box, Point, Vector
from moipactor.verify.faults import RejectedError, values_text
from moipactor.verify.panel import Ask, Panel

_MOST_ROUNDS = 1000
"""Where continuous values trade off next to a bound, each round may clear just one step."""


class Claims:
    def __init__(
        self, problem: Problem, result: Result, reduction: Reduction, panel: Panel
    ) -> None:
        self._result, self._reduction, self._panel = result, reduction, panel
        self._polisher = Polisher(reduction.form)
        self._count = len(problem.senses)
        self._signs = signs_of(problem.senses)
        self._is_exact = np.array([grid.fit is Fit.EXACT for grid in reduction.grids])
        self._tolerance = np.array(reduction.within((0,) * self._count))
        self._steps = read_steps(problem, result.resolution)
        self._is_whole = result.status in (Status.COMPLETE, Status.INFEASIBLE)
        self._has_floor = max(reduction.lower) > -FAR

    async def prove(self) -> str:
        result = self._result
        if fact := await self._unboundedness():
            if result.status is Status.UNBOUNDED:
                return fact
            raise RejectedError(f"the result is marked {result.status}, but {fact}")
        if result.status is Status.UNBOUNDED:
            raise RejectedError("the result is marked unbounded, but no objective is")
        # With no bound that filters, a complete cover leaves no room for a better point.
        if self._has_floor or not self._is_whole:
            proven = {p.exact: p for p in (*result, *result.plans) if p.proven}
            await self._panel.settle(proven.values(), self._check_proven)
        if (within := self._promised()) is not None:
            await self._check_cover(within)
        return self._statement()

    async def _unboundedness(self) -> str | None:
        """Opening a solver settles it, so any question will do, even one about an empty box."""
        facts = []

        async def open_solver(box: Box, ask: Ask) -> None:
            try:
                await ask(self._any_in(box))
            except UnboundedError as error:
                name = self._result.objective_names[error.objective]
                facts.append(f"the objective '{name}' is unbounded")

        await self._panel.settle([Box((1,) * self._count, (0,) * self._count)], open_solver)
        return facts[0] if facts else None

    def _promised(self) -> Sequence[Exact] | None:
        """Return how closely the plans are said to match every solution."""
        result = self._result
        if self._is_whole:
            return list(map(exact, self._tolerance))
        if result.within is not None:
            return list(map(exact, result.within))
        return self._steps if result.status is Status.APPROXIMATE else None

    def _statement(self) -> str:
        result, plans = self._result, self._result.plans
        inside = f" within {', '.join(result.bound)}" if result.bound else ""
        if not len(plans):
            return f"the model has no non-dominated point{inside}" if inside else "it is infeasible"
        if self._is_whole:
            amounts = f" to a tolerance of {_amounts(self._tolerance)}" * bool(
                self._tolerance.any()
            )
            subject = _are(len(result), "point")
            return f"{subject} feasible and non-dominated{amounts}, and there is no other{inside}"
        proven = sum(plan.proven for plan in plans)
        facts = f"{_are(len(plans), 'point')} feasible and non-dominated"
        if proven < len(plans):
            facts = f"{_are(len(plans), 'plan')} feasible, {proven} of them proven non-dominated"
        if result.within is not None:
            facts += f"; every solution{inside} is matched to within {_amounts(result.within)}"
        if result.status is Status.PARTIAL:
            return f"{facts}; the result is partial, so more may exist"
        if result.resolution and all(
            a <= s for a, s in zip(self._promised() or (), self._steps, strict=True)
        ):
            facts += f"; the front{inside} is matched to the stated resolution"
        return facts

    async def _check_proven(self, point: FrontPoint, ask: Ask) -> None:
        """Reject the point if a solution is no worse anywhere, and clearly better somewhere."""
        count, own = self._count, self._minimised(point)
        goals = [(1,) * count] if self._is_exact.all() else [_unit(k, count) for k in range(count)]
        noise = np.where(self._is_exact, 0, digits.SOLVED_NOISE * np.abs(own))
        places = self._reduction.places(point.exact)
        least_gain = [self._least_gain(k, place) for k, place in enumerate(places)]
        # The step that holds the point has its ties, but also solutions that are a shade worse.
        boxes = dict.fromkeys([self._ceiling(places), tuple(map(math.floor, places))])
        for goal in goals:
            for upper in boxes:
                if (found := await ask(Optimise(self._below(upper), (goal,)))) is None:
                    break
                rival = self._true(self._polisher.held_to(found, np.array(places, float)))
                pairs = zip(self._signs.tolist(), point.exact, rival.exact, strict=True)
                gain = np.array([float(sign * (mine - its)) for sign, mine, its in pairs])
                if (gain >= -noise).all():
                    if (gain > least_gain).any():
                        raise RejectedError(
                            f"point {values_text(point)} is dominated by {values_text(rival)}"
                        )
                    break

    def _least_gain(self, objective: int, place: Fraction) -> float:
        """With a resolution, "non-dominated" leaves room for a gain within the point's own step."""
        grid, step = self._reduction.grids[objective], float(self._steps[objective])
        tolerance = float(self._tolerance[objective])
        if grid.fit is Fit.EXACT:
            return 0.0
        if not (step and objective in self._reduction.continuous):
            return tolerance + step
        steps = float(place * grid.unit) / step
        return max(tolerance, step * (steps - math.ceil(steps - 2 * TOLERANCE) + 1 - TOLERANCE))

    async def _check_cover(self, within: Sequence[Exact]) -> None:
        plans = self._result.plans
        floor, cleared = await self._first_look()
        reached = [
            [
                value - sign * amount
                for value, sign, amount in zip(p.exact, self._signs.tolist(), within, strict=True)
            ]
            for p in plans
        ]
        # Rounded costs may put a plan itself below its place, and it must not be found again.
        lift = [
            2 * math.ceil(g.hidden) + 1 if g.fit is Fit.ROUNDED else 0
            for g in self._reduction.grids
        ]
        ceilings = [self._ceiling(self._reduction.places(values)) for values in reached]
        cleared += [tuple(np.subtract(values, lift).tolist()) for values in ceilings]
        limits = np.array(reached, float).reshape(-1, self._count) * self._signs - self._tolerance
        corners: Corners = np.full((1, self._count), FAR)
        still_open: list[Vector] = []

        async def clear(corner: Vector, ask: Ask) -> None:
            if found := await self._unmatched(corner, ask):
                rival = self._true(found)
                is_matched = (limits <= self._minimised(rival)).all(axis=1).any()
                if self._reduction.front([self._polisher.proven(found)]) and (
                    self._is_exact.all() or not is_matched
                ):
                    raise RejectedError(self._missing(rival))
                cleared.append(found.values)
                still_open.append(corner)

        for _ in range(_MOST_ROUNDS):
            while cleared:
                corners = cut(corners, cleared.pop())
                corners = corners[(corners >= floor).all(axis=1)]
            order = np.lexsort(corners.T) if self._is_whole else _widest_first(corners, ceilings)
            await self._panel.settle(map(tuple, corners[order].tolist()), clear)
            if not still_open:
                return
            corners = np.array(still_open)
            still_open.clear()
        raise UnprovenError("solutions keep turning up just outside the bounds")

    async def _first_look(self) -> tuple[list[int], list[Vector]]:
        """Return a vector below which nothing is wanted, and points that dominate from outside."""
        floor, count = list(self._reduction.lower), self._count
        outside: list[Vector] = []

        async def look(k: int, ask: Ask) -> None:
            # Best values save many boxes, but may be far harder to find than a gap is to prove.
            if self._is_whole and count > 2:
                best = await ask(Optimise(self._below((FAR,) * count), (_unit(k, count),)))
                floor[k] = max(floor[k], best.values[k] if best else FAR)
            if (least := self._reduction.lower[k]) > -FAR and not self._is_exact[k]:
                upper = tuple(least - 1 if j == k else FAR for j in range(count))
                others = tuple(int(j != k) for j in range(count))
                if found := await ask(Optimise(self._below(upper), (others,))):
                    outside.append(found.values)

        await self._panel.settle(range(count), look)
        return floor, outside

    async def _unmatched(self, corner: Vector, ask: Ask) -> Point | None:
        """Return a solution below the corner; a non-dominated one where that matters."""
        found = await ask(self._any_in(Box(self._reduction.lower, corner)))
        if found and (self._has_floor or self._is_whole):
            return await ask(Optimise(self._below(found.values), ((1,) * self._count,))) or found
        return found

    def _missing(self, rival: FrontPoint) -> str:
        result, values = self._result, values_text(rival)
        if result.status is Status.INFEASIBLE:
            return f"the non-dominated point {values} shows that the model is feasible"
        if self._is_whole:
            return f"the non-dominated point {values} is missing"
        amounts = "the resolution" if result.within is None else _amounts(result.within)
        return f"the solution {values} is matched by no listed point to within {amounts}"

    def _true(self, found: Point) -> FrontPoint:
        return self._reduction.restore(self._polisher.proven(found))

    def _minimised(self, point: FrontPoint) -> Floats:
        return np.asarray(np.array(point.exact, float) * self._signs)

    def _ceiling(self, places: Sequence[Fraction]) -> Vector:
        """Return the values that a solution at these places has on the form, or a little more."""
        values = []
        for place, grid in zip(places, self._reduction.grids, strict=True):
            shift = {Fit.FINE: -grid.tolerance / 2, Fit.ROUNDED: grid.hidden}.get(grid.fit, 0)
            values.append(max(-2 * LARGEST_VALUE, math.ceil(place + Fraction(shift))))
        return tuple(values)

    def _any_in(self, box: Box) -> Optimise:
        return Optimise(box, ((0,) * self._count,))

    def _below(self, upper: Vector) -> Box:
        return Box((-FAR,) * self._count, upper)


def _widest_first(corners: Corners, reached: list[Vector]) -> Integers:
    """Order boxes by their distance from the plans. A false gap is soonest shown in a wide hole."""
    if not reached:
        return np.arange(len(corners))
    plans = np.array(reached, float)
    extent = np.maximum(np.ptp(plans, axis=0), 1)
    inner = np.minimum(corners, plans.max(axis=0))
    return np.argsort([-(np.abs(plans - corner) / extent).max(axis=1).min() for corner in inner])


def _unit(k: int, count: int) -> Vector:
    return tuple(int(j == k) for j in range(count))


def _are(number: int, noun: str) -> str:
    return f"1 {noun} is" if number == 1 else f"{number} {noun}s are"


def _amounts(amounts: Sequence[float] | Floats) -> str:
    return f"({', '.join(f'{amount:.6g}' for amount in amounts)})"
