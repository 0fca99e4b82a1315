"""Idle workers look for solutions in zones that others are busy with, by another objective.

A solution cuts such a zone, and so gives them work of their own. A look answers for nothing.
"""

from collections.abc import Collection

from moipactor.algorithms.holding import Holding
from moipactor.algorithms.protocol import Tell
from moipactor.algorithms.zones_messages import ZonesBounds, ZonesJob
from moipactor.terms.space import Part


class SecondLooks:
    def __init__(self) -> None:
        self._parts: dict[int, Part] = {}
        self._recalled: set[int] = set()

    def __contains__(self, actor: int) -> bool:
        return actor in self._parts

    def are_at(self, corners: bytes) -> bool:
        return any(part.corners == corners for part in self._parts.values())

    def assign(self, actor: int, holdings: Collection[Holding]) -> ZonesJob | None:
        for held in holdings:
            if held.other_goals:
                goal, held.other_goals = held.other_goals[0], held.other_goals[1:]
                part = self._parts[actor] = Part(held.part.lower, held.busy)
                return ZonesJob(part, look=goal)
        return None

    def end(self, actor: int) -> None:
        del self._parts[actor]
        self._recalled.discard(actor)

    def recall(
        self, holdings: Collection[Holding], has_free_slots: bool, has_jobs: bool
    ) -> list[Tell]:
        """End the looks at zones that are done with, or all if there is better to do."""
        if not (running := sorted(self._parts.keys() - self._recalled)):
            return []
        busy = {held.busy for held in holdings}
        givers = (held for held in holdings if held.divisible and held.busy)
        if not has_free_slots and (has_jobs or any(len(held.spare_zones()) for held in givers)):
            busy = set()
        ended = {
            actor: self._parts[actor] for actor in running if self._parts[actor].corners not in busy
        }
        self._recalled |= ended.keys()
        return [Tell(actor, ZonesBounds(p.lower, (), p.corners)) for actor, p in ended.items()]
