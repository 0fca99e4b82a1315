"""Opens the solver that `--solver` names, and lets others stand in for the kernel where that pays.

Each import is put off until it is needed, because loading a solver can take longer than a run.
"""

from functools import partial
from typing import TYPE_CHECKING

from moipactor.model.form import Form
from moipactor.solvers.contest import Contender, Contest, Notify, Searching
from moipactor.solvers.interface import Solver
from moipactor.solvers.stores import Stores

if TYPE_CHECKING:
    from moipactor.solvers.kernel.solver import Prepared

WHOLE_TABLEAU = 400_000
"""Up to this many entries, the kernel may also take a model whole."""

WHOLE_FIRST_TABLEAU, WHOLE_FIRST_ROWS = 30_000, 120
"""With a tableau this small, or this few rows, that is tried first."""

_RIVALS = {"scip": 1.0, "highs": 0.12}
_SECOND_KERNEL = 0.2
"""How often these are the best where the first kernel gets nowhere, compared with SCIP."""


def open_solver(form: Form, name: str, threads: int, notify: Notify) -> Solver:
    """Return a solver for `form`. `notify` takes lines for the user."""
    if name not in ("auto", "kernel") or threads > 1:
        from moipactor.solvers.general import open_general

        return open_general(form, "scip" if name == "auto" else name, threads)
    from moipactor.solvers.kernel.core import UnsuitableError
    from moipactor.solvers.kernel.solver import Prepared

    stores = Stores.for_objectives(len(form.objectives))
    try:
        kernels = _kernels(Prepared.of(form), stores)
    except UnsuitableError as reason:
        from moipactor.solvers.general import check_bounded

        if name == "kernel":
            notify(f"using general solvers, because the kernel cannot take this model: {reason}")
        check_bounded(form)
        kernels = []
    for second in kernels[1:]:
        second.pace.hope = _SECOND_KERNEL
    rivals = [
        Contender(partial(_general, form, rival, stores), hope=hope)
        for rival, hope in _RIVALS.items()
    ]
    return Contest(kernels, rivals, stores, notify, open_to_all=name == "auto")


def _kernels(model: "Prepared", stores: Stores) -> list[Contender]:
    from moipactor.solvers.kernel.solver import KernelSolver

    whole = Contender(partial(KernelSolver, model, stores, on_cores=False), ["tree"])
    cores = Contender(partial(KernelSolver, model, stores, on_cores=True), ["tree", "presolve"])
    if model.whole is None or model.whole.tableau <= WHOLE_FIRST_TABLEAU:
        return [whole, cores]
    if model.whole.tableau > WHOLE_TABLEAU:
        return [cores]
    return [whole, cores] if model.whole.shape[0] <= WHOLE_FIRST_ROWS else [cores, whole]


def _general(form: Form, name: str, stores: Stores) -> Searching:
    from moipactor.solvers.general import GeneralSolver

    return GeneralSolver(form, name, 1, stores)
