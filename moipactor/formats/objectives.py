"""Objectives that a file does not state as such: its last rows, or what the user names."""

import logging
import re
from collections.abc import Sequence
from math import inf
from typing import NamedTuple

from moipactor.errors import InputError
from moipactor.formats.faults import listed, shown
from moipactor.formats.file_draft import FileDraft
from moipactor.formats.spelling import spelled
from moipactor.model.draft import Objective

_log = logging.getLogger(__name__)

_CHOICE = re.compile(r"\s*(min|max)(?:imi[sz]e)?\s*:\s*(.*\S)\s*", re.IGNORECASE | re.DOTALL)
_KINDS = ("objective", "variable", "row")
_RANGE_SLACK = r"Rg_?{}|~r_[0-9]+"
"""What Gurobi, CPLEX, COPT and GLPK add to a row with two sides, to write it as an equation."""


class ChosenObjective(NamedTuple):
    sense: str
    name: str


class _Candidate(NamedTuple):
    kind: str
    terms: list[tuple[int, float]]
    constant: float = 0.0
    is_fixed: bool = False


def read_choices(given: str | Sequence[str] | None) -> list[ChosenObjective]:
    choices = []
    for text in [given] if isinstance(given, str) else given or ():
        if not (isinstance(text, str) and (match := _CHOICE.fullmatch(text))):
            raise InputError(f"an objective is given as min:NAME or max:NAME, not as {text!r}")
        choices.append(ChosenObjective(match[1].lower(), match[2]))
    return choices


def settle_objectives(
    draft: FileDraft, choices: Sequence[ChosenObjective], trailing_rows: bool | None
) -> None:
    if trailing_rows or (trailing_rows is None and _has_no_objective(draft)):
        _take_trailing_rows(draft, forced=bool(trailing_rows), quietly=bool(choices))
    if choices:
        _choose(draft, choices)
    option = spelled("--objective", "objective=[...]")
    if not draft.objectives:
        raise InputError(f"the model has no objective; name two or more with {option}")
    if len(draft.objectives) == 1:
        _log.warning(
            "the model has only one objective, so its front is one point. PuLP and GLPK drop "
            "the others when they write a file; %s makes one of any variable or row",
            option,
        )


def _has_no_objective(draft: FileDraft) -> bool:
    stated = draft.objectives
    return len(stated) == 1 and not len(draft.matrix([stated[0].row]).value)


def _take_trailing_rows(draft: FileDraft, *, forced: bool, quietly: bool) -> None:
    constraints = draft.constraints()
    sides = {draft.row_lower[row] for row in constraints[-1:]} - {-inf}
    sides |= {draft.row_upper[row] for row in constraints[-1:]} - {inf}
    count = sides.pop() if len(sides) == 1 else 0.0
    fits = count.is_integer() and (1 if forced else 2) <= count <= len(constraints)
    if forced and not (fits and draft.objectives):
        raise InputError(
            "to read the last rows as objectives, the last right-hand side must be "
            f"their number, from 1 to the {len(constraints)} rows that there are"
        )
    rows, sense = constraints[-int(count) :] if fits else [], draft.objectives[0].sense
    if forced or (fits and _follow_convention(draft, rows, sense)):
        _log.info(
            "read the last %d rows as objectives to %simise, as the last right-hand side says",
            count,
            sense,
        )
        draft.objectives = []
        for row in rows:
            draft.add_objective(row, sense)
    elif not quietly:
        option = spelled("--trailing-rows", "trailing_rows=True")
        advice = f". If the last {len(rows)} rows are the objectives, say {option}"
        _log.warning("the objective is empty, so any feasible solution is optimal%s", advice * fits)


def _follow_convention(draft: FileDraft, rows: list[int], sense: str) -> bool:
    """Whether more than the last right-hand side says that these rows are objectives."""
    lower, upper = (sides.tolist() for sides in draft.sides(rows))
    if not draft.may_have_trailing_rows or not (set(lower) == {-inf} or set(upper) == {inf}):
        return False
    is_numbered = (upper if sense == "min" else lower) == list(range(1, len(rows) + 1))
    return is_numbered or draft.ends_with_bare_sign


def _choose(draft: FileDraft, choices: Sequence[ChosenObjective]) -> None:
    """Make the choices the objectives. A single new one joins those of the file."""
    found = [_find(draft, choice.name) for choice in choices]
    kept: list[Objective] = []
    if len(choices) == 1 and not _has_no_objective(draft):
        own = draft.matrix(objective.row for objective in draft.objectives)
        if all(own.entries(k) != found[0][1].terms for k in range(own.shape[0])):
            kept = draft.objectives
    draft.objectives = kept
    for (name, candidate), choice in zip(found, choices, strict=True):
        if candidate.is_fixed:
            _log.warning("row %s is an equation, so as an objective it is constant", shown(name))
        row = draft.add_row(name)
        draft.add_entries(row, [j for j, _ in candidate.terms], [a for _, a in candidate.terms])
        draft.add_objective(row, choice.sense, candidate.constant)
    goals = (f"{goal.sense} {draft.row_names[goal.row] or '(unnamed)'}" for goal in kept)
    _log.info("the objectives are: %s", ", ".join(goals))


def _find(draft: FileDraft, name: str) -> tuple[str, _Candidate]:
    """Return what a name means, and the name without the `row:` or the like that may precede it."""
    found = _candidates(draft, name)
    kind, _, rest = name.partition(":")
    if not found and kind in _KINDS:
        name, found = rest, [c for c in _candidates(draft, rest) if c.kind == kind]
    if not found:
        from difflib import get_close_matches

        near = get_close_matches(name, {*draft.columns, *draft.row_names}, 3)
        hint = f"; the nearest names are {listed(near)}" if near else ""
        raise InputError(f"there is no variable, row or objective named {shown(name)}{hint}")
    # An equation often has the name of the variable that it defines.
    first, *others = [candidate for candidate in found if not candidate.is_fixed] or found
    for other in others:
        if (other.terms, other.constant) != (first.terms, first.constant):
            remedy = f"write {first.kind}:{name} or {other.kind}:{name} in its place"
            raise InputError(
                f"{shown(name)} has several meanings; "
                + ("rename one of them" if first.kind == other.kind else remedy)
            )
    return name, first


def _candidates(draft: FileDraft, name: str) -> list[_Candidate]:
    constants = {objective.row: objective.constant for objective in draft.objectives}
    usable = [*constants, *draft.free_rows, *draft.constraints()]
    rows = [row for row in usable if draft.row_names[row] == name]
    found = [_Candidate("variable", [(draft.columns[name], 1.0)])] if name in draft.columns else []
    if not rows and not found:
        # Pyomo writes the row `cost` as `c_u_cost_`, and CPLEX may number it, as in `cost#3`.
        written = re.compile(rf"[cr]_[elu]_{re.escape(name)}_|{re.escape(name)}#[0-9]+")
        rows = [row for row in usable if written.fullmatch(draft.row_names[row])]
    matrix, names = draft.matrix(rows), draft.column_names()
    for position, row in enumerate(rows):
        entries = matrix.entries(position)
        if row in constants:
            found.append(_Candidate("objective", entries, constants[row]))
            continue
        slack = re.compile(_RANGE_SLACK.format(re.escape(draft.row_names[row])))
        terms = [term for term in entries if not slack.fullmatch(names[term[0]])]
        is_fixed = draft.row_lower[row] == draft.row_upper[row] and terms == entries
        found.append(_Candidate("row", terms, draft.row_constants.get(row, 0.0), is_fixed))
    return found
