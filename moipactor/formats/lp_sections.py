"""Divide an LP file into sections, and tell which program wrote it.

A keyword opens a section only at the start of a line, and only where it cannot be a variable or
a label. Keywords come in any case.
"""

import re
from collections.abc import Container, Iterator
from functools import cache
from typing import NamedTuple

from moipactor.formats.lp_tokens import Tokens, fault_at

OBJECTIVES = ("min", "max")
EXPRESSIONS = (*OBJECTIVES, "rows")
DECLARATIONS = ("generals", "integers", "binaries", "semi", "semiintegers")

_SECTIONS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "rows": r"(?:subject_to|such_that|s\.t\.?)(?:[ \t]*+:)?|st\.?|user_cuts|model_cuts"
    r"|delayed_rows|lazy_constraints(?:_[123](?=[^\S\n]*+\n))?",
    "bounds": r"bounds?",
    "functions": r"general_constr(?:aint)?s?|gencons|g\.c\.|pwl",
    "pwlobj": r"pwlobj",
    "nonlinear": r"nonlinear_constraints",
    "scenarios": r"scenario",
    "generals": r"gen(?:erals?(?:_integers?)?)?",
    "integers": r"int(?:egers?)?",
    "binaries": r"bin(?:ary|aries)?",
    "semi": r"semi(?:s|-continuous|_continuous)?",
    "semiintegers": r"semi-integers?",
    "sos": r"sos[12]?",
    "end": r"end",
}
_KEYWORD = re.compile(
    r"\n[^\S\n]*+(?=[bdegilmnpsu])(?:"
    + "|".join(f"(?P<{kind}>{words})" for kind, words in _SECTIONS.items()).replace(
        "_", r"[^\S\n]++"
    )
    + r")(?![^\s:])",
    re.IGNORECASE,
)
_AFTER_SENSE = re.compile(r"[^\S\n]*+:?(\s*+multi-?objectives?(?!\S))?", re.IGNORECASE)
_LINE_GOES_ON = re.compile(r"[^\S\n]*+(?:[<>=]|:[^\S\n]*+\S)")
_NEXT = re.compile(r"([^\S\n]*+)(\n\s*+)?(\S?)")
_GUROBI_HEADING = re.compile(r"(?:\s*+\\.*)*?\s*+\\ LP format - for model browsing")
_PROGRAM_HEADING = re.compile(r"\s*+\\(?:\*|ENCODING=|\s?Problem name:| SCIP| File written by)")
_AFTER_PULP_NAMES = ("Binaries", "SOS", "End")


class Section(NamedTuple):
    kind: str
    start: int
    end: int


class Origin(NamedTuple):
    """What the opening comments and the layout say about a file."""

    by_gurobi: bool
    by_program: bool
    is_laid_out: bool
    """Keywords stand at the margin, and terms do not."""

    @classmethod
    def of(cls, text: str) -> "Origin":
        by_gurobi = bool(_GUROBI_HEADING.match(text))
        by_program = by_gurobi or bool(_PROGRAM_HEADING.match(text))
        has_margin = "\nSubject To\n" in text and "\nEnd" in text
        if by_gurobi:
            return cls(True, True, has_margin and not re.search(r"\nMinimize.*\n[^ ]", text))
        return cls(False, by_program, by_program and has_margin)


def rough_sections(text: str, origin: Origin) -> list[Section]:
    """Take each keyword at the start of a line for a section, before the variables are known."""

    @cache
    def is_keyword(opening: str) -> bool:
        word = opening[1:]
        is_pulp_name = (
            not origin.by_gurobi and word not in _AFTER_PULP_NAMES and f" {word} " in text
        )
        return not origin.is_laid_out or (word[0].isupper() and not is_pulp_name)

    keywords = [
        match
        for match in _KEYWORD.finditer("\n" + text)
        if is_keyword(match[0]) and not _LINE_GOES_ON.match(text, match.end() - 1)
    ]
    ends = [match.start() for match in keywords[1:]] + [len(text)]
    return [
        Section(str(match.lastgroup), match.end() - 1, end)
        for match, end in zip(keywords, ends, strict=False)
    ]


class Sections:
    """Each section comes once the one before it is read, so `variables` has grown by then."""

    def __init__(self, text: str, origin: Origin, variables: Container[str]) -> None:
        self._text, self._origin, self._variables = text, origin, variables
        self.has_multi_objectives = False

    def __iter__(self) -> Iterator[Section]:
        text, kind, start = self._text, "", 0
        # With a line end in front, the first line is like any other. Positions are one higher.
        for match in _KEYWORD.finditer("\n" + text):
            found = str(match.lastgroup)
            word_start, word_end = match.start(found) - 1, match.end() - 1
            if not kind and (found not in OBJECTIVES or text[:word_start].strip()):
                break
            if kind and not self._opens_section(kind, found, word_start, word_end):
                continue
            if kind:
                yield Section(kind, start, word_start)
            kind, start = found, word_end
            if kind in OBJECTIVES and (header := _AFTER_SENSE.match(text, start)):
                start = header.end()
                self.has_multi_objectives |= bool(header[1])
        if not kind:
            raise Tokens(text, 0, len(text)).expected("'Minimize' or 'Maximize'")
        yield Section(kind, start, len(text))
        if kind != "end":
            raise fault_at(text, len(text.rstrip()), "'End' is missing; is the file cut short?")

    def _opens_section(self, current: str, found: str, start: int, end: int) -> bool:
        text, word = self._text, self._text[start:end]
        if found in OBJECTIVES and current not in OBJECTIVES:
            return False
        after = _NEXT.match(text, end)
        assert after is not None
        alone, following = bool(after[2]) or not after[3], after[3]
        at_margin, is_variable = text[start - 1] == "\n", word in self._variables
        if following == ":":
            return False
        if self._origin.is_laid_out:
            if current in EXPRESSIONS and not at_margin:
                return False
            if is_variable and current in DECLARATIONS and not self._origin.by_gurobi:
                # PuLP declares each variable on a line of its own, at the margin.
                return at_margin and word in _AFTER_PULP_NAMES
            if at_margin and alone:
                return True
        before = start - 1
        while text[before].isspace():
            before -= 1
        if (text[before] in "+-" and current not in DECLARATIONS) or following in ("<", ">", "="):
            return False
        if following in ("+", "-"):
            # Only some sections can begin with a sign. Otherwise this is a term.
            can_begin = (
                current in OBJECTIVES if found == "rows" else found in (*OBJECTIVES, "bounds")
            )
            if not can_begin and not (found == "rows" and len(word.split()) > 1):
                return False
        return alone and at_margin if is_variable else True
