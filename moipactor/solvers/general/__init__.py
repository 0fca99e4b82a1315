"""The exact layer over a general solver, which gets only numbers that it cannot blur."""

from moipactor.solvers.general.bounded import check_bounded
from moipactor.solvers.general.solver import GeneralSolver, ScipSolver, open_general

__all__ = ["GeneralSolver", "ScipSolver", "check_bounded", "open_general"]
