"""The LP format, as CPLEX and Gurobi write it and as people type it. Names are case-sensitive."""

import logging
import re
from collections import Counter
from math import inf, isinf

from moipactor.formats import lp_names
from moipactor.formats.faults import limit_fault, listed, shown, unsupported
from moipactor.formats.file_draft import FileDraft
from moipactor.formats.lp_dialects import as_written, plain_text
from moipactor.formats.lp_sections import DECLARATIONS, OBJECTIVES, Origin, Section, Sections
from moipactor.formats.lp_tokens import (
    MARK,
    NUMBER,
    OPERATORS,
    SIGNS,
    TOKEN,
    Expression,
    Tokens,
    fault_at,
    is_name,
    quoted,
)
from moipactor.formats.lp_writer import HELPERS_COMMENT
from moipactor.model.draft import ColumnNumbers, Place
from moipactor.model.problem import HELPER_PREFIX
from moipactor.model.rational import exact_sum

_log = logging.getLogger(__name__)

_UNSUPPORTED = {"nonlinear": "non-linear constraints", "scenarios": "scenarios"}
_AFTER_SIDE = re.compile(rf"[<>=][ \t]*+[-+]?[ \t]*+{NUMBER}[^\S\n]*+([^\n<>=:]++)(?![<>=:])")
_RANGE_OPENING = re.compile(rf"(?:[^:]*+:)?\s*+[-+]?\s*+{NUMBER}\s*+[<>=]?")
_INDICATOR_OPENING = re.compile(r"= *+[01] *+(?:<?-)?$")
_HELPERS = re.compile(re.escape(HELPERS_COMMENT) + r" ([0-9]{1,9})\n")
_ATTRIBUTES = ("priority", "weight", "abstol", "reltol", "sense")
_MIRRORED = {"<": ">", ">": "<", "=": "="}


def parse(text: str) -> FileDraft:
    origin, helpers = Origin.of(text), _HELPERS.match(text)
    reader = _LpReader(lp_names.marked(plain_text(text, origin), origin), origin)
    sections = Sections(reader.text, origin, reader.draft.columns)
    for section in sections:
        reader.section(section)
    reader.draft.may_have_trailing_rows = not (origin.by_program or sections.has_multi_objectives)
    return reader.finish(int(helpers[1]) if helpers else 0)


def _misspelt(word: str) -> str | None:
    """Return the keyword that a word nearly is. As a variable, it would change those after it."""
    from difflib import get_close_matches

    keywords = ("binaries", "binary", "bounds", "generals", "integers")
    near = get_close_matches(word.lower(), keywords, 1, 0.8) if word.isalpha() else []
    return near[0] if near else None


def _at_back_arrow(tokens: Tokens) -> bool:
    return tokens.peek(3) == "<" and tokens.peek(4) in ("-", "->")


class _LpReader:
    def __init__(self, text: str, origin: Origin) -> None:
        self.text, self.origin = text, origin
        self.draft = FileDraft()
        self.listed_as_integers: set[int] = set()
        self.merged: set[int] = set()

    def section(self, section: Section) -> None:
        kind = section.kind
        if kind in ("sos", "functions", "pwlobj"):
            from moipactor.formats.lp_logic import read_logic

            read_logic(self.draft, self.text, section)
            return
        tokens = Tokens(self.text, section.start, section.end)
        if kind in OBJECTIVES:
            self.objectives(tokens, kind)
        elif kind == "rows":
            self.rows(tokens)
        elif kind == "bounds":
            self.bounds(tokens)
        elif kind in DECLARATIONS:
            self.declarations(tokens, kind)
        elif tokens and kind == "end":
            raise tokens.fault(f"found {quoted(tokens.peek())} after 'End'")
        elif tokens:
            raise fault_at(self.text, tokens.start, unsupported(_UNSUPPORTED[kind]))

    def expression(self, tokens: Tokens) -> Expression:
        terms = tokens.expression(self.draft.columns)
        # Gurobi merges the terms of one variable, so these were two with the same name.
        if self.origin.by_gurobi and len(set(terms.columns)) < len(terms.columns):
            self.merged.update(j for j, uses in Counter(terms.columns).items() if uses > 1)
        return terms

    def objectives(self, tokens: Tokens, sense: str) -> None:
        draft = self.draft
        while True:
            name = tokens.owner = tokens.label()
            own_sense = self.sense_by_attributes(tokens, sense)
            terms = self.expression(tokens)
            row = draft.add_row(name)
            draft.add_entries(row, terms.columns, terms.values)
            draft.add_objective(row, own_sense, terms.constant)
            if not tokens:
                return
            if tokens.peek() in OPERATORS:
                raise tokens.fault("an objective has no comparison; is 'Subject To' missing?")
            if not tokens.at_label():
                raise tokens.expected("'+', '-' or 'Subject To'")

    def sense_by_attributes(self, tokens: Tokens, sense: str) -> str:
        """Take `Priority=1 Weight=-2` and the like, which may change the section's sense."""
        reverse = False
        while self._at_attribute(tokens):
            attribute = tokens.take().lower()
            tokens.take()
            if attribute != "sense":
                reverse |= tokens.number() < 0 and attribute == "weight"
            elif (sense := tokens.take().lower()) not in OBJECTIVES:
                raise tokens.fault("a sense is 'MIN' or 'MAX'", back=1)
        return {"min": "max", "max": "min"}[sense] if reverse else sense

    @staticmethod
    def _at_attribute(tokens: Tokens) -> bool:
        return tokens.peek().lower() in _ATTRIBUTES and tokens.peek(1) == "="

    def rows(self, tokens: Tokens) -> None:
        stray = self._stray_after_side(tokens)
        while tokens:
            tokens.owner = tokens.label()
            if tokens.peek(1) == "=" and (tokens.peek(3) == "->" or _at_back_arrow(tokens)):
                self.indicator(tokens)
            else:
                self.row(tokens)
            if stray:
                raise stray

    def row(self, tokens: Tokens) -> int:
        draft, limits = self.draft, []
        # A row that Gurobi wrote begins with a term, even if that is called `inf`.
        word = tokens.peek(int(tokens.peek() in SIGNS))
        is_term = is_name(word) and (self.origin.by_gurobi or word in draft.columns)
        if tokens.at_limit() and not is_term:
            side = tokens.number()
            limits.append((_MIRRORED[tokens.operator()], side))
        first = tokens.index
        terms = self.expression(tokens)
        if tokens.index == first and tokens.peek() not in OPERATORS:
            raise tokens.expected("a number or a variable")
        if not limits or tokens.peek() in OPERATORS:
            draft.ends_with_bare_sign = tokens.peek() in ("<", ">")
            limits.append((tokens.operator(), tokens.number()))
        lower, upper = self._range(tokens, limits)
        sides = [-inf if lower is None else lower, inf if upper is None else upper]
        if terms.constant:
            sides = [s if isinf(s) else exact_sum([s, -terms.constant]) for s in sides]
            draft.row_constants[len(draft.row_names)] = terms.constant
        row = draft.add_row(tokens.owner, *sides)
        draft.add_entries(row, terms.columns, terms.values)
        return row

    def indicator(self, tokens: Tokens) -> None:
        """Take `b = 1 -> row`. CPLEX also has `<-` and `<->`."""
        from moipactor.model.constructs import Indicator

        place, variable = tokens.place(), tokens.take()
        tokens.take()
        if not is_name(variable) or (value := tokens.number()) not in (0, 1):
            raise tokens.fault("an indicator begins with a variable that is set to 0 or 1", back=1)
        column, backwards = self.draft.columns[variable], tokens.take() == "<"
        forwards = not backwards or tokens.take() == "->"
        indicator = Indicator(column, int(value), self.row(tokens), forwards, backwards)
        self.draft.add_construct(indicator, tokens.owner, place)

    def _stray_after_side(self, tokens: Tokens) -> Exception | None:
        """Find a line like `x >= 2 y`, whose end would silently join the next row."""
        text = self.text
        for match in _AFTER_SIDE.finditer(text, tokens.start, tokens.end):
            line_start = text.rfind("\n", 0, match.start()) + 1
            words = TOKEN.finditer(text, line_start)
            word = next(word for word in words if word.end() > match.start())
            before = text[line_start : match.start()]
            goes_on = _RANGE_OPENING.fullmatch(before) or _INDICATOR_OPENING.search(before)
            if not (is_name(word[1]) or goes_on):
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
        columns, unknown = set[int](), []
        if not kind.startswith("semi"):
            columns = self.plainly_declared(tokens)
        while tokens:
            if not is_name(tokens.peek()):
                raise tokens.expected("a variable")
            if (name := tokens.peek()) not in draft.columns:
                if keyword := _misspelt(name):
                    raise tokens.fault(f"{shown(name)} is used nowhere; is it '{keyword}'?")
                unknown.append(name)
            place, column = tokens.place(), draft.columns[tokens.take()]
            if kind.startswith("semi"):
                self.semi_continuous(column, name.removeprefix(MARK), place)
                columns.update([column] if kind == "semiintegers" else [])
                continue
            if column in columns or column in draft.binary or column in draft.integer:
                draft.repeated.append(name.removeprefix(MARK))
            columns.add(column)
        if unknown:
            _log.info("declared in '%s' but used nowhere (misspelt?): %s", kind, listed(unknown))
        (draft.binary if kind == "binaries" else draft.integer).update(columns)
        if kind == "integers":
            self.listed_as_integers |= columns

    def plainly_declared(self, tokens: Tokens) -> set[int]:
        """Take a whole section at once, if it lists known variables that are not yet declared."""
        draft, names = self.draft, tokens.rest()
        columns = {draft.columns[name] for name in names if name in draft.columns}
        if len(columns) < len(names) or not columns.isdisjoint(draft.binary | draft.integer):
            return set()
        tokens.index += len(names)
        return columns

    def semi_continuous(self, column: int, name: str, place: Place) -> None:
        from moipactor.model.constructs import ZeroOrRange

        self.draft.add_construct(ZeroOrRange(column), name, place)

    def finish(self, helper_count: int) -> FileDraft:
        draft = self.draft
        names = [as_written(name.removeprefix(MARK)) for name in draft.columns]
        draft.row_names = list(map(as_written, draft.row_names))
        draft.columns = ColumnNumbers(zip(names, range(len(names)), strict=True))
        draft.repeated += [names[column] for column in sorted(self.merged)]
        # The file may have been edited since it was written, so the names must agree.
        last = range(len(names))[-helper_count:] if helper_count else range(0)
        if all(names[column].startswith(HELPER_PREFIX) for column in last):
            draft.helpers.update(last)
        if count := draft.default_to_binary(self.listed_as_integers):
            _log.info(
                "%d variables in 'integers' have no bounds, so they are 0 or 1; "
                "'generals' would leave them unbounded",
                count,
            )
        return draft
