"""Rewrite cvxpy expressions as affine ones, and get their coefficients.

`abs`, `max` and `min` become helper variables that bound their terms from above. That is right
only in a convex model, which the caller checks. This module imports cvxpy: import it late.
"""

import warnings
from collections.abc import Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.unary_operators import NegExpression
from scipy import sparse

from moipactor.errors import InputError
from moipactor.model.rational import denoised

_LARGEST_CONSTANT = 1e30
"""Stands in for infinity, which cvxpy cannot compile."""


_LINEAR = frozenset(
    """AddExpression Concatenate DivExpression Hstack MulExpression NegExpression Promote Sum Trace
    Vstack broadcast_to conj conv convolve cumsum diag_mat diag_vec hermitian_wrap imag index kron
    multiply nonneg_wrap nonpos_wrap nsd_wrap psd_wrap real reshape skew_symmetric_wrap
    special_index symmetric_wrap trace transpose upper_tri""".split()  # noqa: SIM905
)
"""The atoms that cvxpy itself turns into coefficients, if at most one factor has variables."""


def quoted(expression: Any) -> str:
    text = " ".join(str(expression).split())
    return f"'{text}'" if len(text) <= 120 else f"'{text[:70]} ... {text[-45:]}'"


class Lineariser:
    """Collects `helpers`, and the affine `conditions <= 0` that define them.

    Each variable is replaced by one without attributes, so that cvxpy adds nothing of its own.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.stand_ins: list[Any] = []
        self.helpers: list[Any] = []
        self.conditions: list[Any] = []
        self.has_fractions = False
        self._done: dict[int, tuple[Any, Any]] = {}

    def affine(self, expression: Any, place: str) -> Any:
        # Holding on to the expression keeps its id from being used again.
        if id(expression) not in self._done:
            self._done[id(expression)] = expression, self._rewrite(expression, place)
        return self._done[id(expression)][1]

    def _rewrite(self, expression: Any, place: str) -> Any:
        if expression.is_complex():
            raise InputError(f"{place}: {quoted(expression)} is complex, not real")
        if isinstance(expression, cp.Variable):
            self.variables.append(expression)
            self.stand_ins.append(cp.Variable(expression.shape))
            return self.stand_ins[-1]
        is_linear = type(expression).__name__ in _LINEAR and expression.is_atom_affine()
        if not is_linear and not expression.variables():
            return self._constant(expression, place)
        terms = [self.affine(argument, place) for argument in expression.args]
        if isinstance(expression, cp.cumsum) and terms[0].ndim <= 2:
            return _running_total(terms[0], expression.axis)
        if is_linear:
            self.has_fractions |= type(expression).__name__ == "DivExpression"
            return expression.copy(terms)
        return self._piecewise(expression, terms, place)

    def _constant(self, expression: Any, place: str) -> Any:
        value = expression.value
        if value is None:
            raise InputError(f"{place}: parameter '{expression.parameters()[0]}' has no value")
        value = (
            sparse.csc_array(value, dtype=float)
            if sparse.issparse(value)
            else np.asarray(value, float)
        )
        numbers: Any = value.data if sparse.issparse(value) else value
        if np.isnan(numbers).any():
            raise InputError(f"{place}: {quoted(expression)} holds a NaN")
        self.has_fractions |= bool((numbers != np.round(numbers)).any())
        if np.isinf(numbers).any() and not sparse.issparse(value):
            value = np.clip(value, -_LARGEST_CONSTANT, _LARGEST_CONSTANT)
        return cp.Constant(value)

    def _piecewise(self, expression: Any, terms: list[Any], place: str) -> Any:
        kind, shape = type(expression), expression.shape
        if kind in (cp.min, cp.minimum):
            terms = [-term for term in terms]
        elif kind in (cp.abs, cp.norm1, cp.norm_inf):
            terms = [terms[0], -terms[0]]
        elif kind not in (cp.max, cp.maximum):
            if kind.__name__ == "Not":
                return 1 - terms[0]
            if kind.__name__ in ("power", "Power", "PowerApprox") and expression.p.value in (0, 1):
                return terms[0] if expression.p.value else 0 * terms[0] + 1
            raise InputError(
                f"{place}: {quoted(expression)} is not linear; "
                "only affine expressions, abs, max and min are supported"
            )
        helper = cp.Variable(terms[0].shape if kind is cp.norm1 else shape)
        self.helpers.append(helper)
        above = helper
        if kind in (cp.max, cp.min, cp.norm_inf) and expression.axis is not None:
            kept = np.empty(terms[0].shape, bool).any(expression.axis, keepdims=True).shape
            above = cp.reshape(helper, kept, order="F")
        self.conditions += [term - above for term in terms]
        if kind is cp.norm1:
            return cp.sum(helper, axis=expression.axis, keepdims=expression.keepdims)
        return -helper if kind in (cp.min, cp.minimum) else helper

    def coefficients(self, expressions: Sequence[Any]) -> Any:
        """Return a sparse row for each entry: stand-ins, then helpers, then the constant."""
        matrix = _compile(expressions, self.stand_ins + self.helpers).tocoo()
        if self.has_fractions and matrix.nnz:
            done: dict[int, Any] = {}
            absolute = [_without_signs(expression, done) for expression in expressions]
            sizes = _compile(absolute, self.stand_ins + self.helpers)[matrix.row, matrix.col]
            for entry in np.flatnonzero(sizes > 2 * np.abs(matrix.data)):
                matrix.data[entry] = denoised(float(matrix.data[entry]), float(sizes[entry]))
        matrix.eliminate_zeros()
        return matrix.tocsr()


def _running_total(term: Any, axis: int | None) -> Any:
    """Write `cumsum` as a product; cvxpy would add variables."""
    if axis is None or term.ndim < 2:
        term, axis = cp.vec(term, order="C"), 0
    triangle = sparse.csc_array(np.tri(term.shape[axis]))
    return triangle @ term if axis in (0, -2) else term @ triangle.T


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
        data, _, _ = problem.get_problem_data(cp.CLARABEL)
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
