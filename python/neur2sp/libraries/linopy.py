"""Reads a linopy model, in the user's units, whatever scaling it has for solvers."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import linopy

from ..errors import InputError
from ..linear import Linear
from ..names import indexed

# The label of a variable, a term or a constraint that is masked out.
MASKED = -1


class LinopyReader:
    def __init__(self, model: Any) -> None:
        if not isinstance(model, linopy.Model):
            kind = type(model).__name__
            raise InputError(f"the function must return a linopy.Model, not {kind}")
        refuse_nonlinear(model)
        self.linear = Linear()
        self.columns: dict[int, str] = {}
        for base, variable in model.variables.items():
            self.read_variable(base, variable)
        objective = model.objective.expression
        terms = self.terms(flat(objective.vars), flat(objective.coeffs, objective.vars))
        self.linear.set_objective(model.objective.sense == "max", terms, 0)
        for base, constraint in model.constraints.items():
            self.read_constraint(base, constraint)

    def names(self, variable: Any) -> list[str] | None:
        if not isinstance(variable, linopy.Variable):
            return None
        labels = flat(variable.labels)
        return [self.columns[label] for label in labels if label != MASKED]

    def read_variable(self, base: str, variable: Any) -> None:
        labels = variable.labels
        integer = variable.attrs["integer"] or variable.attrs["binary"]
        lower, upper = flat(variable.lower, labels), flat(variable.upper, labels)
        for k, label, name in entries(base, labels):
            self.columns[label] = name
            self.linear.add_column(name, lower[k], upper[k], integer)

    def read_constraint(self, base: str, constraint: Any) -> None:
        labels = constraint.labels
        variables = constraint.vars.transpose(*labels.dims, ...)
        columns, values = flat(variables), flat(constraint.coeffs, variables)
        signs, sides = flat(constraint.sign, labels), flat(constraint.rhs, labels)
        width = len(columns) // max(1, labels.size)
        for k, _, name in entries(base, labels):
            span = slice(k * width, (k + 1) * width)
            terms = self.terms(columns[span], values[span])
            # linopy leaves out a constraint whose variables are all masked.
            if terms:
                self.linear.add_row(name, signs[k][0], terms, sides[k])

    def terms(self, labels: list[int], values: list[float]) -> list[tuple[str, float]]:
        pairs = zip(labels, values, strict=True)
        return [(self.columns[label], v) for label, v in pairs if label != MASKED]


def refuse_nonlinear(model: Any) -> None:
    if not model.objective.is_linear:
        raise InputError("the objective is not linear")
    # Older versions of linopy lack these kinds.
    refused = {
        "special ordered sets": getattr(model.variables, "sos", ()),
        "semi-continuous variables": getattr(model.variables, "semi_continuous", ()),
        "indicator constraints": getattr(model.constraints, "indicator", ()),
    }
    for kind, found in refused.items():
        if len(found):
            raise InputError(f"{kind} are not supported")


def flat(array: Any, like: Any = None) -> list[Any]:
    """List an array's values, in the order of another's."""
    if like is not None and array.dims != like.dims:
        array = array.broadcast_like(like).transpose(*like.dims)
    values: list[Any] = array.values.ravel().tolist()
    return values


def entries(base: str, labels: Any) -> Iterator[tuple[int, int, str]]:
    """Give the position, label and name of each entry that is not masked."""
    indices = product(*(labels.get_index(dimension) for dimension in labels.dims))
    for k, (label, index) in enumerate(zip(flat(labels), indices, strict=True)):
        if label != MASKED:
            yield k, label, indexed(base, index) if index else base
