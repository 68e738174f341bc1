"""Independent answers, from Pyomo's own extensive form, and the model they share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pyomo.environ as pyo

CROPS = ["wheat", "sugar beet"]
COST = {"wheat": 150, "sugar beet": 260}
PRICE = {"wheat": 170, "sugar beet": 36}
TONNES = {"wheat": 2.5, "sugar beet": 20}
SEASONS = [
    {"yield": 0.8, "quota": 5200},
    {"yield": 1.05, "quota": 6100},
    {"yield": 1.2, "quota": 4300},
    {"yield": 0.93, "quota": 5900},
]
# The least training that gives a model file.
LEAST = {"effort": "quick", "models": ["lr"], "budget": 200, "progress": False}


def farm(season: Mapping[str, Any]) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.acres = pyo.Var(CROPS, domain=pyo.Integers, bounds=(0, 500))
    m.sold = pyo.Var(CROPS, domain=pyo.NonNegativeReals)
    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
    m.grown = pyo.Constraint(CROPS)
    for c in CROPS:
        m.grown[c] = m.sold[c] <= TONNES[c] * season["yield"] * m.acres[c]
    m.quota = pyo.Constraint(expr=m.sold["sugar beet"] <= season["quota"])
    profit = sum(PRICE[c] * m.sold[c] - COST[c] * m.acres[c] for c in CROPS)
    m.profit = pyo.Objective(expr=profit + 1000, sense=pyo.maximize)
    return m


def optimum(
    build: Callable[[Any], Any],
    scenarios: Sequence[Any],
    first: Sequence[str],
    probabilities: Sequence[float] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> float:
    whole = pyo.ConcreteModel()
    whole.same = pyo.ConstraintList()
    models = [build(data) for data in scenarios]
    total = 0
    for k, model in enumerate(models):
        objective = next(model.component_data_objects(pyo.Objective))
        objective.deactivate()
        weight = probabilities[k] if probabilities else 1 / len(models)
        total += weight * objective.expr
        for name, value in (fixed or {}).items():
            whole.same.add(model.find_component(name) == value)
        whole.add_component(f"scenario{k}", model)
        for name in first if k > 0 else []:
            for index, variable in model.component(name).items():
                whole.same.add(variable == models[0].component(name)[index])
    whole.total = pyo.Objective(expr=total, sense=objective.sense)
    result = pyo.SolverFactory("highs").solve(whole, options={"mip_rel_gap": 0})
    pyo.assert_optimal_termination(result)
    return float(pyo.value(whole.total))
