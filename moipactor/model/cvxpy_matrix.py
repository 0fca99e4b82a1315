"""Get the coefficients of affine cvxpy expressions. This module imports cvxpy: import it late."""

import warnings
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.unary_operators import NegExpression
from scipy import sparse

from moipactor.errors import InputError
from moipactor.model.rational import denoised


def coefficients(expressions: Sequence[Any], variables: Sequence[Any], has_fractions: bool) -> Any:
    """Return a sparse row for each entry, with the variables' columns and then the constant."""
    matrix = _compile(expressions, variables).tocoo()
    if has_fractions and matrix.nnz:
        done: dict[int, Any] = {}
        absolute = [_without_signs(expression, done) for expression in expressions]
        sizes = _compile(absolute, variables)[matrix.row, matrix.col]
        for entry in np.flatnonzero(sizes > 2 * np.abs(matrix.data)):
            matrix.data[entry] = denoised(float(matrix.data[entry]), float(sizes[entry]))
    matrix.eliminate_zeros()
    return matrix.tocsr()


def _without_signs(expression: Any, done: dict[int, Any]) -> Any:
    """Return the expression in which nothing cancels, to learn how large its sums' terms are."""
    if id(expression) not in done:
        terms = [_without_signs(argument, done) for argument in expression.args]
        if isinstance(expression, cp.Constant):
            done[id(expression)] = cp.Constant(abs(expression.value))
        elif isinstance(expression, NegExpression):
            done[id(expression)] = terms[0]
        else:
            done[id(expression)] = expression.copy(terms) if terms else expression
    return done[id(expression)]


def _compile(expressions: Sequence[Any], variables: Sequence[Any]) -> Any:
    # A variable in each equation keeps cvxpy from dropping or merging constant ones.
    anchor = cp.Variable()
    equations = [cp.vec(expression, order="F") + anchor == 0 for expression in expressions]
    everything = [cp.sum(variable) for variable in variables]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They advise on the speed of repeated solves.
        problem = cp.Problem(cp.Minimize(0), equations + [total == 0 for total in everything])
        try:
            data, _, _ = problem.get_problem_data(cp.CLARABEL)
        except Exception:
            # The usual back end has gaps: `concatenate` in cvxpy 1.6, a flat broadcast in 1.10.
            problem = cp.Problem(problem.objective, problem.constraints)
            data, _, _ = problem.get_problem_data(cp.CLARABEL, canon_backend=cp.SCIPY_CANON_BACKEND)
    height = sum(expression.size for expression in expressions)
    if data["A"].shape != (height + len(variables), 1 + sum(v.size for v in variables)):
        raise InputError("cvxpy cannot write this model as a matrix without adding variables")
    first = data[cp.settings.PARAM_PROB].var_id_to_col
    # cvxpy numbers a matrix's entries column by column; NumPy, and our names, go row by row.
    order = [
        first[variable.id] + np.arange(variable.size).reshape(variable.shape, order="F").ravel()
        for variable in variables
    ]
    linear = sparse.csc_array(data["A"])[:, np.concatenate(order)]
    whole = sparse.hstack([linear, sparse.csc_array(-data["b"][:, None])], format="csr")
    return whole[:height]
