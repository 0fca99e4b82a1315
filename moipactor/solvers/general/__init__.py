"""The general solver: SCIP, given only numbers that its tolerances cannot blur."""

from moipactor.solvers.general.bounded import check_bounded
from moipactor.solvers.general.solver import ScipSolver
from moipactor.solvers.interface import OutOfTimeError

__all__ = ["OutOfTimeError", "ScipSolver", "check_bounded"]
