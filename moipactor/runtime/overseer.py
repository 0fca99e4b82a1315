"""Keeps the survey going beside a search, and says when the plans are good enough."""

import logging
import time
from collections.abc import Callable

from moipactor.runtime.codec import MalformedError
from moipactor.runtime.errands import Aims, Errands
from moipactor.runtime.ledger import Guarantee, Ledger
from moipactor.runtime.wire import ErrandDone
from moipactor.solvers.survey.choosing import choose_spread

logger = logging.getLogger(__name__)

_REVIEW_SECONDS = 0.03
_PAUSE_FOR_PLANS, _PAUSE_IF_EXACT = 8, 100
"""How many times the cost of a review passes before the next."""

_CHOICE_SHARE = 0.5
"""With `--points`, the gap of all plans may be this share of what leaving plans out costs."""


class Overseer:
    """`latest` is what held for all plans at the last review. `clock` gives the run's seconds."""

    def __init__(
        self, ledger: Ledger, errands: Errands, aims: Aims, clock: Callable[[], float]
    ) -> None:
        self._ledger, self._errands, self._aims, self._clock = ledger, errands, aims, clock
        self.latest: Guarantee | None = None
        self._next_review = 0.0

    @property
    def can_go_on(self) -> bool:
        """Whether the run may yet reach its aim with no exact search."""
        return self._aims.gap is not None and not self._errands.are_spent

    def hear(self, node: str, done: ErrandDone) -> None:
        try:
            self._errands.done(node, done, self._clock())
        except ValueError as error:
            raise MalformedError(f"its findings do not fit the model: {error}") from error

    def tick(self) -> None:
        self._errands.tick(self._clock())

    def is_satisfied(self) -> bool:
        """Review the plans, if that is due, and tell whether the run may end with them."""
        is_exact = self._aims.gap is None
        if self._clock() < self._next_review or (is_exact and not self._ledger.has_proofs):
            return False
        started = time.thread_time()
        self.latest = self._ledger.guarantee(_REVIEW_SECONDS)
        is_satisfied = self._suffices(self.latest) and not self.finds_false_proof()
        pause = _PAUSE_IF_EXACT if is_exact else _PAUSE_FOR_PLANS
        self._next_review = self._clock() + pause * (time.thread_time() - started)
        return is_satisfied

    def finds_false_proof(self) -> bool:
        if is_refuted := self._ledger.drop_refuted():
            logger.warning("a solver's bound was false, so only the exact search is trusted now")
            self._errands.give_up()
        return is_refuted

    def _suffices(self, guarantee: Guarantee) -> bool:
        gap, most = self._aims.gap, self._aims.points
        if guarantee.is_whole_front:
            return self._aims.may_replace_search
        if gap is None:
            return False
        if most is None:
            return gap > 0 and guarantee.meets(gap)
        few = self._ledger.guarantee(_REVIEW_SECONDS, lambda _, values: choose_spread(values, most))
        if self._aims.is_gap_stated:
            # If the choice alone costs more than the gap, no further search can meet it.
            is_hopeless = few.choice_cost > gap and guarantee.meets(_CHOICE_SHARE * gap)
            return few.meets(gap) or is_hopeless
        return guarantee.meets(_CHOICE_SHARE * few.choice_cost)
