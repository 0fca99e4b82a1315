"""Cutting planes from SCIP's root node that hold for every solution, whatever the goal.

Nothing that leans on the objective or on an incumbent is allowed, and no column may be replaced.
"""

from typing import Any, NamedTuple

import numpy as np
from pyscipopt import SCIP_PARAMSETTING, SCIP_RESULT, Conshdlr, Expr, Model
from pyscipopt.scip import Term

from moipactor.model.form import Floats
from moipactor.solvers.backends.scip_native import silence_errors
from moipactor.solvers.survey.program import CutRow, SurveyProgram

_INFINITY = 1e20
_SETTINGS = {
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "misc/catchctrlc": False,
    "presolving/donotaggr": True,
    "presolving/donotmultaggr": True,
    "presolving/maxrestarts": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "propagating/redcost/freq": -1,
    "propagating/rootredcost/freq": -1,
    "propagating/pseudoobj/freq": -1,
    "separating/rapidlearning/freq": -1,
    "conflict/enable": False,
    "limits/nodes": 1,
    "presolving/sparsify/maxrounds": 0,
    "presolving/implint/maxrounds": 0,
    "separating/maxroundsroot": 8,
    "separating/aggregation/maxfailsroot": 30,
    "separating/aggregation/maxaggrsroot": 4,
    # These two give dense rows, which cost every later solve more than they bring.
    "separating/gomory/freq": -1,
    "separating/zerohalf/freq": -1,
}


class Harvest(NamedTuple):
    """The rows leave out the columns that were fixed, so they are of use only with the bounds."""

    rows: list[CutRow]
    lower: Floats
    upper: Floats


class _Harvester(Conshdlr):  # type: ignore[misc]
    """Is called when cutting is over, and copies the rows that were added or that bind.

    It accepts no solution, so SCIP never has an incumbent to reason from.
    """

    def __init__(self, program: SurveyProgram, columns: list[Any]) -> None:
        self._columns = columns
        self.harvest = Harvest([], program.lower, program.upper)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        rows = []
        for row in self.model.getLPRowsData():
            if not row.isLocal() and (row.isRemovable() or self.model.getRowDualSol(row)):
                names = [column.getVar().name[2:] for column in row.getCols()]
                if names and all(map(str.isdigit, names)):
                    sides = np.array([row.getLhs(), row.getRhs()])
                    sides = np.where(
                        abs(sides) < _INFINITY, sides - row.getConstant(), [-np.inf, np.inf]
                    )
                    rows.append(CutRow(np.array(names, np.int64), np.array(row.getVals()), *sides))
        columns = [self.model.getTransformedVar(column) for column in self._columns]
        bounds = np.array([(column.getLbGlobal(), column.getUbGlobal()) for column in columns]).T
        bounds[abs(bounds) >= _INFINITY] *= np.inf
        self.harvest = Harvest(rows, *bounds)
        return self.consenfops()

    def consenfops(self, *_: Any) -> dict[str, Any]:
        self.model.interruptSolve()
        return {"result": SCIP_RESULT.CUTOFF}

    def conscheck(self, *_: Any) -> dict[str, Any]:
        return {"result": SCIP_RESULT.INFEASIBLE}

    def conslock(self, *_: Any) -> None:
        pass


def separate(program: SurveyProgram, costs: Floats, seconds: float) -> Harvest:
    silence_errors()
    model = Model()
    model.hideOutput()
    model.setHeuristics(SCIP_PARAMSETTING.OFF)
    model.setParams(_SETTINGS | {"limits/time": seconds})
    kinds = np.where(
        program.integer, np.where((program.lower >= 0) & (program.upper <= 1), "B", "I"), "C"
    )
    limits = (ends.clip(-_INFINITY, _INFINITY).tolist() for ends in (program.lower, program.upper))
    columns = zip(kinds.tolist(), *limits, costs.tolist(), strict=True)
    variables = [model.addVar(str(j), *column) for j, column in enumerate(columns)]
    terms = list(map(Term, variables))
    starts = np.searchsorted(program.row, np.arange(program.rows + 1)).tolist()
    pairs = list(
        zip(map(terms.__getitem__, program.column.tolist()), program.entry.tolist(), strict=True)
    )
    sides = (
        ends.clip(-_INFINITY, _INFINITY).tolist() for ends in (program.row_lower, program.row_upper)
    )
    for i, (lower, upper) in enumerate(zip(*sides, strict=True)):
        if starts[i] < starts[i + 1]:
            model.chgLhs(
                model.addCons(Expr(dict(pairs[starts[i] : starts[i + 1]])) <= upper), lower
            )
    harvester = _Harvester(program, variables)
    model.includeConshdlr(
        harvester, "harvest", "", enfopriority=10**8, chckpriority=10**8, needscons=False
    )
    model.optimize()
    model.freeProb()
    return harvester.harvest
