"""A draft, with what only a file has to say about it."""

import logging
from collections import Counter
from dataclasses import dataclass, field

from moipactor.formats.faults import listed
from moipactor.model.draft import ModelDraft

_log = logging.getLogger(__name__)


@dataclass
class FileDraft(ModelDraft):
    repeated: list[str] = field(default_factory=list)
    """The variables that the file declares more than once."""

    row_constants: dict[int, float] = field(default_factory=dict)
    """The constants on the left of rows. The rows' sides already allow for them."""

    free_rows: list[int] = field(default_factory=list)
    """Rows that are neither objectives nor constraints, but can be chosen as objectives."""

    may_have_trailing_rows: bool = False
    ends_with_bare_sign: bool = False
    """Whether the last row has `<` or `>`, as in the test sets, where a model has `<=` or `>=`."""

    def default_to_binary(self, columns: set[int]) -> int:
        """Give an upper bound of 1 to those columns that have no stated bound, and count them."""
        unbounded = columns - self.lower.keys() - self.upper.keys()
        self.upper.update(dict.fromkeys(unbounded, 1.0))
        return len(unbounded)

    def warn_of_repeats(self) -> None:
        if self.repeated:
            names = list(dict.fromkeys(self.repeated))
            _log.warning("declared twice, and read as one variable: %s", listed(names))
        if names := [name for name, uses in Counter(self.row_names).items() if name and uses > 1]:
            _log.warning("declared twice, and read as separate rows: %s", listed(names))
