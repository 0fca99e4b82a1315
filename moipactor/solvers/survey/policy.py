"""Which move to make at a corner: the one that promises the most gain in a second."""

import math
from collections import Counter, deque
from collections.abc import Sequence

import numpy as np

from moipactor.model.form import Floats
from moipactor.solvers.survey.chart import Chart
from moipactor.solvers.survey.site import Site, SurveyMove
from moipactor.terms.parts import Corners

_REMEMBERED_TRIES = 400
_SAME_GAP = 1.12
"""A try at a gap of up to this many times the present one has not helped."""

_MOST_PROBES = 200


class Policy:
    def __init__(self, moves: Sequence[SurveyMove], chart: Chart, relaxing_seconds: float) -> None:
        self._moves, self._chart = moves, chart
        for move in moves:
            move.cost = move.first_cost * relaxing_seconds
        self._gains, self._seconds, self._calls = np.zeros((3, len(moves)))
        self.worked = 0.0
        self._tried: deque[tuple[str, float, float]] = deque(maxlen=_REMEMBERED_TRIES)
        self._tried_at = np.zeros((0, len(chart.scale)), np.int64)

    def tries_near(self, corner: Corners, gap: float) -> tuple[Counter[str], float]:
        """Return the tries that have not helped near a corner, and their share of the time."""
        near = np.flatnonzero(self._chart.distances(self._tried_at, corner) <= gap / 2).tolist()
        vain = [self._tried[at] for at in near if self._tried[at][1] <= _SAME_GAP * gap]
        share = sum(seconds for _, _, seconds in vain) / (self.worked + 1.0)
        return Counter(name for name, _, _ in vain), share

    def choose(self, site: Site) -> SurveyMove:
        """Share the time out by the moves' rates, so that none is ever quite forgotten."""
        costs = np.array([move.cost for move in self._moves])
        usual = self._gains.sum() / (self._seconds.sum() + 1e-9) + 1e-9
        doubt = costs / 2
        rates = (self._gains / usual + doubt) / (self._seconds + doubt)
        promises = np.array([move.promise for move in self._moves]) ** (1 / (1 + self._calls))
        odds = [move.patience ** site.tries[move.name] for move in self._moves]
        least = np.array([move.least_share for move in self._moves])
        shares = (least + np.minimum(rates, 4) ** 1.5) * promises * odds
        shares[costs > site.field.seconds(math.inf)] *= 1e-9
        ranked: list[int] = np.argsort((self._seconds + costs) / (shares + 1e-300)).tolist()
        return next(self._moves[at] for at in ranked if self._moves[at].suits(site))

    def watch(self, site: Site) -> tuple[Corners, Floats]:
        """Return the corners by which a move at this site is judged, and their gaps."""
        chart = self._chart
        top = np.flatnonzero(chart.gaps >= site.likely_gap)
        top = top[np.argsort(chart.distances(chart.corners[top], site.corner))[:_MOST_PROBES]]
        return chart.corners[top], chart.gaps[top]

    def judge(
        self,
        move: SurveyMove,
        site: Site,
        watched: tuple[Corners, Floats],
        plans: Corners,
        seconds: float,
    ) -> None:
        """Credit a move with how far its plans and proofs have shortened the watched diagonals.

        The work that a gap takes grows as its inverse, so that is what is counted.
        """
        chart, (corners, before) = self._chart, watched
        depths = ((corners[:, None] - plans) / chart.scale).min(axis=2).max(axis=1, initial=0)
        proven = chart.gaps_of(corners)
        before, proven, after = (
            site.gap / np.clip(gaps, site.likely_gap, 1e6)
            for gaps in (before, proven, proven - depths)
        )
        # A plan leaves new corners on each side of the diagonal.
        gains = proven - before + (after - proven) / 2
        gain, at = float(gains.clip(0) @ np.minimum(1 / before, 1)), self._moves.index(move)
        self.worked += seconds
        fading = np.full(len(self._moves), math.exp(-seconds / max(self.worked / 1.5, 0.05)))
        fading[at] *= 0.95
        gain *= site.likely_gap / (site.gap - site.likely_gap)
        self._gains *= fading
        self._seconds *= fading
        self._gains[at] += gain
        self._seconds[at] += seconds
        self._calls[at] += 1
        move.cost += (seconds - move.cost) / min(self._calls[at], 4)
        self._tried.append((move.name, site.gap, seconds))
        self._tried_at = np.vstack([self._tried_at, site.corner])[-_REMEMBERED_TRIES:]
