"""Decide which words of an LP file are names, although they hold signs or begin with a digit.

Gurobi writes names as they were given and tells words apart by blanks alone, so `over-time` and
`1a` are names. Typed by hand, they are a difference and a product. A word is a name if the file
shows it: Gurobi's heading is there, or the word is declared. Each such name gets `MARK` in front,
which makes it one token.
"""

import logging
import re
from collections.abc import Iterator, Sequence

from moipactor.formats.faults import line_at, shown
from moipactor.formats.lp_sections import (
    DECLARATIONS,
    EXPRESSIONS,
    OBJECTIVES,
    Origin,
    rough_sections,
)
from moipactor.formats.lp_tokens import MARK, NAME, NUMBER, OPERATORS, TOKEN, fault_at, is_name

_log = logging.getLogger(__name__)

_SYMBOLS = {*OPERATORS, "+", "-", "->", "<-", "<->", "[", "]", "*", "^", "^2", ":"}
_ORDINARY = re.compile(rf"{NAME}|[-+]?{NUMBER}")
_OBJECTIVE_HEADER = (
    r"(?i:\A[^\S\n]*+multi-objectives?"
    r"|(?<=:)(?:[^\S\n]*+(?:priority|weight|abstol|reltol|sense)=\S*+)++)"
)
_NUMBER = re.compile(NUMBER)
_WORD = re.compile(r"[^\s:]++")
_LABEL = re.compile(r"^([^\S\n]*+)([^\s:]++)(?=:)", re.MULTILINE)
_BOUND = re.compile(
    rf"^[^\S\n]*+(?:[-+]?(?:{NUMBER}|inf\w*) <= )?(\S++) (?:[<>]?= \S++|free)$", re.MULTILINE
)
# Gurobi gives even a constant a column, so each term ends in a name.
_NUMBER_AS_TERM = re.compile(
    rf"((?:^|[-+:]|->) ++(?:{NUMBER} )?)({NUMBER})(?= [-+] | [<>]?= |$)", re.MULTILINE
)
_SPACED_SIGN = re.compile(rf"\s[-+](?:{NUMBER})?\s")
_REMEDY = "Put blanks between its parts, or list it under 'Bounds' if it is one name"


def marked(text: str, origin: Origin) -> str:
    """Return the text with its odd names marked, in expressions, bounds and declarations."""
    return _Words(text, origin).marked()


class _Words:
    def __init__(self, text: str, origin: Origin) -> None:
        self.text, self.origin = text, origin
        kinds = (*EXPRESSIONS, "bounds", *DECLARATIONS)
        self.sections = [part for part in rough_sections(text, origin) if part.kind in kinds]
        self.warned = False  # One warning stands for all, since finding a line takes a scan.
        self.labels: set[str] = set()
        self.used: dict[str, set[str]] = {kind: set() for kind in EXPRESSIONS}
        for kind, part in self.parts(EXPRESSIONS):
            self.labels.update(label for _, label in _LABEL.findall(part))
            terms = part if kind == "rows" else re.sub(_OBJECTIVE_HEADER, " ", part)
            self.used[kind].update(_LABEL.sub("", terms).replace(":", " ").split())
        self.words: set[str] = set().union(*self.used.values())
        self.words |= {word[6:-1] for word in self.words if word.startswith("__pwl(")}
        self.declared = set(self.declarations())

    def parts(self, kinds: Sequence[str]) -> Iterator[tuple[str, str]]:
        return ((kind, self.text[start:end]) for kind, start, end in self.sections if kind in kinds)

    def declarations(self) -> Iterator[str]:
        """Yield the words that stand where only a variable can."""
        for _, part in self.parts(["bounds"]):
            yield from (word for word in _BOUND.findall(part) if word in self.words)
        for _, part in self.parts(DECLARATIONS):
            # With a comparison in it, this is no section but a row that begins with a keyword.
            if self.origin.by_program or not re.search(r"[<>=](?![^\s\[]*+\])", part):
                yield from self.words.intersection(part.split())

    def marked(self) -> str:
        odd = {word for word in self.words - _SYMBOLS if not _ORDINARY.fullmatch(word)}
        names = odd & self.declared
        if undeclared := odd - names:
            known = (self.words - odd) | self.declared
            if self.origin.by_pulp:
                names |= (found := self.pulp_names(undeclared, known))
                undeclared -= found
            choose = self.gurobi_names if self.origin.by_gurobi else self.typed_names
            names |= choose(undeclared, known)
        labels = {
            label
            for label in self.labels
            if not _ORDINARY.fullmatch(label) or label[0] in "+-"
            if self.origin.keeps_names or not re.search("^[-+]|[<>=]", label)
        }
        numbers: set[str] = set()
        if self.origin.by_gurobi or self.origin.is_laid_out:
            for _, part in self.parts(EXPRESSIONS):
                numbers.update(number for _, number in _NUMBER_AS_TERM.findall(part))
            numbers = self.numbers_as_names(numbers)
        if not (names or labels or numbers):
            return self.text
        pieces, done = [], 0
        for kind, start, end in self.sections:
            part = self.text[start:end]
            if numbers:
                part = _with_numbers_marked(kind, part, numbers)
            pieces += [self.text[done:start], _with_words_marked(kind, part, names, labels)]
            done = end
        return "".join([*pieces, self.text[done:]])

    def gurobi_names(self, words: set[str], known: set[str]) -> set[str]:
        """All are names, unless they look like what someone typed into the file later."""
        names = set()
        for word in sorted(words):
            parts = _variables_in(word)
            if parts and known.issuperset(parts):
                if re.search("^[-+]|[<>=]", word):
                    continue
                if word not in self.used["rows"] or word not in self.used["min"] | self.used["max"]:
                    raise self.doubt(word)
            if not known.isdisjoint(parts):
                self.warn(word, "one name, as Gurobi reads it")
            names.add(word)
        return names

    def typed_names(self, words: set[str], known: set[str]) -> set[str]:
        """Hardly any is a name. But say so where a program may have meant one."""
        names = set()
        if self.origin.is_laid_out:
            names = {word for word in words if word[0] in ",;"}
            for word in sorted(words - names):
                if not is_name(word) and not known.issuperset(_variables_in(word)):
                    self.warn(word, "a number times a variable")
        doubtful = {word for word in words if is_name(word) and re.search("[-+]", word)}
        is_spaced = not any(re.search("[<>=]", word) for word in words)
        if not (doubtful and is_spaced and _SPACED_SIGN.search(self.text)):
            return names
        known = known.union(*map(_variables_in, words - doubtful))
        for word in sorted(doubtful):
            if known.isdisjoint(parts := _variables_in(word)):
                raise self.doubt(word)
            if not known.issuperset(parts):
                self.warn(word, "several terms")
        return names

    def pulp_names(self, words: set[str], known: set[str]) -> set[str]:
        """All are names, unless they are made of variables, as if someone typed them in later."""
        names = set()
        for word in sorted(words):
            if (parts := _variables_in(word)) and not known.issuperset(parts):
                names.add(word)
            elif parts and not re.search("^[-+]|[<>=]", word):
                self.warn(word, "terms")
        return {word for word in names if word[0] not in "-+<>="}

    def numbers_as_names(self, numbers: set[str]) -> set[str]:
        """Keep those that are variables: anywhere else, a bare number is a constant."""
        variables = numbers & self.declared
        for kind, part in self.parts(EXPRESSIONS if numbers - variables else ()):
            for before, number in _NUMBER_AS_TERM.findall(part):
                in_row = kind == "rows" and self.origin.by_gurobi
                if number not in variables and (in_row or _NUMBER.search(before)):
                    self.warn(number, "a name")
                    variables.add(number)
        return variables

    def position(self, word: str) -> int:
        match = re.search(rf"(?<![^\s:]){re.escape(word)}(?![^\s:])", self.text)
        return match.start() if match else 0

    def doubt(self, word: str) -> Exception:
        cause = f"the file does not show whether {shown(word)} is one name or several terms"
        return fault_at(self.text, self.position(word), f"{cause}. {_REMEDY}")

    def warn(self, word: str, reading: str) -> None:
        if not self.warned:
            line = line_at(self.text, self.position(word))
            _log.warning("%s: %s is read as %s. %s", line, shown(word), reading, _REMEDY)
        self.warned = True


def _variables_in(word: str) -> list[str]:
    return [token for token in TOKEN.findall(word) if is_name(token)]


def _with_words_marked(kind: str, part: str, names: set[str], labels: set[str]) -> str:
    if labels:
        part = _LABEL.sub(lambda m: m[1] + MARK * (m[2] in labels) + m[2], part)
    words = (
        rf"{_OBJECTIVE_HEADER}|({_WORD.pattern})" if kind in OBJECTIVES else f"({_WORD.pattern})"
    )
    return re.sub(words, lambda m: MARK * (m[1] in names) + m[0], part) if names else part


def _with_numbers_marked(kind: str, part: str, numbers: set[str]) -> str:
    """Mark these numbers where Gurobi's layout has a variable."""

    def mark(match: re.Match[str]) -> str:
        last = match.lastindex or 0
        cut = match.start(last) - match.start()
        return match[0][:cut] + MARK * (match[last] in numbers) + match[0][cut:]

    if kind in EXPRESSIONS:
        return _NUMBER_AS_TERM.sub(mark, part)
    return (_BOUND if kind == "bounds" else _WORD).sub(mark, part)
