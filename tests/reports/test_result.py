import itertools
import random
from fractions import Fraction

import numpy as np
import pytest

from moipactor.errors import InputError
from moipactor.reports import csv_text
from moipactor.result import Status
from tests.reports.samples import empty, result_of, stopped, unread


@pytest.mark.parametrize("seed", range(20))
def test_points_are_ordered_best_first_by_exact_value(seed):
    rng = random.Random(seed)
    senses = rng.choices(["min", "max"], k=3)
    # Near 2**60, floats cannot tell these values apart.
    rows = [
        tuple(2**60 + Fraction(rng.randint(-2, 2), rng.choice([1, 3, 10])) for _ in senses)
        for _ in range(30)
    ]
    wanted = sorted(
        rows, key=lambda row: [v if s == "min" else -v for v, s in zip(row, senses, strict=True)]
    )
    assert [point.exact for point in result_of(rows, senses)] == wanted


def test_a_result_is_a_sequence_of_points_that_keep_their_solutions():
    result = result_of([(3, 9), (1, 2), (2, 5)], ["min", "max"], ["cost", "value"])
    assert len(result) == 3
    assert [dict(point.solution) for point in result] == [{"x1": 1}, {"x2": 1}, {"x0": 1}]
    assert result[-1].values == (3, 9)
    assert [point.values for point in result[:2]] == [(1, 2), (2, 5)]
    assert repr(result) == "<Result complete: 3 points (min cost, max value)>"
    assert result.points.tolist() == [[1, 2], [2, 5], [3, 9]]
    assert result.points.dtype == np.int64
    assert not result.points.flags.writeable
    assert result.ideal.tolist() == [1, 9]
    assert result.nadir.tolist() == [3, 2]


@pytest.mark.parametrize("value", ["0.5", 2**63, 10**30])
def test_points_are_floats_unless_all_are_machine_integers(value):
    points = result_of([(1, value)]).points
    assert points.dtype == np.float64
    assert points.tolist() == [[1.0, float(value)]]


def test_the_front_is_printed_without_reading_a_solution():
    class Untouchable(dict):
        def refuse(self, *_):
            raise AssertionError("a solution was read")

        __iter__ = __len__ = __getitem__ = items = refuse

    assert csv_text(result_of([(1, 2)], solutions=[Untouchable()])) == "f1,f2\n1,2\n"


@pytest.mark.parametrize("seed", range(12))
def test_hypervolume_counts_the_dominated_unit_cells(seed):
    rng = np.random.default_rng(seed)
    objectives = seed % 4 + 1
    costs, signs = rng.integers(0, 7, (6, objectives)), rng.choice([1, -1], objectives)
    cells = itertools.product(range(5), repeat=objectives)
    wanted = sum((costs <= cell).all(axis=1).any() for cell in cells)
    result = result_of((costs * signs).tolist(), ["min" if s > 0 else "max" for s in signs])
    assert result.hypervolume(5 * signs) == pytest.approx(wanted)


def test_the_default_reference_lies_a_tenth_beyond_the_nadir():
    result = result_of([(0, 100), (10, 200)], ["min", "max"])
    assert result.hypervolume() == pytest.approx(11 * 10 + 1 * 100)
    assert result_of([(4, 7)]).hypervolume() == 1


@pytest.mark.parametrize("reference", [[1], [1, 2, 3], [1, np.inf], ["a", "b"], 3])
def test_a_wrong_reference_is_refused(reference):
    with pytest.raises(InputError, match="finite number for each"):
        result_of([(1, 2)]).hypervolume(reference)


def test_to_pandas():
    solutions = [{"cost": 2}, {"y": 1.5}]
    result = result_of([(1, "0.5"), (2, "0.1")], names=["cost", "risk"], solutions=solutions)
    front = {"cost": [1, 2], "risk": [0.5, 0.1]}
    assert result.to_pandas().to_dict("list") == front
    assert result.to_pandas()["cost"].dtype == np.int64
    variables = {"cost (variable)": [2, 0], "y": [0, 1.5]}
    assert result.to_pandas(solutions=True).to_dict("list") == front | variables


def test_assign_hands_the_solution_to_the_problem():
    class Recorder:
        variable_names = ("x0", "x1")
        is_helper = np.zeros(2, bool)

        def assign(self, solution):
            self.solution = dict(solution)

    problem = Recorder()
    result_of([(2, 1), (1, 2)], problem=problem).assign(0)
    assert problem.solution == {"x1": 1}
    with pytest.raises(InputError, match="loaded from a file"):
        result_of([(1, 2)]).assign(0)


def test_a_result_without_objectives():
    assert unread().points.shape == unread().to_pandas(solutions=True).shape == (0, 0)
    assert unread().hypervolume() == 0


def test_a_result_without_points():
    result = empty()
    assert list(result) == []
    assert result.points.shape == (0, 2)
    assert result.ideal is None
    assert result.nadir is None
    assert result.hypervolume() == result.hypervolume([1, 1]) == 0
    assert result.to_pandas(solutions=True).to_dict("list") == {"cost": [], "value": []}


def test_the_status_is_typed_and_still_a_string():
    status = result_of([(1, 2)]).status
    assert status is Status.COMPLETE
    assert (status, f"{status}", repr(status)) == ("complete", "complete", "'complete'")
    assert {"complete": 0}[status] == 0


def test_a_stopped_run_has_its_plans_as_a_result():
    result = stopped()
    assert result.points.tolist() == [[10, 1]]
    assert result.plans.points.tolist() == [[10, 1], [14, 6], [18, 9]]
    assert result.plans.plans is result.plans
    assert result.gap == result.plans.gap == 2 / 8


@pytest.mark.parametrize(
    ("status", "given", "within", "gap"),
    [
        ("complete", None, (0, 0), 0),
        ("partial", None, None, None),
        ("partial", [1, np.inf], None, None),
        ("approximate", [Fraction(3, 10), 0], (0.3, 0), 0.075),
        ("approximate", [Fraction(1, 3), 0], (0.33333333333333337, 0), pytest.approx(1 / 12)),
        ("approximate", np.array([0.0, 1.0]), (0, 1), np.inf),
    ],
)
def test_within_is_rounded_up_and_gives_the_gap(status, given, within, gap):
    result = result_of([(1, 5), (5, 5)], status=status, within=given)
    assert (result.within, result.gap) == (within, gap)
