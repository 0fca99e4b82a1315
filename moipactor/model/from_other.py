"""Advice for whoever passes another library's model where a `Problem` belongs."""

from moipactor.errors import InputError

_WAYS_IN = {
    "cvxpy": "moipactor.from_cvxpy(objectives, constraints)",
    "gurobipy": "moipactor.from_gurobi(model)",
    "pulp": "moipactor.from_pulp(model, objectives)",
    "pyomo": "moipactor.from_pyomo(model)",
    "pathlib": "moipactor.read(path)",
}


def library_of(thing: object) -> str | None:
    """Return the modelling library that an object's class, or a base of it, comes from."""
    homes = (kind.__module__.partition(".")[0] for kind in type(thing).__mro__)
    return next((home for home in homes if home in _WAYS_IN), None)


def not_a_problem(thing: object) -> InputError:
    library = "pathlib" if isinstance(thing, str) else library_of(thing)
    way = _WAYS_IN.get(library or "") or (
        "moipactor.read, moipactor.from_cvxpy, moipactor.from_pyomo, moipactor.from_pulp, "
        "moipactor.from_gurobi or moipactor.Problem"
    )
    kind = type(thing).__name__
    kind = f"{library}'s {kind}" if library and library != "pathlib" else kind
    return InputError(f"expected a Problem, not {kind}; make one with {way}")


def check_library(model: object, library: str) -> None:
    """Refuse what is not from the library that a converter is for."""
    if (home := library_of(model)) != library:
        advice = f"; for that, use {_WAYS_IN[home]}" if home else ""
        raise InputError(
            f"{_WAYS_IN[library]} takes a {library} model, not {type(model).__name__}{advice}"
        )
