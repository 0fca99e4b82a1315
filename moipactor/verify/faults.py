"""How a rejection is raised and worded."""

from moipactor.model.front import Front
from moipactor.model.point import FrontPoint
from moipactor.model.problem import Problem


class RejectedError(Exception):
    """A result claims something false. The message says what."""


def goals_text(owner: Problem | Front) -> str:
    return ", ".join(map(" ".join, zip(owner.senses, owner.objective_names, strict=True)))


def values_text(point: FrontPoint) -> str:
    return f"({', '.join(map(str, point.values))})"
