"""Adapters to outside solvers. They translate, and nothing that they return is trusted yet."""

from importlib import import_module
from typing import NamedTuple

from moipactor.errors import InputError
from moipactor.solvers.backends.interface import Backend, Matrix


class Adapter(NamedTuple):
    """The class `title` in the module of this name, and what to `pip install` for it."""

    title: str
    requirement: str


BACKENDS = {
    "scip": Adapter("Scip", "pyscipopt"),
    "highs": Adapter("Highs", "highspy"),
    "gurobi": Adapter("Gurobi", "moipactor[gurobi]"),
    "cplex": Adapter("Cplex", "moipactor[cplex]"),
}


def open_backend(name: str, matrix: Matrix, threads: int = 1) -> Backend:
    """Return the back end of this name. Raises `InputError` if it is missing or unlicensed."""
    title, requirement = BACKENDS[name]
    try:
        module = import_module(f"{__name__}.{name}")
    except ImportError as error:
        remedy = f"run pip install '{requirement}', or choose another solver"
        raise InputError(f"the solver {name} is not installed ({error}); {remedy}") from error
    backend: Backend = getattr(module, title)(matrix, threads)
    return backend
