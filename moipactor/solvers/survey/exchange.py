"""Passes findings between the survey and the stores of a worker's exact solvers."""

from collections.abc import Sequence

import numpy as np

from moipactor.solvers.stores import Stores
from moipactor.terms.findings import (
    Findings,
    merged,
    pack_planes,
    pack_vectors,
    unpack_planes,
    unpack_vectors,
)
from moipactor.terms.space import Vector


class Exchange:
    """Remembers what the coordinator knows, so that nothing is sent to it twice."""

    def __init__(self, objectives: int) -> None:
        self._count = objectives
        self._plans: set[Vector] = set()
        self._boxes: set[Vector] = set()
        self._planes: set[tuple[float, ...]] = set()

    def gather(self, stores: Sequence[Stores], news: Findings) -> Findings:
        """Return what the exact solvers have learnt that is neither known nor in the news."""
        self._note(news)
        gathered = []
        for each in stores:
            plans = tuple(p for p in each.solutions.points if p.values not in self._plans)
            boxes = [box for box in each.empty.boxes.tolist() if tuple(box) not in self._boxes]
            table = np.column_stack([each.empty.weights, each.empty.floors])
            table = table[[tuple(plane) not in self._planes for plane in table.tolist()]]
            planes = pack_planes(table[:, :-1], table[:, -1])
            gathered.append(Findings(plans, b"", pack_vectors(boxes), planes))
            self._note(gathered[-1])
        return merged(gathered)

    def broadcast(self, stores: Sequence[Stores], findings: Findings, with_proofs: bool) -> None:
        self._note(findings)
        for each in stores:
            each.solutions.add(findings.plans)
            if with_proofs:
                each.empty.learn(findings)

    def _note(self, findings: Findings) -> None:
        self._plans.update(plan.values for plan in findings.plans)
        self._plans.update(map(tuple, unpack_vectors(findings.proven, self._count).tolist()))
        self._boxes.update(map(tuple, unpack_vectors(findings.boxes, self._count).tolist()))
        planes = unpack_planes(findings.planes, self._count)
        self._planes.update((*weights.tolist(), floor) for weights, floor in planes)
