"""A problem written from one set of scenarios is right for another, or refuses it."""

import json
import random
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
import pytest

import neur2sp
from reference import LEAST, SEASONS, farm, optimum

LATER = [{"yield": 0.7, "quota": 3000.5}, {"yield": 1.31, "quota": 6600}]


def write(folder: Path, build: Any, scenarios: Any, first: str = "acres") -> Path:
    path = folder / "problem.json"
    neur2sp.write_problem(path, build, scenarios, first_stage=first)
    return path


def parameters(path: Path) -> list[str]:
    return [p["name"] for p in json.loads(path.read_text())["problem"]["random"]]


def solved(problem: Any, scenarios: Any = None, **keywords: Any) -> Any:
    answer = neur2sp.extensive(problem, scenarios, gap=0, **keywords)
    return pytest.approx(answer.objective, rel=1e-7)


def test_the_parameters_are_the_users_columns(tmp_path: Path) -> None:
    history = pd.DataFrame(SEASONS).assign(
        year=range(2020, 2024), day=pd.date_range("2020-05-01", periods=4), note=None
    )
    path = write(tmp_path, lambda row: farm({**row, "quota": row.quota}), history)
    assert parameters(path) == ["yield", "quota"]
    entries = json.loads(path.read_text())["problem"]["random"][0]["entries"]
    assert [(e["scale"], e["shift"]) for e in entries] == [(-2.5, 0), (-20, 0)]

    want = optimum(farm, LATER, ["acres"])
    frame = pd.DataFrame(LATER)
    frame.to_csv(tmp_path / "later.csv", index=False)
    forms = [LATER, frame, frame.to_numpy(), frame.to_dict("list")]
    for form in [*forms, frame.rename(columns=str.upper), tmp_path / "later.csv"]:
        assert want == solved(path, form)
    weighted = optimum(farm, LATER, ["acres"], [0.9, 0.1])
    assert weighted == solved(path, frame.assign(probability=[0.9, 0.1]))
    assert weighted == solved(path, tmp_path / "later.csv", probabilities=[0.9, 0.1])


def random_model(seed: int) -> Callable[[Any], Any]:
    """Every kind of number is affine in up to three columns."""

    def build(data: dict[str, float]) -> pyo.ConcreteModel:
        rng = random.Random(seed)

        def number(low: float, high: float) -> float:
            names = rng.sample("abc", rng.randint(0, 3))
            return rng.uniform(low, high) + sum(rng.random() * data[n] for n in names)

        m = pyo.ConcreteModel()
        m.x = pyo.Var(range(3), bounds=lambda *_: (number(-9, -4), number(1, 3)))
        m.y = pyo.Var(range(3), bounds=lambda *_: (number(-9, -4), number(1, 3)))
        m.y[0].domain = pyo.Integers
        m.slack = pyo.Var(range(2), domain=pyo.NonNegativeReals)
        every = [*m.x.values(), *m.y.values()]
        sums = [sum(number(-2, 1) * v for v in every) for _ in range(5)]
        m.below = pyo.Constraint(expr=sums[0] <= number(1, 2))
        m.band = pyo.Constraint(expr=(number(-6, -4), sums[1], number(0, 2)))
        m.equal = pyo.Constraint(expr=sums[2] + m.slack[0] - m.slack[1] == number(0, 2))
        m.early = pyo.Constraint(expr=m.x[0] + m.x[1] >= number(-6, -4))
        sign = rng.choice([pyo.minimize, pyo.maximize])
        penalty = int(sign) * number(3, 4) * sum(m.slack.values())
        m.cost = pyo.Objective(expr=sums[3] + penalty + number(0, 50), sense=sign)
        return m

    return build


@pytest.mark.filterwarnings("ignore:the model is taken to be affine")
@pytest.mark.parametrize("seed", range(8))
def test_numbers_of_several_columns(tmp_path: Path, seed: int) -> None:
    rng = random.Random(seed)
    draws = [{name: rng.random() for name in "abc"} for _ in range(7)]
    build = random_model(seed)
    path = write(tmp_path, build, draws[:4], "x")
    assert parameters(path) == ["a", "b", "c"]
    assert optimum(build, draws[4:], ["x"]) == solved(path, draws[4:])


def awkward(k: int) -> pyo.ConcreteModel:
    """Its rows, columns and infinite bounds all depend on the scenario."""
    m = pyo.ConcreteModel()
    m.x = pyo.Var(["a b", "c,d"], bounds=(-3, 9 - k))
    m.y = pyo.Var(bounds=(-k, None if k == 1 else 4 + k))
    m.part = pyo.Block([1])
    m.part[1].n = pyo.Var(domain=pyo.NonNegativeIntegers)
    m.given = pyo.Var()
    m.given.fix(1.5 * k)
    m.band = pyo.Constraint(expr=(k - 2, m.y + k * m.x["c,d"] + m.given, 11 + 2 * k))
    m.cap = pyo.Constraint(expr=2 * m.part[1].n <= m.x["a b"] + 2 * k)
    profit = (3 - k) * m.x["a b"] - m.x["c,d"] + m.y + 3 * m.part[1].n + 7 * k
    if k == 2:
        m.extra = pyo.Var()
        m.tie = pyo.Constraint(expr=m.extra == m.y - 1)
        profit -= 2 * m.extra
    m.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
    return m


@pytest.mark.filterwarnings("ignore::neur2sp.Notice")
@pytest.mark.parametrize("scenarios", [[0, 1, 2], [2, 1, 0], [1, 2, 0], [1]])
def test_scenarios_of_different_shapes(tmp_path: Path, scenarios: list[int]) -> None:
    want = optimum(awkward, scenarios, ["x"])
    assert want == solved(awkward, scenarios, first_stage="x")
    assert want == solved(write(tmp_path, awkward, scenarios, "x"))


@pytest.mark.parametrize(
    "quota",
    [
        pytest.param(lambda s: s["quota"] * s["yield"], id="product"),
        pytest.param(lambda s: round(s["quota"]), id="rounded"),
        pytest.param(lambda s: min(s["quota"], 6500), id="kink beyond the history"),
        pytest.param(lambda s: s["quota"] - 900 * (s["quota"] == 5900), id="one row"),
        pytest.param(lambda s: s["quota"] + 1e-9 * s["quota"] ** 2, id="nearly affine"),
    ],
)
def test_what_is_not_affine_is_rebuilt(tmp_path: Path, quota: Any) -> None:
    def build(season: dict[str, float]) -> Any:
        return farm({**season, "quota": quota(season)})

    with pytest.warns(neur2sp.Notice, match=r"side of quota is not affine.*rebuilt"):
        path = write(tmp_path, build, SEASONS)
    assert optimum(build, SEASONS, ["acres"]) == solved(path)
    with pytest.raises(neur2sp.InputError, match="build="):
        neur2sp.extensive(path, LATER)


@dataclass
class Season:
    weather: dict[str, float]
    quotas: np.ndarray


def nested(season: Season) -> Any:
    quota = season.quotas.max() * season.weather["sun"]
    return farm({"yield": season.weather["rain"], "quota": quota})


def test_a_saved_model_rebuilds_nested_data_from_a_table(tmp_path: Path) -> None:
    seasons = [
        Season({"rain": s["yield"], "sun": 1 + k / 9}, np.array([s["quota"], 5000 + k]))
        for k, s in enumerate(SEASONS)
    ]
    with pytest.warns(neur2sp.Notice, match="rebuilt"):
        run = neur2sp.run(nested, seasons, first_stage="acres", out=tmp_path, **LEAST)
    later = Season({"rain": 1.1, "sun": 0.9}, np.array([3000, 4000.0]))
    names = ["weather[rain]", "weather[sun]", "quotas[0]", "quotas[1]"]
    table = pd.DataFrame([[1.1, 0.9, 3000, 4000]], columns=names)
    want = optimum(nested, [later], ["acres"], fixed=run.decision)
    model = neur2sp.load(run, build=nested)
    for form in ([later], table):
        assert model.evaluate(run, form).objective == pytest.approx(want)

    def changed(season: Season) -> Any:
        m = nested(season)
        m.land = sum(m.acres.values()) <= 450
        return m

    with pytest.raises(neur2sp.InputError, match=r"side of land 450, where.* has 500"):
        neur2sp.load(run, build=changed).solve(table)


def with_settings(season: dict[str, Any]) -> Any:
    quota = season["quota"] + season["extra"] - 700 * season["strike"]
    m = farm({**season, "quota": 0 if season["day"] == "Sun" else quota})
    m.land = sum(m.acres.values()) <= season["land"]
    return m


def test_columns_that_never_varied_or_have_no_slope(tmp_path: Path) -> None:
    usual = {"extra": 100, "land": 480}
    history = [
        {**season, **usual, "strike": k == 2, "day": ["Mon", "Tue"][k % 2]}
        for k, season in enumerate(SEASONS)
    ]
    path = write(tmp_path, with_settings, history)
    assert parameters(path) == ["yield", "quota", "strike", "extra"]
    later = [{**history[2], "extra": 150, "quota": 4100}, history[1]]
    assert optimum(with_settings, later, ["acres"]) == solved(path, later)
    for change in ({"land": 400}, {"day": "Sun"}, {"strike": 0.5}):
        pd.DataFrame([history[0] | change]).to_csv(tmp_path / "later.csv", index=False)
        for form in ([history[0] | change], tmp_path / "later.csv"):
            with pytest.raises(neur2sp.InputError, match=f"{min(change)}' was never"):
                neur2sp.extensive(path, form)


@pytest.mark.parametrize(
    "extra",
    [
        lambda s: s["bonus"] if s["fair"] else 0,
        lambda s: s["bonus"] * (1 + s["fair"]),
    ],
)
def test_a_constant_that_acts_through_another_column(
    tmp_path: Path, extra: Any
) -> None:
    def build(season: dict[str, float]) -> Any:
        return farm({**season, "quota": season["quota"] + extra(season)})

    history = [{**s, "fair": k % 2, "bonus": 300} for k, s in enumerate(SEASONS)]
    path = write(tmp_path, build, history)
    assert optimum(build, history[1:], ["acres"]) == solved(path, history[1:])
    with pytest.raises(neur2sp.InputError, match="'bonus' was never 400"):
        neur2sp.extensive(path, [history[1] | {"bonus": 400}])


def test_probabilities_from_the_data_are_not_dropped(tmp_path: Path) -> None:
    def build(season: dict[str, float]) -> Any:
        m = farm(season)
        m._mpisppy_probability = season["p"]
        return m

    weights = [0.6, 0.2, 0.15, 0.05]
    history = pd.DataFrame(SEASONS).assign(p=weights)
    path = write(tmp_path, build, history)
    assert optimum(farm, SEASONS, ["acres"], weights) == solved(path)
    with pytest.raises(neur2sp.InputError, match="states each scenario's probability"):
        neur2sp.extensive(path, history)


def test_a_portfolio_has_no_recourse(tmp_path: Path) -> None:
    def build(returns: np.ndarray) -> Any:
        m = pyo.ConcreteModel()
        m.weight = pyo.Var(range(4), bounds=(0, 1))
        m.whole = pyo.Constraint(expr=sum(m.weight.values()) == 1)
        gain = sum(r * m.weight[j] for j, r in enumerate(returns))
        m.gain = pyo.Objective(expr=gain, sense=pyo.maximize)
        return m

    returns = np.random.default_rng(1).normal(0.04, [0.02, 0.05, 0.03, 0.1], (50, 4))

    # Rockafellar and Uryasev's form of the worst tenth's mean.
    def tail(row: np.ndarray) -> Any:
        m = build(row)
        m.level, m.short = pyo.Var(), pyo.Var(domain=pyo.NonNegativeReals)
        m.below = pyo.Constraint(expr=m.short >= m.level - m.gain.expr)
        m.gain = m.level - 10 * m.short
        return m

    want = optimum(tail, list(returns), ["weight", "level"])
    run = neur2sp.run(build, returns, first_stage="*", cvar=0.9, out=tmp_path, **LEAST)
    assert run.objective == pytest.approx(want, rel=1e-3)
    weights = [run.decision["weight"][j] for j in range(4)]
    assert run.objective == pytest.approx(np.sort(returns @ weights)[:5].mean())
    assert neur2sp.load(run).columns == [f"returns[{j}]" for j in range(4)]


@pytest.mark.filterwarnings("error::neur2sp.Notice")
def test_a_table_file_is_read_by_the_commands_rules(tmp_path: Path) -> None:
    path = tmp_path / "seasons.csv"
    path.write_text("day;yield;quota;prob\nMon;0,7;3.000,5;25%\nSun;1,31;6.600;75%\n")

    def build(season: dict[str, Any]) -> Any:
        return with_settings({**season, "extra": 0, "strike": 0, "land": 500})

    rows = [{**LATER[0], "day": "Mon"}, {**LATER[1], "day": "Sun"}]
    want = optimum(build, rows, ["acres"], [0.25, 0.75])
    assert want == solved(build, path, first_stage="acres")


@pytest.mark.filterwarnings("ignore::neur2sp.Notice")
@pytest.mark.parametrize(
    "text",
    [
        "# yield,quota\n7e-1,3.0005e+03\n1.31,6600\n",
        '"yield" "quota"\n"1" 0.7 3000.5\n"2" 1.31 6600\n',
        ",yield,quota\ndry,0.7,3000.5\nwet,1.31,6600\nTotal,2.01,9600.5\n",
    ],
    ids=["NumPy", "R", "total"],
)
def test_tables_as_tools_save_them(tmp_path: Path, text: str) -> None:
    (tmp_path / "table.csv").write_text(text)
    want = optimum(farm, LATER, ["acres"])
    assert want == solved(farm, tmp_path / "table.csv", first_stage="acres")


@pytest.mark.parametrize(
    ("scenarios", "cause"),
    [
        ([], "no scenarios"),
        (None, "needs scenarios="),
        (5, "no distribution"),
        ("absent.csv", "cannot read absent.csv"),
        (SEASONS[0], "put a single scenario in a list"),
        ([*SEASONS, {"yield": np.nan, "quota": 1}], "scenario 5 has no value for 'yi"),
        (pd.DataFrame(SEASONS).assign(prob=0.3), r"'prob' sum to 1\.2"),
        (pd.DataFrame(SEASONS, index=[*"abc", "Total"]), "'Total', is a summary"),
    ],
)
def test_bad_scenarios(tmp_path: Path, scenarios: Any, cause: str) -> None:
    with pytest.raises(neur2sp.InputError, match=cause):
        write(tmp_path, farm, scenarios)
