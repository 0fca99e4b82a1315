"""The sections of an LP file that hold logic: SOS, general constraints and piecewise terms."""

import re
from collections.abc import Iterator
from math import inf, isinf

from moipactor.formats.faults import shown, unsupported
from moipactor.formats.file_draft import FileDraft
from moipactor.formats.functions import FUNCTIONS, function_of
from moipactor.formats.lp_sections import Section
from moipactor.formats.lp_tokens import END, MARK, NUMBER, Tokens, is_name
from moipactor.model.constructs import Construct, OrderedSet, Piecewise

_DELIMITERS = "(),:="
_PIECE = re.compile(
    rf"[-+{_DELIMITERS}]|{NUMBER}(?![^\s{_DELIMITERS}])|(?:\[[^\s\[\]]*+\]|[^\s{_DELIMITERS}])++"
)
_WORD = re.compile(r"\S++")
_LABEL = re.compile(r"[^\s:]++(?=:)")
_LONGEST_NAME = 300


def read_logic(draft: FileDraft, text: str, section: Section) -> None:
    pieces = _Pieces(draft, text, section)
    read = {"sos": _ordered_set, "functions": _function, "pwlobj": _objective_term}[section.kind]
    while pieces:
        place = pieces.place()
        name, construct = read(pieces)
        draft.add_construct(construct, name, place)


class _Pieces(Tokens):
    """Here brackets and commas are tokens, except inside the name of a known variable."""

    def __init__(self, draft: FileDraft, text: str, section: Section) -> None:
        self.draft = draft
        super().__init__(text, section.start, section.end)

    def split(self) -> list[str]:
        spans = list(self._spans())
        self._starts = [start for start, _ in spans]
        return [self.text[start:end] for start, end in spans]

    def position(self, index: int) -> int:
        return self._starts[index] if self._starts else self.start

    def _spans(self) -> Iterator[tuple[int, int]]:
        text, last = self.text, self.start
        for word in _WORD.finditer(text, self.start, self.end):
            start, stop = word.span()
            label = _LABEL.match(text, start, stop) if "\n" in text[last:start] else None
            while start < stop:
                end = label.end() if label else self._token_end(start, stop)
                yield start, end
                start, label = end, None
            last = stop

    def _token_end(self, start: int, stop: int) -> int:
        text = self.text
        for end in range(min(stop, start + _LONGEST_NAME), start, -1):
            if (end == stop or text[end] in _DELIMITERS) and self.known(text[start:end]):
                return end
        piece = _PIECE.match(text, start, stop)
        assert piece is not None
        return piece.end()

    def known(self, word: str) -> str | None:
        """Return the key of the variable with this name, if there is one."""
        return next((key for key in (word, MARK + word) if key in self.draft.columns), None)

    def at_label(self) -> bool:
        return self.peek(1) == ":" != self.peek(2)

    def skip(self, symbol: str) -> None:
        if self.peek() != symbol:
            raise self.expected(f"'{symbol}'")
        self.take()

    def at_variable(self) -> bool:
        word = self.peek()
        is_new = (
            is_name(word) and word not in _DELIMITERS and word.lower() not in ("inf", "infinity")
        )
        return is_new or bool(self.known(word))

    def variable(self) -> int:
        if not self.at_variable():
            raise self.expected("a variable")
        word = self.take()
        return self.draft.columns[self.known(word) or word]

    def finite(self) -> float:
        if isinf(number := self.number()):
            raise self.fault("this number is beyond the safe range; use larger units", back=1)
        return number

    def points(self) -> list[tuple[float, float]]:
        points = []
        while self.peek() == "(":
            self.take()
            x = self.finite()
            self.skip(",")
            points.append((x, self.finite()))
            self.skip(")")
        return points


def _ordered_set(pieces: _Pieces) -> tuple[str, Construct]:
    """Take `name: S1 :: a:1 b:2`."""
    name = pieces.label()
    if pieces.peek().upper() not in ("S1", "S2"):
        raise pieces.expected("'S1' or 'S2'")
    size = int(pieces.take()[1])
    pieces.skip(":")
    pieces.skip(":")
    members = []
    while pieces and pieces.peek(2) != ":" and pieces.peek(2).upper() not in ("S1", "S2"):
        if not pieces.known(pieces.peek()):
            raise pieces.fault(f"variable {shown(pieces.peek())} is used nowhere else")
        column = pieces.variable()
        pieces.skip(":")
        members.append((column, pieces.number()))
    return name, OrderedSet(size, members)


def _function(pieces: _Pieces) -> tuple[str, Construct]:
    """Take Gurobi's `name: t = MAX ( a , b , 2 )` and the like, or CPLEX's piecewise function."""
    name, result = pieces.label(), pieces.variable()
    pieces.skip("=")
    if pieces.peek(1) not in ("(", ":", END):
        argument, before = pieces.variable(), pieces.finite()
        return name, Piecewise(result, argument, pieces.points(), (before, pieces.finite()))
    kind = pieces.take().upper()
    if kind not in FUNCTIONS:
        raise pieces.fault(unsupported(f"{shown(kind)} constraints", name), back=1)
    pieces.skip("(")
    if kind == "PWL":
        argument = pieces.variable()
        pieces.skip(")")
        pieces.skip(":")
        return name, Piecewise(result, argument, pieces.points())
    order = inf
    if kind == "NORM":
        order = pieces.number()
        pieces.skip(")")
        pieces.skip("(")
    operands, constants = [], []
    while pieces.peek() != ")" or pieces.known(")"):
        if pieces.at_variable():
            operands.append(pieces.variable())
        else:
            constants.append(pieces.number())
        if pieces.peek() != ",":
            break
        pieces.take()
    pieces.skip(")")
    try:
        return name, function_of(kind, name, result, operands, constants, order)
    except ValueError as error:
        raise pieces.fault(str(error), back=1) from None


def _objective_term(pieces: _Pieces) -> tuple[str, Construct]:
    """Take `x: (0, 0) (1, 2)`. Gurobi has put a term `__pwl(x)` in the objective for it."""
    draft, name = pieces.draft, pieces.peek()
    argument = pieces.variable()
    pieces.skip(":")
    if term := pieces.known(f"__pwl({name})"):
        draft.helpers.add(result := draft.columns[term])
        draft.lower[result] = -inf
    else:
        result = draft.add_cost_helper()
    return name, Piecewise(result, argument, pieces.points())
