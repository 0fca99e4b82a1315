"""Filters for sets of objective vectors. Fronts can be large, so only few are compared in pairs."""

import numpy as np

from moipactor.model.form import Flags, Floats, Integers

_FEW = 256  # rows, for which loading moocore takes longer than comparing every pair


def ranks_of(values: Floats, noise: Floats) -> Integers:
    """Number the values in ascending order. Neighbours within their noise count as equal."""
    order = np.argsort(values)
    rises = np.diff(values[order]) > np.maximum(noise[order][1:], noise[order][:-1])
    ranks = np.zeros(len(values), np.int64)
    ranks[order[1:]] = np.cumsum(rises)
    return ranks


def undominated(ranks: Integers) -> Flags:
    """Tell which rows no other dominates. Of equal rows, only one is kept."""
    if ranks.shape[1] == 1 or len(ranks) == 1:
        return np.asarray(np.arange(len(ranks)) == ranks[:, 0].argmin())
    if len(ranks) <= _FEW:
        matches = (ranks[:, None] <= ranks).all(axis=2)
        return np.asarray(~((matches & ~matches.T) | np.triu(matches, 1)).any(axis=0))
    import moocore

    return np.asarray(moocore.is_nondominated(ranks.astype(np.float64)))


def thinned(values: Integers, steps: tuple[int, ...]) -> list[int]:
    """Pick rows of a front, so that each of the others is matched within the steps.

    A row that another matches is better than it somewhere, by at most that step. So only those
    few need a look.
    """
    windows = []
    for column, step in zip(values.T, steps, strict=True):
        if step:
            order = np.argsort(column)
            starts, ends = np.searchsorted(column[order], [column - step, column]).tolist()
            windows.append((order, starts, ends))
    matched, kept, reach = np.zeros(len(values), bool), [], values - steps
    for index in np.lexsort(values.T[::-1]).tolist():
        if not matched[index]:
            kept.append(index)
            for order, starts, ends in windows:
                if starts[index] < ends[index]:
                    near = order[starts[index] : ends[index]]
                    matched[near] |= (values[near] >= reach[index]).all(axis=1)
    return kept
