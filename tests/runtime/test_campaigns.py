"""A few runs of the campaigns in benchmarks/failures.py."""

import pytest

from tests.runtime import campaigns
from tests.runtime.support import knapsack


def test_the_dynamic_programme_agrees_with_brute_force():
    problem, front = knapsack()
    assert campaigns.knapsack_front(problem) == front


@pytest.mark.parametrize("seed", [0, 2])
def test_killed_workers_cost_no_point(tmp_path, seed):
    assert campaigns.kill_workers(seed, tmp_path).kills


@pytest.mark.parametrize("seed", [0, 2])
def test_a_killed_coordinator_resumes(tmp_path, seed):
    assert campaigns.kill_coordinator(seed, tmp_path, sizes=range(28 if seed else 16, 200, 6)).kills


@pytest.mark.parametrize("path", ["kernel", "gap"])
def test_a_killed_coordinator_resumes_sweeps_and_plans(tmp_path, path):
    assert campaigns.kill_coordinator(0, tmp_path, sizes=range(30, 200, 6), path=path).kills
