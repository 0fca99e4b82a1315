"""Adapters to outside solvers. They translate, and nothing that they return is trusted yet."""

from importlib import import_module
from typing import NamedTuple

from moipactor.errors import InputError
from moipactor.solvers.backends.interface import Backend, Effort, Matrix


class Adapter(NamedTuple):
    """The class `title` in the module of this name, and what to `pip install` for it."""

    title: str
    requirement: str
    first_effort: Effort = Effort.BARE
    efforts: tuple[Effort, ...] = (Effort.BARE, Effort.FULL)
    """Those that are worth trying on a proof, from the lightest to the heaviest."""
    takes_switch_rows: bool = False
    branches_on_switches: bool = False
    """Whether it gains from the rows that switches imply, and from deciding the switches first."""
    free_rows: int = 0
    """What its free edition can take. Implied rows never carry a model past that."""
    can_resume: bool = True
    """Whether it goes on with a solve that ran out of time, rather than begin again."""
    slips: bool = True
    """Whether it overlooks a solution now and then, where large numbers are split into digits."""
    borrows_cores: bool = False
    """Whether a solve can go on with more threads than it began with."""


BACKENDS = {
    "scip": Adapter(
        "Scip", "pyscipopt", takes_switch_rows=True, branches_on_switches=True, slips=False
    ),
    "highs": Adapter(
        "Highs", "highspy", Effort.PROOF, (Effort.BARE, Effort.PROOF, Effort.FULL), can_resume=False
    ),
    "gurobi": Adapter(
        "Gurobi",
        "moipactor[gurobi]",
        Effort.PROOF,
        (Effort.BARE, Effort.PROOF, Effort.FULL),
        takes_switch_rows=True,
        branches_on_switches=True,
        free_rows=2000,
        borrows_cores=True,
    ),
    "cplex": Adapter("Cplex", "moipactor[cplex]", Effort.FULL),
}


def borrows_cores(solver: str) -> bool:
    return solver in BACKENDS and BACKENDS[solver].borrows_cores


def open_backend(name: str, matrix: Matrix, threads: int = 1) -> Backend:
    """Return the back end of this name. Raises `InputError` if it is missing or unlicensed."""
    title, requirement, *_ = BACKENDS[name]
    try:
        module = import_module(f"{__name__}.{name}")
    except ImportError as error:
        remedy = f"run pip install '{requirement}', or choose another solver"
        raise InputError(f"the solver {name} is not installed ({error}); {remedy}") from error
    backend: Backend = getattr(module, title)(matrix, threads)
    return backend
