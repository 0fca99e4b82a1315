"""Models that strain a floating-point solver, each with an answer known by brute force."""

from dataclasses import dataclass, replace

import numpy as np

from moipactor.model.form import LARGEST_COEFFICIENT
from moipactor.solvers.general.digits import PLAIN_COEFFICIENT
from tests.oracle import KINDS, Model, random_model

GRID = 600


@dataclass
class Disguised(Model):
    """A model that solvers see as `shown`, which has the same solutions in its first columns."""

    shown: object

    def form(self):
        return self.shown

    def gives(self, x, values):
        return super().gives(x[: len(self.lower)], values)


def disguised(model, form):
    return Disguised(**vars(model), shown=form)


def extended(model, rows, row_lower, row_upper, lower, upper, integer):
    """Return a form with the model's objectives, over these rows and perhaps more columns."""
    costs = np.pad(model.costs, ((0, 0), (0, len(lower) - len(model.lower))))
    arrays = (np.asarray(array, float) for array in (rows, row_lower, row_upper, lower, upper))
    return replace(Model(costs, *arrays).form(), integer=np.asarray(integer, bool))


def with_coefficients(seed, draw):
    """Return a model whose sides lie within a unit of a solution, for coefficients from `draw`."""
    rng, base = np.random.default_rng(seed), random_model(seed, kind="plain", grid=GRID)
    costs, rows = draw(rng, base.costs.shape), draw(rng, base.rows.shape)
    equal = rng.random(len(rows)) < 0.1
    side = rows @ rng.integers(base.lower, base.upper + 1) + ~equal * rng.integers(-1, 2, len(rows))
    at_most = rng.random(len(rows)) < 0.5
    row_lower = np.where(at_most & ~equal, -np.inf, side)
    return Model(
        costs, rows, row_lower, np.where(at_most | equal, side, np.inf), base.lower, base.upper
    )


def just_plain(seed):
    """The largest coefficients that are not split into digits, and nearly equal."""
    return with_coefficients(seed, lambda rng, shape: PLAIN_COEFFICIENT - rng.integers(0, 9, shape))


def largest(seed):
    def draw(rng, shape):
        top = LARGEST_COEFFICIENT
        return [
            rng.integers(-top, top, shape),
            top - rng.integers(0, 12, shape),
            rng.integers(-9, 10, shape) * 10 ** rng.integers(0, 10, shape)
            + rng.integers(0, 2, shape),
        ][seed % 3]

    return with_coefficients(seed, draw)


def bounds_as_rows(model):
    """Return the model with unbounded integers, held in by rows alone."""
    count = len(model.lower)
    form = extended(
        model,
        np.vstack([model.rows, np.eye(count)]),
        np.r_[model.row_lower, model.lower],
        np.r_[model.row_upper, model.upper],
        np.full(count, -np.inf),
        np.full(count, np.inf),
        np.ones(count),
    )
    return disguised(model, form)


def unbounded_integers(seed):
    return bounds_as_rows(random_model(seed, grid=GRID))


def far_from_zero(seed):
    """Columns with values up to 1e12."""
    rng = np.random.default_rng(seed)
    model = random_model(seed, kind=("plain", "ties", "equalities")[seed % 3], grid=GRID)
    shift = rng.integers(-1, 2, len(model.lower)) * rng.integers(10 ** rng.integers(4, 13))
    moved = model.rows @ shift
    return Model(
        model.costs,
        model.rows,
        model.row_lower + moved,
        model.row_upper + moved,
        model.lower + shift,
        model.upper + shift,
    )


def far_and_unbounded(seed):
    """Large values that no bound gives away: each column is tied to the one before it."""
    model = far_from_zero(seed)
    count = len(model.lower)
    # With `z = x[j] - x[j - 1]` as the bounded columns, every `x` is free.
    differences = np.eye(count, dtype=int) - np.eye(count, k=-1, dtype=int)
    sums = np.hstack([-np.eye(count, dtype=int), differences])
    form = bounds_as_rows(model).shown
    rows = np.vstack([model.rows, np.eye(count)])
    form = extended(
        model,
        np.vstack([np.pad(rows, ((0, 0), (0, count))), sums]),
        np.r_[form.row_lower, np.zeros(count)],
        np.r_[form.row_upper, np.zeros(count)],
        np.full(2 * count, -np.inf),
        np.full(2 * count, np.inf),
        np.ones(2 * count),
    )
    return disguised(model, form)


def wide_columns(seed, digits=None):
    """An objective counts a free column that moves by up to 1e10 between solutions."""
    rng, model = np.random.default_rng(seed), random_model(seed, kind="plain", grid=GRID)
    count, top = len(model.lower), 10 ** (digits or int(rng.integers(5, 11)))
    amount = rng.integers(-top, top, count) if seed % 2 else top - rng.integers(0, 9, count)
    price = rng.integers(-3, 4, len(model.costs))
    form = extended(
        model,
        np.vstack([np.pad(model.rows, ((0, 0), (0, 1))), np.r_[amount, -1]]),
        np.r_[model.row_lower, 0],
        np.r_[model.row_upper, 0],
        np.r_[model.lower, -np.inf],
        np.r_[model.upper, np.inf],
        np.ones(count + 1),
    )
    form = replace(form, objectives=np.c_[model.costs, price])
    return disguised(replace(model, costs=model.costs + np.outer(price, amount)), form)


def big_m(seed):
    """Lines are switched on, with a factor of up to 1e10, for flows that must meet a demand."""
    rng, lines = np.random.default_rng(seed), 7
    capacity, big = rng.integers(1, 30, lines), 10 ** int(rng.integers(4, 11))
    demand = rng.integers(1, capacity.sum() + 1)
    costs = rng.integers(1, 60, (int(rng.integers(2, 4)), lines))
    eye, none, endless = np.eye(lines), np.zeros(lines, int), np.full(lines, np.inf)
    model = Model(costs, capacity[None], np.r_[demand], endless[:1], none, none + 1)
    form = extended(
        model,
        np.block([[-big * eye, eye], [0 * eye, eye], [none, none + 1]]),
        np.r_[-endless, -endless, demand],
        np.r_[none, capacity, np.inf],
        np.r_[none, none],
        np.r_[none + 1, endless],
        np.r_[none + 1, none + (seed % 3 == 0)],
    )
    return disguised(model, form)


def continuous_slacks(seed):
    """Each row becomes an equation in tenths, with a continuous column that has some room."""
    model = random_model(seed, kind=("plain", "ties", "equalities")[seed % 3], grid=GRID)
    count = len(model.rows)
    form = extended(
        model,
        np.hstack([model.rows / 10, -0.7 * np.eye(count)]),
        np.zeros(count),
        np.zeros(count),
        np.r_[model.lower, (model.row_lower - 0.3) / 7],
        np.r_[model.upper, (model.row_upper + 0.3) / 7],
        np.r_[np.ones(len(model.lower)), np.zeros(count)],
    )
    return disguised(model, form)


def beside_continuous(model, scale=1.0, shift=0.25):
    """Add `scale * 0.37 * s` to each row, for a continuous `s` that stays below half a unit."""
    count = len(model.rows)
    form = extended(
        model,
        np.hstack([model.rows, 0.37 * scale * np.eye(count)]),
        model.row_lower + shift,
        model.row_upper + shift,
        np.r_[model.lower, np.zeros(count)],
        np.r_[model.upper, np.full(count, 1 / scale)],
        np.r_[np.ones(len(model.lower)), np.zeros(count)],
    )
    return disguised(model, form)


def heavy_knapsack(seed, items=10):
    """Weights near 1e7 that differ by a few units, beside a continuous column."""
    rng, none = np.random.default_rng(seed), np.zeros(items, int)
    weights, costs = 10**7 + rng.integers(0, 9, items), -rng.integers(1, 30, (3, items))
    capacity = items // 2 * 10**7 + rng.integers(0, 25)
    model = Model(costs, weights[None], np.r_[-np.inf], np.r_[capacity], none, none + 1)
    return beside_continuous(model)


def large_mixed_rows(seed):
    """Coefficients of 1e3 to 1e10, whole or in tenths, in rows that have a continuous column."""
    rng = np.random.default_rng([seed, 1])
    top = 10 ** int(rng.integers(3, 11))

    def draw(rng, shape):
        return rng.integers(-top, top, shape) if seed % 2 else top - rng.integers(0, 9, shape)

    model = with_coefficients(seed, draw)
    model = replace(model, costs=rng.integers(-20, 21, model.costs.shape))
    scale = rng.choice([1, 1, 1e-3, 1e7])
    # Without a shift, solutions lie exactly on the sides.
    form = beside_continuous(model, scale, shift=0.25 * (seed % 5 > 1)).shown
    if seed % 3 == 0:
        names = "coefficient", "row_lower", "row_upper"
        form = replace(form, **{name: getattr(form, name) / 10 for name in names})
    return disguised(model, form)


def large_flows(seed):
    """Each row passes through two continuous columns of up to 1e9, whose sum is limited."""
    model = random_model(seed, kind=("plain", "ties", "equalities")[seed % 3], grid=GRID)
    count, level = len(model.rows), 10.0 ** np.random.default_rng(seed).integers(5, 10)
    eye, endless = np.eye(count), np.full(2 * count, np.inf)
    form = extended(
        model,
        np.block([[model.rows, -eye, -0.7 * eye], [0 * model.rows, eye, 0.7 * eye]]),
        np.r_[np.full(count, -level), model.row_lower + level],
        np.r_[np.full(count, -level), model.row_upper + level],
        np.r_[model.lower, np.zeros(2 * count)],
        np.r_[model.upper, endless],
        np.r_[np.ones(len(model.lower)), np.zeros(2 * count)],
    )
    return disguised(model, form)


def _of_kind(kind):
    return lambda seed: random_model(seed, kind=kind, grid=GRID)


FAMILIES = {kind: _of_kind(kind) for kind in KINDS} | {
    family.__name__.replace("_", "-"): family
    for family in (
        just_plain,
        largest,
        unbounded_integers,
        far_from_zero,
        far_and_unbounded,
        wide_columns,
        big_m,
        continuous_slacks,
        heavy_knapsack,
        large_mixed_rows,
        large_flows,
    )
}
