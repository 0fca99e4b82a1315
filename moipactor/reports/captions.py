"""The words that the page, the picture and a notebook put around a front."""

import math

from moipactor.model.front import Front, Status
from moipactor.terms.wording import at_most, percent, plans_counted

_MEANINGS = {
    Status.COMPLETE: "Every non-dominated point{where} is here.",
    Status.APPROXIMATE: "Every non-dominated point{where} is matched here, up to the resolution.",
    Status.PARTIAL: "The run stopped early, so points may be missing.",
    Status.INFEASIBLE: "The model has no solution{where}.",
    Status.UNBOUNDED: "An objective improves without limit, so there is no front.",
}


def headline(front: Front) -> str:
    return f"{front.status}: {size(front.plans)}"


def size(plans: Front) -> str:
    """Return words such as "40 plans (3 proven), gap 0.9%"."""
    gap = f", gap {percent(plans.gap)}" if plans.gap and math.isfinite(plans.gap) else ""
    return point_count(plans) + gap


def point_count(front: Front) -> str:
    return plans_counted(len(front), sum(point.proven for point in front))


def meaning(front: Front) -> str:
    return _MEANINGS[front.status].format(where=" within the bounds" if front.bound else "")


def guarantee(front: Front) -> str:
    """Put `within` in words, where it says more than the status does."""
    if front.status is Status.COMPLETE or not front.within or not any(front.within):
        return ""
    amounts = zip(front.objective_names, front.within, strict=True)
    listed = ", ".join(f"{at_most(amount)} in {name}" for name, amount in amounts)
    return f"Every solution is matched by a plan to within {listed}."


def conditions(front: Front) -> list[str]:
    """Return what narrowed the search, without which the front would be misread."""
    steps = [f"{name}={step}" for name, step in front.resolution.items()]
    given = {"Bounds": front.bound, "Resolution": steps}
    return [f"{title}: {', '.join(items)}" for title, items in given.items() if items]


def notes(front: Front) -> list[str]:
    proof = guarantee(front)
    is_said = proof and front.status is Status.APPROXIMATE
    message = front.message and f"{front.message[0].upper()}{front.message[1:]}."
    every = ["" if is_said else meaning(front), proof, message, *conditions(front)]
    return [note for note in every if note]
