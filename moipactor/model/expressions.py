"""Linear expressions over the columns of a draft, for readers that meet logic in nested form."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import inf

from moipactor.model.cases import statement
from moipactor.model.constructs import Construct, Extreme, Indicator, Norm
from moipactor.model.draft import ModelDraft
from moipactor.model.rational import Exact, Limit


@dataclass(frozen=True)
class Linear:
    terms: dict[int, Exact] = field(default_factory=dict)
    constant: Exact = 0

    def times(self, factor: Exact) -> "Linear":
        terms = {column: a * factor for column, a in self.terms.items() if factor}
        return Linear(terms, self.constant * factor)

    def minus(self, other: "Linear") -> "Linear":
        return total([self, other.times(-1)])

    def complement(self) -> "Linear":
        return Linear(constant=1).minus(self)


def total(parts: Iterable[Linear]) -> Linear:
    parts = list(parts)
    terms = statement(*(term for part in parts for term in part.terms.items())).terms
    return Linear(terms, sum(part.constant for part in parts))


@dataclass(frozen=True)
class Definitions:
    """Gives functions of expressions a helper each, on behalf of one constraint or objective."""

    draft: ModelDraft
    name: str
    place: str

    def add(self, construct: Construct) -> None:
        self.draft.add_construct(construct, self.name, self.place)

    def row(self, expression: Linear, lower: Limit = -inf, upper: Limit = inf) -> int:
        sides = (float(side - expression.constant) for side in (lower, upper))
        row = self.draft.add_row(self.name, *sides)
        terms = expression.terms
        self.draft.add_entries(row, list(terms), list(map(float, terms.values())))
        return row

    def column(self, expression: Linear) -> int:
        """Return a column that equals the expression."""
        if not expression.constant and list(expression.terms.values()) == [1]:
            return next(iter(expression.terms))
        helper = self.draft.add_helper()
        self.row(expression.minus(Linear({helper: 1})), 0, 0)
        return helper

    def extreme(self, sign: int, operands: Sequence[Linear]) -> Linear:
        columns = list(map(self.column, operands))
        self.add(Extreme(sign, result := self.draft.add_helper(), columns))
        return Linear({result: 1})

    def norm(self, order: float, operands: Sequence[Linear]) -> Linear:
        columns = list(map(self.column, operands))
        self.add(Norm(order, result := self.draft.add_helper(), columns))
        return Linear({result: 1})

    def truth(self, expression: Linear, lower: Limit = -inf, upper: Limit = inf) -> Linear:
        """Return what is 1 if the expression is within these limits, and otherwise 0."""
        row, result = self.row(expression, lower, upper), self.draft.add_helper(binary=True)
        self.add(Indicator(result, 1, row, backwards=True))
        return Linear({result: 1})
