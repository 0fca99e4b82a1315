"""The linear programs by which claims are checked. They go to SCIP, which needs no licence."""

from dataclasses import replace

from moipactor.solvers.backends import open_backend
from moipactor.solvers.backends.interface import Answer, Claim, Effort, Job, Matrix


def solve_linear(matrix: Matrix, job: Job) -> Answer:
    backend = open_backend("scip", matrix)
    try:
        return backend.solve(replace(job, effort=Effort.BARE, delicate=True))
    except Exception:  # PySCIPOpt raises plain `Exception` for SCIP's own errors.
        return Answer(Claim.FAILED)
