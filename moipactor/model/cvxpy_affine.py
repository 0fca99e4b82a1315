"""Rewrite cvxpy expressions as affine ones. An atom that is not listed here is refused.

`abs`, `max`, `min` and the sums of largest entries become helper variables that bound their terms
from above. That is right only in a convex model, which the caller checks. Logic becomes binary
helpers, which are exact. This module imports cvxpy: import it late.
"""

from dataclasses import dataclass, field
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from moipactor.errors import InputError
from moipactor.model.rational import exact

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


@dataclass
class Helper:
    """A variable of our own. An integer one runs from 0 to `most`; any other is free."""

    variable: Any
    most: int | None = None
    conditions: list[int] = field(default_factory=list)
    """For a free helper, the conditions that hold it up. Each entry rests on one of their rows."""

    is_threshold: bool = False
    pins_its_terms: bool = False
    """Whether it counts in an objective, and limits its terms from both sides."""


class Lineariser:
    """Collects `helpers`, and the affine `conditions <= 0` that define them.

    Each variable is replaced by one without attributes, so that cvxpy adds nothing of its own.
    """

    def __init__(self) -> None:
        self.variables: list[Any] = []
        self.stand_ins: list[Any] = []
        self.helpers: list[Helper] = []
        self.conditions: list[tuple[str, Any]] = []
        self.has_fractions = False
        self._done: dict[int, tuple[Any, Any]] = {}
        self._place = ""

    def membership(self, constraint: Any, place: str) -> Any:
        """Return what is zero just if a `FiniteSet` constraint holds."""
        term = cp.vec(self.affine(constraint.args[0], place), order="F")
        levels = np.unique(self._constant(constraint.args[1], place).value)
        chosen = self._integer_helper((term.size, len(levels)))
        return cp.hstack([term - chosen @ levels, cp.sum(chosen, axis=1) - 1])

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
        kind = type(expression).__name__
        is_linear = kind in _LINEAR and expression.is_atom_affine()
        if not is_linear and not expression.variables():
            return self._constant(expression, place)
        is_trivial_power = kind in _POWERS and expression.p.value in (0, 1)
        if not (is_linear or is_trivial_power or kind in _REWRITES):
            raise InputError(
                f"{place}: {quoted(expression)} is not linear; only affine expressions, logic, "
                "and piecewise-linear atoms such as abs, max and sum_largest are supported"
            )
        terms = [self.affine(argument, place) for argument in expression.args]
        if kind in _ENTRYWISE:
            terms = [_spread(term, expression.shape) for term in terms]
        if is_trivial_power:
            return terms[0] if expression.p.value else 0 * terms[0] + 1
        if kind in ("real", "imag"):  # cvxpy removes these only from a model with complex parts.
            return terms[0] if kind == "real" else 0 * terms[0]
        if kind == "cumsum" and terms[0].ndim <= 2:
            return _running_total(terms[0], expression.axis)
        if is_linear:
            self.has_fractions |= kind == "DivExpression"
            return expression.copy(terms)
        self._place = place
        return _REWRITES[kind](self, expression, terms)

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

    def _integer_helper(self, shape: tuple[int, ...], most: int = 1) -> Any:
        self.helpers.append(Helper(cp.Variable(shape), most))
        return self.helpers[-1].variable

    def _free_helper(self, shape: tuple[int, ...]) -> Helper:
        self.helpers.append(Helper(cp.Variable(shape)))
        return self.helpers[-1]

    def _hold_up(self, helpers: list[Helper], *conditions: Any) -> None:
        for condition in conditions:
            for helper in helpers:
                helper.conditions.append(len(self.conditions))
            self.conditions.append((self._place, condition))

    def _extreme(self, atom: Any, terms: list[Any]) -> Any:
        kind = type(atom)
        is_size = kind in (cp.abs, cp.norm1, cp.norm_inf)
        if kind in (cp.min, cp.minimum):
            terms = [-term for term in terms]
        elif is_size:
            terms = [terms[0], -terms[0]]
        helper = self._free_helper(terms[0].shape if kind is cp.norm1 else atom.shape)
        helper.pins_its_terms = is_size and self._place.startswith("objective")
        above = helper.variable
        if kind in (cp.max, cp.min, cp.norm_inf):
            above = _along(above, terms[0], atom.axis)
        self._hold_up([helper], *(term - above for term in terms))
        if kind is cp.norm1:
            return cp.sum(helper.variable, axis=atom.axis, keepdims=atom.keepdims)
        return -helper.variable if kind in (cp.min, cp.minimum) else helper.variable

    def _running_maximum(self, atom: Any, terms: list[Any]) -> Any:
        term, axis = terms[0], atom.axis
        if axis is None or not term.ndim:
            term, axis = cp.vec(term, order="C"), 0
        helper = self._free_helper(term.shape)
        self._hold_up([helper], term - helper.variable)
        if term.shape[axis] > 1:
            self._hold_up([helper], -cp.diff(helper.variable, axis=axis % term.ndim))
        return cp.reshape(helper.variable, atom.shape, order="F")

    def _sum_largest(self, atom: Any, terms: list[Any]) -> Any:
        count = float(exact(getattr(atom.k, "value", atom.k)))
        return self._largest(terms[0], count, getattr(atom, "axis", None), atom.shape)

    def _largest(self, term: Any, count: float, axis: Any, shape: tuple[int, ...]) -> Any:
        """Sum the largest entries as `count` times a threshold, plus all that exceeds it."""
        if count * np.prod(shape) >= term.size:
            return cp.reshape(cp.sum(term, axis=axis), shape, order="F")
        self.has_fractions |= not count.is_integer()
        threshold, excess = self._free_helper(shape), self._free_helper(term.shape)
        threshold.is_threshold = True
        level = _along(threshold.variable, term, axis)
        self._hold_up([threshold, excess], term - level - excess.variable)
        self._hold_up([excess], -excess.variable)
        total = cp.reshape(cp.sum(excess.variable, axis=axis), shape, order="F")
        return count * threshold.variable + total

    def _dotsort(self, atom: Any, terms: list[Any]) -> Any:
        term, given = cp.vec(terms[0], order="F"), np.ravel(terms[1].value)
        weights = sorted(map(exact, [*given, *[0] * (term.size - len(given))]), reverse=True)
        drops = (float(a - b) for a, b in zip(weights, [*weights[1:], 0], strict=True))
        parts = [d * self._largest(term, float(k), None, ()) for k, d in enumerate(drops, 1) if d]
        return sum(parts, 0 * cp.sum(term))

    def _logic(self, atom: Any, terms: list[Any]) -> Any:
        kind = type(atom).__name__
        if kind == "Not":
            return 1 - terms[0]
        result, count = self._integer_helper(atom.shape), sum(terms[1:], terms[0])
        if kind == "And":
            conditions = [*(result - term for term in terms), count - result - (len(terms) - 1)]
        elif kind == "Or":
            conditions = [*(term - result for term in terms), result - count]
        else:
            rest = count - result - 2 * self._integer_helper(atom.shape, len(terms) // 2)
            conditions = [rest, -rest]
        self.conditions += [(self._place, condition) for condition in conditions]
        return result


_ENTRYWISE = (
    "AddExpression",
    "DivExpression",
    "multiply",
    "maximum",
    "minimum",
    "And",
    "Or",
    "Xor",
)
_POWERS = ("power", "Power", "PowerApprox")
_REWRITES = {
    **dict.fromkeys(
        ("abs", "max", "maximum", "min", "minimum", "norm1", "norm_inf"), Lineariser._extreme
    ),
    **dict.fromkeys(("And", "Not", "Or", "Xor"), Lineariser._logic),
    "cummax": Lineariser._running_maximum,
    "dotsort": Lineariser._dotsort,
    "sum_largest": Lineariser._sum_largest,
}


def _spread(term: Any, shape: tuple[int, ...]) -> Any:
    """Broadcast by NumPy's rule. cvxpy 1.6 spreads a vector over a matrix the wrong way."""
    if term.shape == shape or term.size == 1:
        return term
    if isinstance(term, cp.Constant) and not sparse.issparse(term.value):
        return cp.Constant(np.broadcast_to(term.value, shape))
    sources = np.broadcast_to(np.arange(term.size).reshape(term.shape, order="F"), shape)
    return cp.reshape(cp.vec(term, order="F")[sources.ravel("F")], shape, order="F")


def _along(reduced: Any, term: Any, axis: Any) -> Any:
    """Give what has one entry for each line along `axis` a shape that spreads over `term`."""
    if axis is None:
        return reduced
    kept = np.empty(term.shape, bool).any(axis, keepdims=True).shape
    return _spread(cp.reshape(reduced, kept, order="F"), term.shape)


def _running_total(term: Any, axis: int | None) -> Any:
    """Write `cumsum` as a product; cvxpy would add variables."""
    if axis is None or term.ndim < 2:
        term, axis = cp.vec(term, order="C"), 0
    triangle = sparse.csc_array(np.tri(term.shape[axis]))
    return triangle @ term if axis in (0, -2) else term @ triangle.T
