"""Reads a PuLP model, of version 2, 3 or 4."""

from typing import Any

import pulp

from ..errors import InputError
from ..linear import AT_LEAST, AT_MOST, EQUAL, Linear

SENSES = {
    pulp.LpConstraintLE: AT_MOST,
    pulp.LpConstraintGE: AT_LEAST,
    pulp.LpConstraintEQ: EQUAL,
}


class PulpReader:
    def __init__(self, model: Any) -> None:
        if not isinstance(model, pulp.LpProblem):
            kind = type(model).__name__
            raise InputError(f"the function must return an LpProblem, not {kind}")
        if model.has_sos() if hasattr(model, "has_sos") else model.sos1 or model.sos2:
            raise InputError("special ordered sets are not supported")
        if model.objective is None:
            raise InputError("the model has no objective")
        self.linear = Linear()
        for variable in model.variables():
            self.add_column(variable)
        maximize = model.sense == pulp.LpMaximize
        objective = model.objective
        self.linear.set_objective(maximize, terms(objective), objective.constant)
        listed = model.constraints
        for number, row in enumerate(listed() if callable(listed) else listed.values()):
            name = row.name or f"_C{number + 1}"
            self.linear.add_row(name, SENSES[row.sense], terms(row), -row.constant)

    def names(self, variable: Any) -> list[str] | None:
        if not isinstance(variable, pulp.LpVariable):
            return None
        # A model lists only the variables that it uses.
        if variable.name not in self.linear.integer:
            self.add_column(variable)
        return [variable.name]

    def add_column(self, variable: Any) -> None:
        integer = variable.cat != pulp.LpContinuous
        lower, upper = variable.lowBound, variable.upBound
        self.linear.add_column(variable.name, lower, upper, integer)


def terms(expression: Any) -> list[tuple[str, float]]:
    return [(variable.name, value) for variable, value in expression.items()]
