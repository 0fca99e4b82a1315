import random
from fractions import Fraction

import pytest

from moipactor.errors import InputError
from tests.oracle import non_dominated
from tests.reports.samples import HOSTILE_NAMES, curved, empty, result_of, stopped

# Regrets in cost and value: (0, 1), (0.02, 0.6), (0.4, 0.45), (0.5, 0.1), (1, 0).
ROWS = [(100, 0), (102, 40), (140, 55), (150, 90), (200, 100)]
RESULT = result_of(ROWS, ["min", "max"], ["cost", "value"])


@pytest.mark.parametrize(
    ("preference", "index"),
    [
        ({}, 2),
        ({"weights": {"cost": 1, "value": 1}}, 3),
        ({"weights": {"cost": 2, "value": 1}}, 1),
        ({"weights": {"value": 1}}, 4),
        ({"target": {"cost": 110, "value": 30}}, 1),
        ({"target": {"cost": 120, "value": 100}}, 3),
        ({"target": {"cost": 120, "value": 100}, "weights": {"cost": 9}}, 1),
        ({"target": {"cost": 149}}, 2),
        ({"target": {"cost": 5}}, 0),
        ({"priorities": ["cost", "value"]}, 0),
        ({"priorities": ["cost", "value"], "slack": {"cost": "2%"}}, 1),
        ({"priorities": ["cost", "value"], "slack": {"cost": "1.9%", "value": 99}}, 0),
        ({"priorities": ["cost"], "slack": {"cost": 100}}, 4),
        ({"priorities": ["value", "cost"], "slack": {"value": 10}}, 3),
    ],
)
def test_choices_worked_by_hand(preference, index):
    assert RESULT.choose(**preference) == index


def random_front(rng, offset=0):
    count = rng.randint(1, 4)
    costs = non_dominated([[rng.randint(0, 9) for _ in range(count)] for _ in range(30)])
    signs = [rng.choice([1, -1]) for _ in range(count)]
    rows = [
        [s * (offset + Fraction(y, 3)) for s, y in zip(signs, row, strict=True)] for row in costs
    ]
    return rows, signs, ["min" if sign > 0 else "max" for sign in signs]


@pytest.mark.parametrize("seed", range(60))
def test_choices_agree_with_brute_force(seed):
    rng = random.Random(seed)
    rows, signs, senses = random_front(rng, offset=2**55 * (seed % 2))  # too fine for floats
    result = result_of(rows, senses)
    columns = [[sign * point.exact[k] for point in result] for k, sign in enumerate(signs)]
    regrets = list(
        zip(*([(y - min(c)) / (max(c) - min(c) or 1) for y in c] for c in columns), strict=True)
    )

    def best(score):
        return min(range(len(result)), key=lambda i: (score(regrets[i]), sum(regrets[i])))

    assert result.choose() == best(max)
    weights = [rng.randint(1, 5) for _ in signs]
    named = dict(zip(result.objective_names, weights, strict=True))
    assert result.choose(weights=named) == best(lambda r: sum(map(Fraction.__mul__, r, weights)))
    order = rng.sample(range(len(signs)), len(signs))
    names = [result.objective_names[k] for k in order]
    assert result.choose(priorities=names) == best(lambda r: [r[k] for k in order])
    if not seed % 2:
        wanted = rng.randrange(len(result))
        target = dict(zip(result.objective_names, result[wanted].values, strict=True))
        assert result.choose(target=target) == wanted


@pytest.mark.parametrize(
    ("preference", "words"),
    [
        ({"weights": {"cots": 1}}, "no objective 'cots'; the model has cost, value"),
        ({"weights": {"cost": -1}}, "0 or more"),
        ({"weights": [1, 2]}, "maps objectives to numbers"),
        ({"target": {"cost": float("nan")}}, "not a finite number"),
        ({"target": {}}, "names no objective"),
        ({"slack": {"cost": 1}}, "needs priorities"),
        ({"priorities": ["cost"], "slack": {"value": 1}}, "not among the priorities"),
        ({"priorities": ["cost"], "slack": {"cost": "-1%"}}, "not a number >= 0"),
        ({"priorities": ["cost", "cost"]}, "twice"),
        ({"priorities": ["cost"], "weights": {"cost": 1}}, "cannot be combined"),
    ],
)
def test_a_bad_preference_is_explained(preference, words):
    with pytest.raises(InputError, match=words):
        RESULT.choose(**preference)


def test_there_is_no_choice_without_points():
    with pytest.raises(InputError, match="infeasible result has no point"):
        empty().choose()
    with pytest.raises(IndexError, match="no point 0: this infeasible result has 0"):
        empty()[0]


def test_where_keeps_the_points_within_the_bounds():
    part = RESULT.where("cost<=150", "value>0")
    assert part.points.tolist() == [[102, 40], [140, 55], [150, 90]]
    assert (part.status, part.within, part.bound) == ("complete", (0, 0), ("cost<=150", "value>0"))
    assert list(RESULT.where(["102<cost<=150"]).where("value=90")) == [RESULT[3]]
    assert len(RESULT) == len(RESULT.points) == 5
    part = stopped().where("value>=2")
    assert (len(part), part.plans.points.tolist()) == (0, [[14, 6], [18, 9]])


@pytest.mark.parametrize("seed", range(100))
def test_within_stays_true_after_where(seed):
    rng = random.Random(seed)
    rows, signs, senses = random_front(rng)
    amounts = [Fraction(rng.randint(0, 4), 3) for _ in signs]

    def matched(row, plans, within):
        limits = [Fraction(str(amount)) for amount in within]
        worse = ([s * (a - b) for s, a, b in zip(signs, plan, row, strict=True)] for plan in plans)
        return any(all(map(Fraction.__le__, excess, limits)) for excess in worse)

    plans = []
    for row in rows:
        plans += [row] * (not matched(row, plans, amounts))
    k = rng.randrange(len(signs))
    bound = f"f{k + 1}{rng.choice(['<=', '>=', '<', '>'])}{rng.choice(rows)[k]}"
    part = result_of(plans, senses, status="approximate", within=amounts).where(bound)
    assert (part.within is None) == (part.status == "partial")
    assert part.within is not None or not len(part)
    for point in result_of(rows, senses).where(bound) if part.within else ():
        assert matched(point.exact, [plan.exact for plan in part], part.within)


def test_a_notebook_gets_a_short_table_in_which_names_stay_text():
    view = curved(3, 500)._repr_html_()
    assert (view.count("<tr>"), view.count("compromise")) == (14, 1)
    view = result_of([(1234, "0.5", 3), (5, "2.25", 4)], names=HOSTILE_NAMES)._repr_html_()
    assert ">1,234<" in view
    assert ">0.50<" in view
    assert "<script" not in view
    assert "to within 2 in cost, 0.5 in value" in stopped()._repr_html_()
    assert "no solution" in empty()._repr_html_()
