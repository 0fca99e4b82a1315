"""Small random models with the short rows of planning models, which give presolving work."""

import numpy as np

from tests.oracle import Model


def planning_model(seed):
    rng = np.random.default_rng(seed)
    widths = rng.choice([1, 1, 1, 1, 1, 2, 3], 14)
    widths = widths[np.cumprod(widths + 1) <= 8192]
    count, objectives = len(widths), int(rng.integers(2, 4))
    lower = rng.choice([0, 0, 0, 0, -1, 2], count) * (rng.random() < 0.5)
    inside = lower + rng.integers(0, widths + 1)
    rows, row_lower, row_upper = [], [], []

    def add(size, choices, equation=0.0):
        row, size = np.zeros(count, int), min(size, count)
        row[rng.choice(count, size, replace=False)] = rng.choice(choices, size)
        if rows and rng.random() < 0.1:
            row = rows[rng.integers(len(rows))] * rng.choice([-2, -1, 1, 3])
        level, kind = float(row @ inside), rng.random()
        spare = rng.integers(0, 1 + np.abs(row).max() // 2, 2) * (kind >= equation)
        rows.append(row)
        row_lower.append(level - spare[0] if kind < equation + 0.3 else -np.inf)
        row_upper.append(np.inf if equation + 0.1 < kind < equation + 0.3 else level + spare[1])

    for _ in range(rng.integers(0, 9)):
        add(2, [-1, 1, -1, 1, 1, 2, -3, -50], equation=0.12)
    for _ in range(rng.integers(0, 3)):
        add(int(rng.integers(3, 6)), [1, 1, 1, 1, -1], equation=0.5)
    for _ in range(rng.integers(not rows, 4)):
        add(int(rng.integers(3, 10)), [*range(2, 30), -7, -12, -40])
    # Many columns are harmless to move one way, and the others set the objectives at odds.
    signs = np.where(rng.random(count) < 0.6, rng.choice([-1, 1], count), 0)
    costs = rng.integers(-12, 13, (objectives, count)) * (rng.random((objectives, count)) < 0.7)
    costs = np.where(signs, signs * np.abs(costs), costs)
    sides = np.array(row_lower), np.array(row_upper)
    return Model(costs, np.array(rows), *sides, lower, lower + widths)


def release_model(seed, tasks=9, wishes=6):
    """Tasks cost, wishes need tasks, and some tasks need others. Presolving removes much of it."""
    rng, count = np.random.default_rng(seed), tasks + wishes
    needs = [(tasks + wish, task) for wish in range(wishes) for task in rng.choice(tasks, 2, False)]
    needs += [sorted(rng.choice(tasks, 2, False)) for _ in range(tasks // 3)]
    rows = np.zeros((len(needs), count), int)
    for row, pair in zip(rows, needs, strict=True):
        row[list(pair)] = 1, -1
    costs = np.zeros((2 + seed // 6 % 2, count), int)
    costs[0, :tasks] = rng.integers(1, 20, tasks)
    costs[1:, tasks:] = -rng.integers(1, 30, (len(costs) - 1, wishes))
    sides, zeros = (np.full(len(rows), -np.inf), np.zeros(len(rows))), np.zeros(count, int)
    return Model(costs, rows, *sides, zeros, zeros + 1)
