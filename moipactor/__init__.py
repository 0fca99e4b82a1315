"""Exact Pareto fronts of multi-objective integer programs."""

from importlib import import_module
from typing import TYPE_CHECKING

from moipactor.errors import InputError, MoipactorError

__version__ = "0.1.0"

__all__ = [
    "FrontPoint",
    "InputError",
    "MoipactorError",
    "Problem",
    "Result",
    "Status",
    "__version__",
    "from_cvxpy",
    "from_gurobi",
    "from_pulp",
    "from_pyomo",
    "read",
    "solve",
    "solve_async",
    "stream",
    "write_lp",
]

if TYPE_CHECKING:
    from moipactor.api import solve, solve_async, stream
    from moipactor.formats import read, write_lp
    from moipactor.model.from_cvxpy import from_cvxpy
    from moipactor.model.from_gurobi import from_gurobi
    from moipactor.model.from_pulp import from_pulp
    from moipactor.model.from_pyomo import from_pyomo
    from moipactor.model.point import FrontPoint
    from moipactor.model.problem import Problem
    from moipactor.result import Result, Status
else:
    # Names are imported on first use, so that `--help` and the workers start quickly.
    _HOMES = {
        "FrontPoint": "model.point",
        "Problem": "model.problem",
        "Result": "result",
        "Status": "result",
        "from_cvxpy": "model.from_cvxpy",
        "from_gurobi": "model.from_gurobi",
        "from_pulp": "model.from_pulp",
        "from_pyomo": "model.from_pyomo",
        "read": "formats",
        "solve": "api",
        "solve_async": "api",
        "stream": "api",
        "write_lp": "formats",
    }

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})
