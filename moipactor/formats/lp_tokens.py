"""The words of an LP file, and its linear expressions.

Tokens carry no position, which keeps reading fast. A fault's line is found by scanning again.
"""

import re
from dataclasses import dataclass
from itertools import compress, count, islice
from math import inf
from operator import itemgetter, mul

from moipactor.formats.faults import line_at, shown, unsupported
from moipactor.model.draft import ColumnNumbers, Place, PlacedError
from moipactor.model.rational import INFINITE, exact_sum

NUMBER = r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?+"
_LETTER = r"[^\s\-+*^<>=:\[\]\x00-\x1f]"
NAME = rf"(?![0-9.,;]){_LETTER}++(?:\[[^\s\[\]]*+\]{_LETTER}*+)*+"
MARK = "\\"
"""Stands before a name that holds anything but blanks and colons. Comments are gone by then."""

TOKEN = re.compile(rf"\s*+(\+|\\[^\s:]++|{NAME}|{NUMBER}|->|<=|>=|=[<>=]|\S)")

END = " "
"""Follows the last token of a section."""

OPERATORS = {"<": "<", "<=": "<", "=<": "<", ">": ">", ">=": ">", "=>": ">", "=": "=", "==": "="}
SIGNS = {"+": 1.0, "-": -1.0}

_DIGITS = frozenset("0123456789.")
_NO_NAME = _DIGITS | frozenset("-+*^<>=:[],; ") | frozenset(map(chr, range(32)))
_INFINITY = ("inf", "infinity")
_SAMPLE = 4000  # characters
_RUN, _SHORT_ROW = 48, 12  # terms


def is_name(token: str) -> bool:
    return token[0] not in _NO_NAME


def is_number(token: str) -> bool:
    return token[0] in _DIGITS and token != "."


def fault_at(text: str, position: int, cause: str) -> PlacedError:
    return PlacedError(line_at(text, position), cause)


def quoted(token: str) -> str:
    return shown(token.removeprefix(MARK))


@dataclass
class Expression:
    columns: list[int]
    values: list[float]
    constant: float


class Tokens:
    """A cursor over the tokens of one section, `text[start:end]`."""

    def __init__(self, text: str, start: int, end: int) -> None:
        # The pattern would try trailing blanks again from each of them.
        self.text, self.start, self.end = text, start, start + len(text[start:end].rstrip())
        self._tokens = self.split()
        self._count = len(self._tokens)
        self._tokens += [END] * 5
        self.index = 0
        self.owner = ""
        """The name of the row or objective being read."""

    def split(self) -> list[str]:
        # No token has a blank in it, and in many files nearly every word is a token.
        sample = self.text[self.start : min(self.start + _SAMPLE, self.end)].rstrip()
        if len(TOKEN.findall(sample)) > 1.1 * len(sample.split()):
            return TOKEN.findall(self.text, self.start, self.end)
        words = self.text[self.start : self.end].split()
        odd = set(words)
        odd.difference_update(TOKEN.findall(" ".join(odd)))
        tokens, done = [], 0
        for at in compress(count(), map(odd.__contains__, words)):
            tokens += words[done:at] + TOKEN.findall(words[at])
            done = at + 1
        return tokens + words[done:]

    def position(self, index: int) -> int:
        match = next(islice(TOKEN.finditer(self.text, self.start, self.end), index, None), None)
        return match.start(1) if match else self.start

    def __bool__(self) -> bool:
        return self.index < self._count

    def peek(self, ahead: int = 0) -> str:
        return self._tokens[self.index + ahead]

    def rest(self) -> list[str]:
        return self._tokens[self.index : self._count]

    def take(self) -> str:
        self.index += 1
        return self._tokens[self.index - 1]

    def place(self, back: int = 0) -> Place:
        """Return the line of the next token, or of one `back` from it."""
        index = max(0, min(self.index - back, self._count - 1))
        return lambda: line_at(self.text, self.position(index))

    def fault(self, cause: str, back: int = 0) -> PlacedError:
        return PlacedError(self.place(back)(), cause)

    def expected(self, what: str) -> PlacedError:
        """Return the error for a next token that does not fit."""
        token = self.peek()
        if token in ("[", "^", "*"):
            return self.fault(unsupported("quadratic terms", self.owner))
        after = f" after {quoted(self.peek(-1))}" if self.index else ""
        found = quoted(token) if self else "the end of the section"
        hint = "; decimals take a point" if token == "," and is_number(self.peek(1)) else ""
        # If a new row has begun, then the fault is in the one before.
        back = int(self.peek(1) == ":")
        return self.fault(f"expected {what}{after}, but found {found}{hint}", back)

    def at_label(self) -> bool:
        return self.peek(1) == ":" and (is_name(self.peek()) or is_number(self.peek()))

    def label(self) -> str:
        """Take `name:` if it comes next."""
        if not self.at_label():
            return ""
        self.index += 2
        return self.peek(-2).removeprefix(MARK)

    def operator(self) -> str:
        """Take a comparison, as one of `<`, `>` and `=`."""
        if self.peek() not in OPERATORS:
            raise self.expected("'+', '-', '<=', '>=' or '='")
        return OPERATORS[self.take()]

    def number(self) -> float:
        """Take a number with an optional sign. It may be infinite."""
        sign = SIGNS[self.take()] if self.peek() in SIGNS else 1.0
        if not is_number(self.peek()) and self.peek().lower() not in _INFINITY:
            raise self.expected("a number")
        value = float(self.take())
        return sign * (value if value < INFINITE else inf)

    def at_limit(self) -> bool:
        """Whether a number and a comparison come next, as in `-2 <= x`."""
        signed = int(self.peek() in SIGNS)
        token = self.peek(signed)
        return (is_number(token) or token.lower() in _INFINITY) and self.peek(
            signed + 1
        ) in OPERATORS

    def expression(self, names: ColumnNumbers) -> Expression:
        """Take terms for as long as signs join them. This loop is most of the reading time."""
        tokens, index = self._tokens, self.index
        columns: list[int] = []
        values: list[float] = []
        constants: list[float] = []
        token = tokens[index]
        while token in SIGNS or index == self.index:
            value, first = 1.0, index
            while token in SIGNS:
                value *= SIGNS[token]
                index += 1
                token = tokens[index]
            has_number = token[0] in _DIGITS and token != "." and tokens[index + 1] != ":"
            if has_number:
                value *= float(token)
                if not -INFINITE < value < INFINITE:
                    self.index = index
                    raise self.fault(f"{shown(token)} is beyond the safe range; use larger units")
                index += 1
                if tokens[index] == "*" and is_name(tokens[index + 1]):
                    index += 1
                token = tokens[index]
            if token[0] not in _NO_NAME and tokens[index + 1] != ":":
                columns.append(names[token])
                values.append(value)
                index += 1
                if len(values) % _RUN == _SHORT_ROW:
                    index = self._plain_runs(index, names, columns, values)
                token = tokens[index]
            elif has_number:
                constants.append(value)
            elif index == first:
                break
            else:
                self.index = index
                raise self.expected("a number or a variable")
        self.index = index
        return Expression(columns, values, exact_sum(constants) if constants else 0.0)

    def _plain_runs(
        self, index: int, names: ColumnNumbers, columns: list[int], values: list[float]
    ) -> int:
        """Take terms such as `+ 3 x` by the dozen, and return the index after the last."""
        while len(run := self._tokens[index : index + 3 * _RUN + 1]) > 3 * _RUN:
            signs, numbers, words = run[::3], run[1::3], run[2::3]
            is_plain = SIGNS.keys() >= set(signs) and all(map(is_number, set(numbers)))
            if not (is_plain and _NO_NAME.isdisjoint(map(itemgetter(0), words))):
                break
            if max(sizes := list(map(float, numbers))) >= INFINITE:
                break
            columns += map(names.__getitem__, words)
            values += map(mul, sizes, map(SIGNS.__getitem__, signs))
            index += 3 * _RUN
        return index
