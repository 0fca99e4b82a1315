"""The words that the page and the picture put around a front."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from moipactor.model.front import Front

_MEANINGS = {
    "complete": "Every non-dominated point{where} is here.",
    "approximate": "Every non-dominated point{where} is matched by one here, up to the resolution.",
    "partial": "The run stopped early, so points may be missing.",
    "infeasible": "The model has no solution{where}.",
    "unbounded": "An objective improves without limit, so there is no front.",
}


def meaning(front: Front) -> str:
    return _MEANINGS[front.status].format(where=" within the bounds" if front.bound else "")


def point_count(front: Front) -> str:
    return "1 point" if len(front) == 1 else f"{len(front):,} points"


def conditions(front: Front) -> list[str]:
    """Return what narrowed the search, without which the front would be misread."""
    steps = [f"{name}={step}" for name, step in front.resolution.items()]
    given = {"Bounds": front.bound, "Resolution": steps}
    return [f"{title}: {', '.join(items)}" for title, items in given.items() if items]
