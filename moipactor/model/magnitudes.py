"""How large a model's values are likely to be, and the powers of two that take its units out.

A column's magnitude comes from its bounds and from the sides and other terms of its rows. So it
follows the column's unit exactly, and no row's unit at all. Where the evidence disagrees the
lower quartile counts, since what misleads is mostly a big M or a bound that is never met.
"""

from dataclasses import dataclass

import numpy as np

from moipactor.model.form import Flags, Floats, Integers
from moipactor.model.sparse import SparseRows

_LONGEST_CHAIN = 50
"""Evidence is passed on through this many rows. What is further away gets the model's average."""

_SMALLEST_MINIMUM = -8
"""A least value further below the other evidence than this power of two stands for "not zero"."""

# Powers of two. What lies in the ordinary range is left as the user wrote it; all else is
# brought into the scaled range.
_ORDINARY_COLUMN, _SCALED_COLUMN = (-1, 16), (4, 10)
_ORDINARY_COEFFICIENT, _SCALED_COEFFICIENT = (-1, 10), (0, 0)
_SMALLEST_COEFFICIENT, _LARGEST_COEFFICIENT = -20, 30


@dataclass(frozen=True, eq=False)
class Polyhedron:
    """Rows with their sides, and columns with their bounds."""

    rows: SparseRows
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: Flags


def column_magnitudes(model: Polyhedron, costs: Floats) -> Floats:
    """Return for each column the size that it is likely to have when it is not zero."""
    rows, (height, width) = model.rows, model.rows.shape
    sizes, sides = _logs(rows.value), _logs(np.r_[model.row_lower, model.row_upper])
    bounds = _logs(np.r_[model.lower, model.upper])
    side_rows, owners = (
        np.tile(np.arange(height), 2),
        np.r_[rows.column, np.tile(np.arange(width), 2)],
    )
    binary = model.integer & (model.upper - model.lower <= 1)
    is_minimum = np.r_[_sets_minimum(model, binary), model.lower > 0, model.upper < 0]
    with np.errstate(divide="ignore"):
        least = np.log2(np.maximum(np.abs(np.clip(0, model.lower, model.upper)), model.integer))
    most = _logs(np.maximum(np.abs(model.lower), np.abs(model.upper)))

    def from_rows(known: Floats) -> Floats:
        terms = sizes + known[rows.column]
        typical = _quartiles(np.r_[rows.row, side_rows], np.r_[terms, sides], height)
        evidence = np.r_[typical[rows.row] - sizes, bounds]
        found = _quartiles(owners, evidence, width)
        if is_minimum.any():
            others = _quartiles(owners, np.where(is_minimum, np.nan, evidence), width)
            found = np.fmax(found, others + _SMALLEST_MINIMUM)
        return np.asarray(np.maximum(np.where(found > most, most, found), least))

    def passed_on(known: Floats) -> Floats:
        for _ in range(_LONGEST_CHAIN):
            unknown = np.isnan(known)
            known = np.where(unknown, from_rows(known), known)
            if not np.isnan(known).any() or np.isnan(known).sum() == unknown.sum():
                break
        return known

    known = passed_on(np.where(binary, least, np.nan))
    if np.isnan(known).any():
        known = passed_on(np.where(np.isnan(known) & model.integer, least, known))
    for weights in _logs(costs):
        if np.isnan(known).any():
            typical = np.nan_to_num(_quartiles(np.zeros(width, np.int64), weights + known, 1))
            known = passed_on(np.where(np.isnan(known), typical - weights, known))
    known = np.where(np.isnan(known), 0.0, known)
    # A second look lets a row overrule a bound that was at first the only evidence.
    magnitudes: Floats = 2.0 ** np.where(binary, known, np.fmin(known, from_rows(known)))
    return magnitudes


def _sets_minimum(model: Polyhedron, binary: Flags) -> Flags:
    """Tell which entries have only binaries beside them, in a row that can only push them up."""
    rows = model.rows
    is_alone = np.bincount(rows.row, ~binary[rows.column], rows.shape[0]) == 1
    far_side = np.where(rows.value > 0, model.row_upper[rows.row], model.row_lower[rows.row])
    return np.asarray(is_alone[rows.row] & np.isinf(far_side) & (model.lower >= 0)[rows.column])


def column_scales(magnitudes: Floats, integer: Flags) -> Floats:
    """Return the power of two that one of each column stands for in the form."""
    shifts = _shifts(np.log2(magnitudes), _ORDINARY_COLUMN, _SCALED_COLUMN)
    return np.where(integer, 1.0, 2.0**-shifts)


def row_scales(rows: SparseRows, integer: Flags) -> Floats:
    """Return the power of two by which to multiply each row, going by its continuous columns."""
    sizes, continuous = _logs(rows.value), ~integer[rows.column]
    decisive = continuous | ~rows.rows_with(continuous)[rows.row]
    least, most = _extremes(rows.row[decisive], sizes[decisive], rows.shape[0])
    shifts = _shifts((least + most) / 2, _ORDINARY_COEFFICIENT, _SCALED_COEFFICIENT)
    # Solvers take a tiny coefficient for zero.
    least, most = _extremes(rows.row, sizes, rows.shape[0])
    lift = np.floor(np.minimum(_SMALLEST_COEFFICIENT - least, _LARGEST_COEFFICIENT - most))
    scales: Floats = 2.0 ** np.fmax(shifts, lift)
    return scales


def _shifts(logs: Floats, ordinary: tuple[int, int], target: tuple[int, int]) -> Floats:
    is_odd = (logs < ordinary[0]) | (logs > ordinary[1])
    return np.where(is_odd, np.clip(np.round(logs), *target) - np.round(logs), 0.0)


def _logs(numbers: Floats) -> Floats:
    """Return binary logarithms of the sizes, with NaN for zero and infinity: they tell nothing."""
    return np.log2(np.where((numbers == 0) | np.isinf(numbers), np.nan, np.abs(numbers)))


def _extremes(groups: Integers, values: Floats, count: int) -> tuple[Floats, Floats]:
    least, most = np.full((2, count), np.nan)
    np.fmin.at(least, groups, values)
    np.fmax.at(most, groups, values)
    return least, most


def _quartiles(groups: Integers, values: Floats, count: int) -> Floats:
    """Return the lower quartile of each group's values, or NaN if it has none."""
    groups, values = groups[~np.isnan(values)], values[~np.isnan(values)]
    ordered = np.append(values[np.lexsort((values, groups))], np.nan)
    lengths = np.bincount(groups, minlength=count)
    quartiles: Floats = ordered[
        np.where(lengths, np.cumsum(lengths) - lengths + (lengths - 1) // 4, -1)
    ]
    return quartiles
