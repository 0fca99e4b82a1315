"""Assignment problems from `costs[objective, job, machine]`, and their fronts by brute force."""

import itertools

import numpy as np

from tests.oracle import Model, non_dominated


def assignment(costs):
    jobs = costs.shape[1]
    one, ones, sides = np.eye(jobs, dtype=int), np.ones(jobs, int), np.ones(2 * jobs)
    rows, none = np.vstack([np.kron(one, ones), np.kron(ones, one)]), np.zeros(jobs**2, int)
    return Model(costs.reshape(len(costs), -1), rows, sides, sides, none, none + 1).form()


def assignment_front(costs):
    jobs = np.arange(costs.shape[1])
    orders = np.array(list(itertools.permutations(jobs)))
    return non_dominated(costs[:, jobs, orders].sum(axis=2).T)
