"""Each library's model has the optimum that Pyomo finds, under its own names."""

from collections.abc import Callable
from typing import Any

import linopy
import pandas as pd
import pulp
import pyomo.environ as pyo
import pytest
from mpisppy.scenario_tree import ScenarioNode
from mpisppy.utils import sputils

import neur2sp
from reference import COST, CROPS, PRICE, SEASONS, TONNES, farm, optimum


def pulp_farm(season: dict[str, float]) -> tuple[pulp.LpProblem, Any]:
    m = pulp.LpProblem("farm", pulp.LpMaximize)
    acres = m.add_variable_dicts("acres", CROPS, 0, 500, pulp.LpInteger)
    sold = m.add_variable_dicts("sold", CROPS, 0)
    m += pulp.lpSum(PRICE[c] * sold[c] - COST[c] * acres[c] for c in CROPS) + 1000
    m += pulp.lpSum(acres.values()) <= 500, "land"
    for c in CROPS:
        m += sold[c] <= TONNES[c] * season["yield"] * acres[c]
    m += sold["sugar beet"] <= season["quota"]
    return m, {"acres": acres}


def linopy_farm(season: dict[str, float]) -> linopy.Model:
    crops = pd.Index(CROPS, name="crop")
    cost, price, tonnes = (pd.Series(d, crops) for d in (COST, PRICE, TONNES))
    m = linopy.Model()
    acres = m.add_variables(0, 500, coords=[crops], name="acres", integer=True)
    sold = m.add_variables(0, coords=[crops], name="sold")
    one = m.add_variables(1, 1, name="one")
    m.add_constraints(acres.sum() <= 500)
    m.add_constraints(sold <= acres * (tonnes * season["yield"]))
    limited = pd.Series([False, True], crops)
    m.add_constraints(sold <= season["quota"], mask=limited)
    m.add_objective((sold * price - acres * cost).sum() + 1000 * one, sense="max")
    return m


@pytest.mark.parametrize(
    ("build", "first_stage"),
    [
        (farm, "acres"),
        (farm, "acres[wheat], a*[sugar beet]"),
        (farm, lambda m: [m.acres[:]]),
        (pulp_farm, None),
        (linopy_farm, ["acres"]),
        (linopy_farm, lambda m: m.variables["acres"]),
    ],
)
def test_optimum_and_indices(build: Callable[[Any], Any], first_stage: Any) -> None:
    answer = neur2sp.extensive(build, SEASONS, first_stage=first_stage, gap=0)
    assert answer.objective == pytest.approx(optimum(farm, SEASONS, ["acres"]))
    assert list(answer.decision["acres"]) == CROPS
    reached = optimum(farm, SEASONS, ["acres"], fixed=answer.decision)
    assert reached == pytest.approx(answer.objective)


def test_pulp_by_pattern() -> None:
    answer = neur2sp.extensive(
        lambda season: pulp_farm(season)[0], SEASONS, first_stage="acres_*", gap=0
    )
    assert answer.objective == pytest.approx(optimum(farm, SEASONS, ["acres"]))
    assert answer.decision["acres"].keys() == {"wheat", "sugar_beet"}


def test_linopy_with_transposed_and_masked_dimensions() -> None:
    hours = pd.date_range("2025-03-01", periods=3, freq="h", name="hour")
    sites = pd.Index([7, 9], name="site")

    def build(demand: float) -> linopy.Model:
        m = linopy.Model()
        exists = pd.DataFrame([[True, False], [True, True], [True, True]], hours, sites)
        made = m.add_variables(0, coords=[hours, sites], name="made", mask=exists)
        bought = m.add_variables(0, coords=[sites, hours], name="bought")
        need = pd.DataFrame([[1, 2, 3], [4, 5, 6]], sites, hours) * demand
        m.add_constraints(bought + made.fillna(0) >= need)
        m.add_objective(made.sum() + 3 * bought.sum())
        return m

    answer = neur2sp.extensive(build, [10, 20], first_stage="made")
    assert answer.decision["made"][hours[2], 7] == pytest.approx(60)
    assert (hours[0], 9) not in answer.decision["made"]
    assert answer.objective == pytest.approx(17 * 20 + 3 * 4 * 15)


def scenario_names_creator(count: int) -> list[str]:
    return [f"scen{k}" for k in range(count)]


def scenario_creator(name: str, weights: list[float] | None = None) -> Any:
    k = sputils.extract_num(name)
    m = farm(SEASONS[k])
    sputils.attach_root_node(m, 0, [m.acres[:]])
    if weights:
        m._mpisppy_probability = weights[k]
    return m


@pytest.mark.parametrize("weights", [None, [0.7, 0.1, 0.1, 0.1]])
def test_mpisppy_probabilities_and_slices(weights: list[float] | None) -> None:
    keywords = {"weights": weights}
    answer = neur2sp.extensive(
        scenario_creator, 4, scenario_creator_kwargs=keywords, gap=0
    )
    assert answer.objective == pytest.approx(optimum(farm, SEASONS, ["acres"], weights))


def test_mpisppy_probabilities_must_sum_to_one() -> None:
    keywords = {"weights": [0.25] * 4}
    with pytest.raises(neur2sp.InputError, match=r"sum to 0\.5"):
        neur2sp.extensive(scenario_creator, 2, scenario_creator_kwargs=keywords)


def spoilt(change: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def build(season: dict[str, float]) -> Any:
        m = farm(season)
        m.more = change(m)
        return m

    return build


def three_stages(m: Any) -> None:
    stages = enumerate([m.acres, m.sold], 1)
    m._mpisppy_node_list = [ScenarioNode(f"N{t}", 1, t, 0, [v], m) for t, v in stages]


def pulp_sos(season: dict[str, float]) -> pulp.LpProblem:
    m, first = pulp_farm(season)
    weights = dict(zip(first["acres"].values(), [1, 2], strict=True))
    if hasattr(m, "add_sos_group"):
        m.add_sos_group(pulp._rustcore.SosKind.Sos1, "one", weights)
    else:
        m.sos1["one"] = weights
    return m


def linopy_quadratic(season: dict[str, float]) -> linopy.Model:
    m = linopy_farm(season)
    m.add_objective((m.variables["sold"] ** 2).sum(), overwrite=True)
    return m


@pytest.mark.parametrize(
    ("build", "first_stage", "cause"),
    [
        (farm, None, "say with first_stage=.*'acres', 'sold'"),
        (farm, "acre", "'acre' matches no variable"),
        (farm, lambda m: [m.land], "land, which is not a variable"),
        (lambda season: None, "x", "Pyomo, PuLP or linopy model, not NoneType"),
        (lambda season: pyo.AbstractModel(), "x", "create_instance"),
        (
            spoilt(lambda m: pyo.Constraint(expr=m.sold["wheat"] ** 2 <= 1)),
            "acres",
            "scenario 1: more is not linear",
        ),
        (spoilt(lambda m: pyo.SOSConstraint(var=m.sold, sos=1)), "acres", "SOS"),
        (spoilt(lambda m: pyo.Objective(expr=0)), "acres", "2 active objectives"),
        (spoilt(three_stages), None, "3 stages"),
        (pulp_sos, "acres_*", "special ordered sets"),
        (linopy_quadratic, "acres", "not linear"),
    ],
)
def test_refusals(build: Callable[[Any], Any], first_stage: Any, cause: str) -> None:
    with pytest.raises(neur2sp.InputError, match=cause):
        neur2sp.extensive(build, SEASONS, first_stage=first_stage)
