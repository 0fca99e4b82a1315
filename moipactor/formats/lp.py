"""The LP format, as CPLEX and Gurobi write it and as people type it.

A keyword opens a section only at the start of a line, and only where it cannot be a variable or
a label. Keywords come in any case; names are case-sensitive.
"""

import logging
import re
from collections.abc import Iterator
from math import inf, isinf

from moipactor.formats import lp_names
from moipactor.formats.draft import (
    Columns,
    Draft,
    Objective,
    limit_fault,
    listed,
    shown,
    unsupported,
)
from moipactor.formats.lp_tokens import (
    MARK,
    NUMBER,
    OPERATORS,
    TOKEN,
    Tokens,
    fault_at,
    is_name,
    quoted,
)
from moipactor.formats.lp_writer import HELPERS_COMMENT
from moipactor.model.problem import HELPER_PREFIX
from moipactor.model.rational import exact_sum

_log = logging.getLogger(__name__)

_SECTIONS = {
    "min": r"min(?:imi[sz]e|imum)?",
    "max": r"max(?:imi[sz]e|imum)?",
    "rows": r"(?:subject_to|such_that|s\.t\.?)(?:[ \t]*+:)?|st\.?|user_cuts"
    r"|lazy_constraints(?:_[123](?=[^\S\n]*+\n))?",
    "bounds": r"bounds?",
    "nonlinear": r"general_constr(?:aint)?s?|gencons|pwlobj|pwl|scenario",
    "generals": r"gen(?:erals?(?:_integers?)?)?",
    "integers": r"int(?:egers?)?",
    "binaries": r"bin(?:ary|aries)?",
    "semi": r"semi(?:s|-continuous|-integers?)?",
    "sos": r"sos[12]?",
    "end": r"end",
}
_KEYWORD = re.compile(
    r"\n[^\S\n]*+(?=[beglimpsu])(?:"
    + "|".join(f"(?P<{kind}>{words})" for kind, words in _SECTIONS.items()).replace(
        "_", r"[^\S\n]++"
    )
    + r")(?![^\s:])",
    re.IGNORECASE,
)
_UNSUPPORTED = {
    "nonlinear": "general constraints, piecewise-linear terms and scenarios",
    "semi": "semi-continuous variables",
    "sos": "SOS constraints",
}
_MULTIPLE = re.compile(r"[^\S\n]*+:?(\s*+multi-?objectives?(?!\S))?", re.IGNORECASE)
_TERM_GOES_ON = re.compile(r"[^\S\n]*+(?:[<>=]|:[^\S\n]*+\S)")
_NEXT = re.compile(r"([^\S\n]*+)(\n\s*+)?(\S?)")
_AFTER_SIDE = re.compile(rf"[<>=][ \t]*+[-+]?[ \t]*+{NUMBER}[^\S\n]*+([^\n<>=:]++)(?![<>=:])")
_RANGE_OPENING = re.compile(rf"(?:[^:]*+:)?\s*+[-+]?\s*+{NUMBER}\s*+[<>=]?")
_ATTRIBUTES = ("priority", "weight", "abstol", "reltol")
_TYPESET = {"\u2212": "-", "\u2013": "-", "≤": "<=", "≥": ">="}
_GUROBI_HEADING = re.compile(r"(?:\s*+\\.*)*?\s*+\\ LP format - for model browsing")
_PROGRAM_HEADING = re.compile(r"\s*+\\(?:\*|ENCODING=|\s?Problem name:| SCIP| File written by)")
_HELPERS = re.compile(re.escape(HELPERS_COMMENT) + r" ([0-9]{1,9})\n")
_MIRRORED = {"<": ">", ">": "<", "=": "="}


def parse(text: str) -> Draft:
    by_gurobi = bool(_GUROBI_HEADING.match(text))
    by_program = by_gurobi or bool(_PROGRAM_HEADING.match(text))
    helpers = _HELPERS.match(text)
    text = re.sub(r"\\.*", "", text)
    for symbol, plain in _TYPESET.items():
        text = text.replace(symbol, plain)
    # Gurobi indents everything but its keywords, which are then no different from other words.
    is_laid_out = by_gurobi and "\nSubject To\n " in text and "\nEnd" in text
    text = lp_names.marked(text, _rough_sections(text, is_laid_out), by_gurobi)
    reader = _Reader(text, is_laid_out)
    reader.draft.may_have_trailing_rows = not by_program
    for kind, tokens in reader.sections():
        if kind in ("min", "max"):
            reader.objectives(tokens, kind)
        elif kind == "rows":
            reader.rows(tokens)
        elif kind == "bounds":
            reader.bounds(tokens)
        elif kind in ("generals", "integers", "binaries"):
            reader.declarations(tokens, kind)
        elif tokens and kind == "end":
            raise tokens.fault(f"found {quoted(tokens.peek())} after 'End'")
        elif tokens:
            raise fault_at(text, tokens.start, unsupported(_UNSUPPORTED[kind]))
    return reader.finish(int(helpers[1]) if helpers else 0)


def _rough_sections(text: str, is_laid_out: bool) -> list[lp_names.Section]:
    """Take each keyword at the start of a line for a section, before the variables are known."""
    keywords = [
        match
        for match in _KEYWORD.finditer("\n" + text)
        if not (match[0][1].isspace() and is_laid_out)
        and not _TERM_GOES_ON.match(text, match.end() - 1)
    ]
    ends = [match.start() for match in keywords[1:]] + [len(text)]
    return [
        lp_names.Section(str(match.lastgroup), match.end() - 1, end)
        for match, end in zip(keywords, ends, strict=False)
    ]


def _misspelt(word: str) -> str | None:
    """Return the keyword that a word nearly is. As a variable, it would change those after it."""
    from difflib import get_close_matches

    keywords = ("binaries", "binary", "bounds", "generals", "integers")
    near = get_close_matches(word.lower(), keywords, 1, 0.8) if word.isalpha() else []
    return near[0] if near else None


class _Reader:
    def __init__(self, text: str, is_laid_out: bool) -> None:
        self.text, self.is_laid_out = text, is_laid_out
        self.draft = Draft()
        self.listed_as_integers: set[int] = set()

    def sections(self) -> Iterator[tuple[str, Tokens]]:
        """Yield each section once the one before it is read, whose variables are then known."""
        text, kind, start = self.text, "", 0
        # With a line end in front, the first line is like any other. Positions are one higher.
        for match in _KEYWORD.finditer("\n" + text):
            found = str(match.lastgroup)
            word_start, word_end = match.start(found) - 1, match.end() - 1
            if not kind and (found not in ("min", "max") or text[:word_start].strip()):
                break
            if kind and not self._opens_section(kind, found, word_start, word_end):
                continue
            if kind:
                yield kind, Tokens(text, start, word_start)
            kind, start = found, word_end
            if kind in ("min", "max") and (header := _MULTIPLE.match(text, start)):
                start = header.end()
                self.draft.may_have_trailing_rows &= not header[1]
        if not kind:
            raise Tokens(text, 0, len(text)).expected("'Minimize' or 'Maximize'")
        yield kind, Tokens(text, start, len(text))
        if kind != "end":
            raise fault_at(text, len(text.rstrip()), "'End' is missing; is the file cut short?")

    def _opens_section(self, current: str, found: str, start: int, end: int) -> bool:
        text = self.text
        in_objectives = current in ("min", "max")
        if found in ("min", "max") and not in_objectives:
            return False
        if self.is_laid_out:
            return text[start - 1] == "\n"
        before = start - 1
        while text[before].isspace():
            before -= 1
        after = _NEXT.match(text, end)
        assert after is not None
        alone, following = bool(after[2]) or not after[3], after[3]
        ends_in_sign = text[before] in "+-" and current not in lp_names.DECLARATIONS
        if ends_in_sign or following in (":", "<", ">", "="):
            return False
        if following in ("+", "-"):
            # Only some sections can begin with a sign. Otherwise this is a term.
            can_begin = in_objectives if found == "rows" else found in ("min", "max", "bounds")
            if not can_begin and not (found == "rows" and len(text[start:end].split()) > 1):
                return False
        if text[start:end] in self.draft.columns:
            return alone and text[start - 1] == "\n"
        return True

    def objectives(self, tokens: Tokens, sense: str) -> None:
        draft = self.draft
        while True:
            name = tokens.label()
            reverse = False
            while self._at_attribute(tokens):
                attribute = tokens.take().lower()
                tokens.take()
                reverse |= tokens.number() < 0 and attribute == "weight"
            terms = tokens.expression(draft.columns)
            row = draft.add_row(name)
            draft.add_entries(row, terms.columns, terms.values)
            own_sense = {"min": "max", "max": "min"}[sense] if reverse else sense
            draft.objectives.append(Objective(row, own_sense, terms.constant))
            if not tokens:
                return
            if tokens.peek() in OPERATORS:
                raise tokens.fault("an objective has no comparison; is 'Subject To' missing?")
            if not (tokens.peek(1) == ":" and is_name(tokens.peek())):
                raise tokens.expected("'+', '-' or 'Subject To'")

    @staticmethod
    def _at_attribute(tokens: Tokens) -> bool:
        return tokens.peek().lower() in _ATTRIBUTES and tokens.peek(1) == "="

    def rows(self, tokens: Tokens) -> None:
        draft = self.draft
        stray = self._stray_after_side(tokens)
        while tokens:
            name = tokens.label()
            limits = []
            if tokens.at_limit():
                side = tokens.number()
                limits.append((_MIRRORED[tokens.operator()], side))
            first = tokens.index
            terms = tokens.expression(draft.columns)
            if tokens.index == first and tokens.peek() not in OPERATORS:
                raise tokens.expected("a number or a variable")
            if not limits or tokens.peek() in OPERATORS:
                draft.ends_with_bare_sign = tokens.peek() in ("<", ">")
                limits.append((tokens.operator(), tokens.number()))
            if stray and tokens.peek() != "->":
                raise stray
            lower, upper = self._range(tokens, limits)
            sides = [-inf if lower is None else lower, inf if upper is None else upper]
            if terms.constant:
                sides = [s if isinf(s) else exact_sum([s, -terms.constant]) for s in sides]
            draft.add_entries(draft.add_row(name, *sides), terms.columns, terms.values)

    def _stray_after_side(self, tokens: Tokens) -> Exception | None:
        """Find a line like `x >= 2 y`, whose end would silently join the next row."""
        text = self.text
        for match in _AFTER_SIDE.finditer(text, tokens.start, tokens.end):
            line_start = text.rfind("\n", 0, match.start()) + 1
            words = TOKEN.finditer(text, line_start)
            word = next(word for word in words if word.end() > match.start())
            if not (is_name(word[1]) or _RANGE_OPENING.fullmatch(text, line_start, match.start())):
                hint = "decimals take a point" if match[1][0] == "," else "variables go on the left"
                cause = f"found {shown(match[1].strip())} after the right-hand side; {hint}"
                return fault_at(text, match.start(), cause)
        return None

    def bounds(self, tokens: Tokens) -> None:
        draft = self.draft
        while tokens:
            limits = []
            if tokens.at_limit() and tokens.peek() not in draft.columns:
                side = tokens.number()
                limits.append((_MIRRORED[tokens.operator()], side))
            if not is_name(tokens.peek()):
                raise tokens.expected("a variable")
            column = draft.columns[name := tokens.take()]
            if not limits and tokens.peek().lower() == "free":
                tokens.take()
                limits = [(">", -inf), ("<", inf)]
            elif tokens.peek() in OPERATORS:
                limits.append((tokens.operator(), tokens.number()))
            elif not limits:
                cause = f"expected '<=', '>=', '=' or 'free' after {quoted(name)}"
                raise tokens.fault(cause, back=1)
            both = zip((draft.lower, draft.upper), self._range(tokens, limits), strict=True)
            for stated, bound in both:
                if bound is not None:
                    if not isinf(stated.get(column, inf)):
                        draft.repeated.append(name.removeprefix(MARK))
                    stated[column] = bound

    @staticmethod
    def _range(
        tokens: Tokens, limits: list[tuple[str, float]]
    ) -> tuple[float | None, float | None]:
        """Return the lower and upper limit that one or two comparisons state."""
        if len(limits) == 2 and {limits[0][0], limits[1][0]} != {"<", ">"}:
            raise tokens.fault("a range needs two comparisons that point the same way", back=1)
        lower = upper = None
        for operator, side in limits:
            lower = lower if operator == "<" else side
            upper = upper if operator == ">" else side
        if cause := limit_fault(lower or 0, upper or 0):
            raise tokens.fault(cause, back=1)
        return lower, upper

    def declarations(self, tokens: Tokens, kind: str) -> None:
        draft = self.draft
        columns, unknown = set(), []
        while tokens:
            if not is_name(tokens.peek()):
                raise tokens.expected("a variable")
            if (name := tokens.peek()) not in draft.columns:
                if keyword := _misspelt(name):
                    raise tokens.fault(f"{shown(name)} is used nowhere; is it '{keyword}'?")
                unknown.append(name)
            column = draft.columns[tokens.take()]
            if column in columns or column in draft.binary or column in draft.integer:
                draft.repeated.append(name.removeprefix(MARK))
            columns.add(column)
        if unknown:
            _log.info("declared in '%s' but used nowhere (misspelt?): %s", kind, listed(unknown))
        (draft.binary if kind == "binaries" else draft.integer).update(columns)
        if kind == "integers":
            self.listed_as_integers |= columns

    def finish(self, helper_count: int) -> Draft:
        # The file may have been edited since it was written, so the names must agree.
        last = list(self.draft.columns)[-helper_count:] if helper_count else []
        if all(name.startswith(HELPER_PREFIX) for name in last):
            self.draft.helper_count = len(last)
        if count := self.draft.default_to_binary(self.listed_as_integers):
            _log.info(
                "%d variables in 'integers' have no bounds, so they are 0 or 1; "
                "'generals' would leave them unbounded",
                count,
            )
        if MARK in self.text:
            columns = self.draft.columns.items()
            self.draft.columns = Columns({name.removeprefix(MARK): j for name, j in columns})
        return self.draft
