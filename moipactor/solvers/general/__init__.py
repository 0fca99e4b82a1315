"""The exact layer over a general solver, which gets only numbers that it cannot blur."""

from moipactor.solvers.general.bounded import check_bounded
from moipactor.solvers.general.solver import GeneralSolver, open_general

__all__ = ["GeneralSolver", "check_bounded", "open_general"]
