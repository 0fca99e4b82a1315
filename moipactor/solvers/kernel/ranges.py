"""Finite bounds for every column, which the kernel's certificates need, and tighter rows."""

from dataclasses import replace

import numpy as np

from moipactor.model.form import Floats, Form

WIDE = 1e6
"""A range beyond this is worth narrowing even if solutions, though no points, are lost."""

_ROUNDS = 20


def activity_terms(form: Form) -> tuple[Floats, Floats]:
    """Return the least and the greatest value of each term of the matrix."""
    at_lower = form.coefficient * form.lower[form.column_index]
    at_upper = form.coefficient * form.upper[form.column_index]
    return np.minimum(at_lower, at_upper), np.maximum(at_lower, at_upper)


def _rest_of_row(form: Form, terms: Floats, infinity: float) -> Floats:
    """For each term, the sum of the others in its row, rounded towards `infinity`."""
    endless = np.isinf(terms)
    finite = np.where(endless, 0.0, terms)
    rest = form.row_sums(finite)[form.row_index] - finite
    rest += np.sign(infinity) * 1e-9 * form.row_sums(np.abs(finite))[form.row_index]
    others_endless = form.row_sums(endless.astype(np.float64))[form.row_index] > endless
    return np.where(others_endless, infinity, rest)


def _others(form: Form) -> tuple[Floats, Floats]:
    least, greatest = activity_terms(form)
    return _rest_of_row(form, least, -np.inf), _rest_of_row(form, greatest, np.inf)


def _outward(values: Floats, sign: float) -> Floats:
    return np.asarray(values * (1.0 + sign * np.sign(values) * 1e-12))


def _implied(form: Form) -> Form:
    """Narrow each column to what its rows allow, whatever the other columns do."""
    least, greatest = _others(form)
    by_upper = (form.row_upper[form.row_index] - least) / form.coefficient
    by_lower = (form.row_lower[form.row_index] - greatest) / form.coefficient
    lower, upper, rising = form.lower.copy(), form.upper.copy(), form.coefficient > 0
    np.maximum.at(lower, form.column_index, _outward(np.where(rising, by_lower, by_upper), -1))
    np.minimum.at(upper, form.column_index, _outward(np.where(rising, by_upper, by_lower), 1))
    return replace(
        form,
        lower=np.where(form.integer, np.ceil(lower), lower),
        upper=np.where(form.integer, np.floor(upper), upper),
    )


def _useful(form: Form) -> Form:
    """Stop wide columns where going on helps no objective and no row can ask for it."""
    least, greatest = _others(form)
    sides = form.row_lower[form.row_index], form.row_upper[form.row_index]
    rising, wide = form.coefficient > 0, form.upper - form.lower > WIDE
    with np.errstate(invalid="ignore"):
        meets_lower = np.where(np.isinf(sides[0]), np.nan, (sides[0] - least) / form.coefficient)
        meets_upper = np.where(np.isinf(sides[1]), np.nan, (sides[1] - greatest) / form.coefficient)
    high, low = form.lower.copy(), form.upper.copy()
    np.fmax.at(
        high, form.column_index, np.ceil(_outward(np.where(rising, meets_lower, meets_upper), 1))
    )
    np.fmin.at(
        low, form.column_index, np.floor(_outward(np.where(rising, meets_upper, meets_lower), -1))
    )
    cap_above = wide & (form.objectives >= 0).all(axis=0) & np.isfinite(high) & (high < form.upper)
    cap_below = wide & (form.objectives <= 0).all(axis=0) & np.isfinite(low) & (low > form.lower)
    return replace(
        form,
        lower=np.where(cap_below & ~cap_above, low, form.lower),
        upper=np.where(cap_above, high, form.upper),
    )


def _chained(form: Form) -> Form:
    """Cap endless integer columns that only push one another up, as start times and ranks do.

    Suppose that no objective gains from them, and that each row which pushes one of them says
    `this - that >= gap` or `this >= gap`, where the gap depends on bounded columns. Then the least
    solution is as good as any, and it climbs no further than one largest gap for each column.
    """
    endless = np.isinf(form.upper - form.lower)
    tame = form.integer & np.isfinite(form.lower) & (form.objectives >= 0).all(axis=0)
    if not endless.any() or (endless & ~tame).any():
        return form
    chained, climbs = endless[form.column_index], np.zeros(len(form.lower))
    least, greatest = (np.where(chained, 0.0, terms) for terms in activity_terms(form))
    for sign, side, rest in (
        (1.0, form.row_lower, _rest_of_row(form, least, -np.inf)),
        (-1.0, form.row_upper, _rest_of_row(form, greatest, np.inf)),
    ):
        factors = np.where(
            chained & np.isfinite(side)[form.row_index], sign * form.coefficient, 0.0
        )
        pushed, pushing = (form.row_sums(np.where(way * factors > 0, 1.0, 0.0)) for way in (1, -1))
        is_chain = (pushed == 1) & (
            (pushing == 0) | ((pushing == 1) & (form.row_sums(factors) == 0))
        )
        if ((pushed > 0) & ~(is_chain & form.exact_rows)).any():
            return form
        at = factors > 0
        gaps = sign * (side[form.row_index] - rest)[at] / factors[at]
        np.maximum.at(climbs, form.column_index[at], np.ceil(_outward(gaps, 1)))
    cap = max(form.lower[endless].max(), 0.0) + climbs.sum()
    return replace(form, upper=np.where(endless, cap, form.upper))


def _same_bounds(one: Form, other: Form) -> bool:
    return bool((one.lower == other.lower).all() and (one.upper == other.upper).all())


def narrow_bounds(form: Form) -> tuple[Form, bool]:
    """Return the form with narrower bounds, and whether it still has every solution.

    If not, it still has, for every solution, one that is at least as good in every objective.
    """
    complete = True
    for _ in range(_ROUNDS):
        if (form.lower > form.upper).any():
            break
        narrower = implied = _implied(form)
        ranges = implied.upper - implied.lower
        if ranges.min() >= 0 and ranges.max() > WIDE:
            narrower = _useful(implied)
            if _same_bounds(form, narrower):
                narrower = _chained(narrower)
            complete &= _same_bounds(implied, narrower)
        if _same_bounds(form, narrower):
            break
        form = narrower
    return form, complete


def shrink_coefficients(form: Form) -> Form:
    """Cut each big M down to what switches its row off. The solutions stay the same.

    The caller sees to it that bounds are finite and that sums over exact rows are exact.
    """
    least, greatest = map(form.row_sums, activity_terms(form))
    at_most = form.exact_rows & (least >= form.row_lower) & (greatest > form.row_upper)
    at_least = form.exact_rows & (greatest <= form.row_upper) & (least < form.row_lower)
    # One step of a column with a coefficient of `excess` or more already satisfies the row.
    excess = np.select(
        [at_most, at_least], [greatest - form.row_upper, form.row_lower - least], np.inf
    )
    limit = excess[form.row_index]
    shrunk = replace(form, coefficient=np.clip(form.coefficient, -limit, limit))
    least, greatest = map(shrunk.row_sums, activity_terms(shrunk))
    return replace(
        shrunk,
        row_lower=np.select([at_least, at_most], [least + excess, -np.inf], form.row_lower),
        row_upper=np.select([at_most, at_least], [greatest - excess, np.inf], form.row_upper),
    )
