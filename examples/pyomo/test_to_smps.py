"""Compare neur2sp's optimum of the written files with Pyomo's own solve.

NEUR2SP_BIN names the neur2sp binary.
"""

import json
import os
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import pyomo.environ as pyo
import pytest

import clinic
from to_smps import write_smps


def awkward(k: int) -> pyo.ConcreteModel:
    """A maximisation in which every kind of number depends on the scenario."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a b", "c,d"], bounds=(-3, 9 - k))
    m.RHS = pyo.Var(domain=pyo.Binary)
    m.y = pyo.Var(bounds=(-k, None if k == 1 else 4 + k))
    m.part = pyo.Block()
    m.part.n = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.given = pyo.Var()
    m.given.fix(1.5 * k)
    m.budget = pyo.Constraint(expr=m.x["a b"] + m.x["c,d"] <= 6 + 5 * m.RHS)
    m.early = pyo.Constraint(expr=m.x["c,d"] >= k - 4)
    m.band = pyo.Constraint(expr=(k - 2, m.y + k * m.x["c,d"] + m.given, 11 + 2 * k))
    m.part.cap = pyo.Constraint(expr=2 * m.part.n <= m.x["a b"] + 2 * k)
    profit = (3 - k) * m.x["a b"] - m.x["c,d"] - 2 * m.RHS + m.y + 3 * m.part.n + 7 * k
    if k == 2:
        m.extra = pyo.Var()
        m.tie = pyo.Constraint(expr=m.extra == m.y - 1)
        profit -= 2 * m.extra
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


def rowless(k: int) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.x = pyo.Var(bounds=(0, 5))
    m.y = pyo.Var(bounds=(k, 9))
    m.least = pyo.Constraint(expr=m.x >= 2)
    m.cost = pyo.Objective(expr=m.x + m.y)
    return m


def portfolio(k: int) -> pyo.ConcreteModel:
    """Random costs and no recourse, with a probability as mpi-sppy has it."""
    m = pyo.ConcreteModel()
    m.share = pyo.Var([0, 1], bounds=(0, 1))
    m.whole = pyo.Constraint(expr=m.share[0] + m.share[1] == 1)
    m.loss = pyo.Objective(expr=3 * m.share[0] + 8 * k * m.share[1])
    m._mpisppy_probability = [0.75, 0.25][k]
    return m


def test_a_scenario_creator_keeps_its_probabilities_and_slices(tmp_path: Path) -> None:
    write_smps(tmp_path / "model", portfolio, lambda m: [m.share[:]], [0, 1])
    command = [os.environ["NEUR2SP_BIN"], "extensive", tmp_path / "model", "--json"]
    answer = json.loads(subprocess.check_output(command))
    assert answer["objective"] == pytest.approx(0.25 * 8)


def pyomo_optimum(
    models: list[Any], first: list[str], probabilities: Sequence[float]
) -> float:
    whole = pyo.ConcreteModel()
    whole.same = pyo.ConstraintList()
    total = 0
    for k, model in enumerate(models):
        objective = next(model.component_data_objects(pyo.Objective))
        objective.deactivate()
        total += probabilities[k] * objective.expr
        whole.add_component(f"scenario{k}", model)
        for name in first if k > 0 else []:
            for index, var in model.component(name).items():
                whole.same.add(var == models[0].component(name)[index])
    whole.total = pyo.Objective(expr=total, sense=objective.sense)
    result = pyo.SolverFactory("highs").solve(whole, options={"mip_rel_gap": 0})
    pyo.assert_optimal_termination(result)
    return float(pyo.value(whole.total))


@pytest.mark.parametrize(
    ("build", "first", "scenarios", "probabilities"),
    [
        (clinic.build, ["staff"], clinic.sample_days(20), [0.05] * 20),
        (awkward, ["x", "RHS"], [0, 1, 2], [0.2, 0.3, 0.5]),
        (awkward, ["x", "RHS"], [2, 1], [0.9, 0.1]),
        (rowless, ["x"], [1, 3], [0.5, 0.5]),
    ],
)
def test_same_optimum_as_pyomo(
    tmp_path: Path,
    build: Callable[[Any], Any],
    first: list[str],
    scenarios: list[Any],
    probabilities: list[float],
) -> None:
    stem = tmp_path / "model"
    write_smps(stem, build, lambda m: map(m.component, first), scenarios, probabilities)
    command = [os.environ["NEUR2SP_BIN"], "extensive", str(stem), "--json"]
    answer = json.loads(subprocess.check_output(command))
    want = pyomo_optimum([build(data) for data in scenarios], first, probabilities)
    assert answer["status"] == "optimal"
    assert answer["objective"] == pytest.approx(want, rel=2e-4)


@pytest.mark.parametrize(
    ("component", "cause"),
    [
        (lambda m: pyo.Constraint(expr=m.y * m.part.n <= 1), "more is not linear"),
        (lambda m: pyo.SOSConstraint(var=m.x, sos=1), "SOSConstraint"),
        (lambda m: pyo.Objective(expr=m.y), "2 active objectives"),
    ],
)
def test_what_smps_cannot_hold_is_refused(
    tmp_path: Path, component: Callable[[Any], Any], cause: str
) -> None:
    def build(k: int) -> pyo.ConcreteModel:
        m = awkward(k)
        m.more = component(m)
        return m

    with pytest.raises(ValueError, match=cause):
        write_smps(tmp_path / "model", build, lambda m: [m.x], [0, 1])
