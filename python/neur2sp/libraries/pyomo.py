"""Reads a Pyomo model, with what mpi-sppy has attached to it."""

from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.block import BlockData
from pyomo.repn import generate_standard_repn

from ..errors import InputError
from ..linear import AT_LEAST, AT_MOST, EQUAL, Linear
from ..names import indexed

# A component of any other kind (SOS, disjunctions, logic) would be lost.
LINEAR_KINDS = {
    *(pyo.Block, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Suffix),
    *(pyo.Var, pyo.Expression, pyo.Constraint, pyo.Objective, pyo.Piecewise),
    *(pyo.BuildAction, pyo.BuildCheck),
}


class PyomoReader:
    def __init__(self, model: Any) -> None:
        if not isinstance(model, BlockData) or not model.is_constructed():
            raise InputError(
                "the function must return a ConcreteModel, or an AbstractModel's "
                f"create_instance(), not {type(model).__name__}"
            )
        for kind in model.collect_ctypes(active=True) - LINEAR_KINDS:
            raise InputError(f"a component of kind {kind.__name__} is not supported")
        self.linear = Linear()
        self.columns: dict[int, str] = {}
        self.components: dict[int, str] = {}
        for variable in model.component_data_objects(pyo.Var, active=True, sort=False):
            self.column(variable)
        self.read_objective(model)
        for constraint in model.component_data_objects(pyo.Constraint, active=True):
            self.read_constraint(constraint)
        self.read_scenario_tree(model)

    def names(self, variable: Any) -> list[str] | None:
        if type(variable).__name__ == "IndexedComponent_slice":
            return [name for part in variable for name in self.names(part) or []]
        if getattr(variable, "ctype", None) is not pyo.Var:
            return None
        parts = variable.values() if variable.is_indexed() else [variable]
        return [self.column(part) for part in parts]

    def name(self, data: Any) -> str:
        component = data.parent_component()
        if id(component) not in self.components:
            self.components[id(component)] = component.name
        base = self.components[id(component)]
        return indexed(base, data.index()) if component.is_indexed() else base

    def column(self, variable: Any) -> str:
        if id(variable) in self.columns:
            return self.columns[id(variable)]
        name = self.columns[id(variable)] = self.name(variable)
        integer = variable.is_integer()
        if not (integer or variable.is_continuous()):
            raise InputError(f"{name} is neither integer nor continuous")
        lower, upper = (variable.value,) * 2 if variable.fixed else variable.bounds
        self.linear.add_column(name, lower, upper, integer)
        return name

    def terms(self, name: str, body: Any) -> tuple[list[tuple[str, float]], float]:
        form = generate_standard_repn(body, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{name} is not linear")
        columns = map(self.column, form.linear_vars)
        return list(zip(columns, form.linear_coefs, strict=True)), form.constant

    def read_objective(self, model: Any) -> None:
        objectives = list(model.component_data_objects(pyo.Objective, active=True))
        if len(objectives) != 1:
            count = len(objectives)
            raise InputError(f"the model has {count} active objectives, not 1")
        terms, constant = self.terms(objectives[0].name, objectives[0].expr)
        self.linear.set_objective(objectives[0].sense == pyo.maximize, terms, constant)

    def read_constraint(self, constraint: Any) -> None:
        name = self.name(constraint)
        terms, constant = self.terms(name, constraint.body)
        if constraint.equality:
            sides = {EQUAL: constraint.ub}
        else:
            sides = {AT_LEAST: constraint.lb, AT_MOST: constraint.ub}
        for sense, side in sides.items():
            if side is not None:
                self.linear.add_row(name, sense, terms, side - constant)

    def read_scenario_tree(self, model: Any) -> None:
        probability = getattr(model, "_mpisppy_probability", None)
        if probability is not None and not isinstance(probability, str):
            self.linear.probability = float(pyo.value(probability))
        nodes = getattr(model, "_mpisppy_node_list", [])
        if len(nodes) > 1:
            stages = len(nodes) + 1
            raise InputError(f"the scenario tree has {stages} stages, and not two")
        for node in nodes:
            shared = [*node.nonant_vardata_list, *node.nonant_ef_suppl_vardata_list]
            self.linear.first = [self.column(variable) for variable in shared]
