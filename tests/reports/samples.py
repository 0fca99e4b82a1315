"""Results made by hand, so that the outputs are tested without a search."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from moipactor.model.point import FrontPoint
from moipactor.result import Result

HOSTILE_NAMES = (
    "</script><img src=x onerror=window.hacked=1>",
    '<a href="x">a&amp;b</a> %{x}',
    "<!--<script> $\\frac$ ${data} 費用",
)


def result_of(rows, senses=None, names=None, solutions=None, status="complete", **more):
    senses = senses or ["min"] * len(rows[0])
    solutions = solutions or [{f"x{index}": 1} for index in range(len(rows))]
    points = [
        FrontPoint(tuple(map(Fraction, row)), solution)
        for row, solution in zip(rows, solutions, strict=True)
    ]
    names = names or [f"f{index + 1}" for index in range(len(senses))]
    more.setdefault("stats", {"solves": 25, "seconds": 0.4})
    return Result(status=status, objective_names=names, senses=senses, points=points, **more)


def stopped():
    """Return an exact run that was stopped with one proven point and two more plans."""
    rows = [(10, 1), (14, 6), (18, 9)]
    plans = [FrontPoint(tuple(map(Fraction, row)), {"x": row[0]}, row[0] == 10) for row in rows]
    more = {"plans": plans[::-1], "within": [2, 0.5], "certified": True, "variable_names": ["x"]}
    return result_of(rows[:1], ["min", "max"], ["cost", "value"], [{"x": 10}], "partial", **more)


def empty(status="infeasible"):
    return result_of([], ["min", "max"], ["cost", "value"], status=status)


def unread():
    """Return the result of a run that was stopped before it had read its model."""
    return Result(status="partial", objective_names=(), senses=(), points=[], stats={})


def unfinished(result, share=0.06):
    """Return `result` as a run with a gap would leave it, with every third point proven."""
    plans = [replace(point, proven=index % 3 == 0) for index, point in enumerate(result)]
    goals = {"objective_names": result.objective_names, "senses": result.senses}
    within = np.ptp(result.points, axis=0) * share
    return Result(status="approximate", points=plans, within=within, stats={}, **goals)


def curved(objectives, count, seed=0):
    """Return points on a sphere. Objectives are in turn minimised and maximised."""
    rays = np.abs(np.random.default_rng(seed).normal(size=(count, objectives)))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    maximised = np.arange(objectives) % 2 == 1
    rows = np.where(maximised, rays, 1 - rays) * 9000 + 1000
    names = ["cost", "coverage", "risk", "jobs", "emissions", "reserve"][:objectives]
    senses = ["max" if flag else "min" for flag in maximised]
    solutions = [{f"open_{index % 7}": 1, "trucks": index + 2} for index in range(count)]
    return result_of(rows.astype(int).tolist(), senses, names, solutions)
