"""Turn a Pyomo scenario function into the SMPS files that neur2sp reads.

The function builds the whole linear model, both stages, for one scenario. Every
number that differs between the scenarios' models becomes a random parameter.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pyomo.environ as pyo
from pyomo.core.base.indexed_component_slice import IndexedComponent_slice
from pyomo.repn import generate_standard_repn

Data = TypeVar("Data")
Row = tuple[str, str]  # a constraint's name, and L, G or E

# A component of any other kind (SOS, disjunctions, logic) would be lost.
LINEAR_KINDS = {
    *(pyo.Block, pyo.Set, pyo.RangeSet, pyo.SetOf, pyo.Param, pyo.Suffix),
    *(pyo.Var, pyo.Expression, pyo.Constraint, pyo.Objective, pyo.Piecewise),
    *(pyo.BuildAction, pyo.BuildCheck),
}
# Pyomo quotes any name that holds these brackets, so they cannot clash.
OBJECTIVE: Row = ("(obj)", "N")
RHS, BOUNDS, NO_RECOURSE = "RHS()", "BND()", "NONE()"


@dataclass
class Scenario:
    """The numbers of one scenario's model. Any that it lacks are zero."""

    maximize: bool = False
    probability: float | None = None
    first: list[str] = field(default_factory=list)
    integer: dict[str, bool] = field(default_factory=dict)
    # Keyed by column and row, where RHS counts as a column.
    matrix: dict[tuple[str, Row], float] = field(default_factory=dict)
    # Keyed by LO or UP, and column.
    bounds: dict[tuple[str, str], float] = field(default_factory=dict)

    def add_column(self, var: Any) -> str:
        name = label(var)
        if not (var.is_integer() or var.is_continuous()):
            raise ValueError(f"{name} is neither integer nor continuous")
        lower, upper = (var.value, var.value) if var.fixed else var.bounds
        self.integer[name] = var.is_integer()
        self.bounds["LO", name] = -math.inf if lower is None else lower
        self.bounds["UP", name] = math.inf if upper is None else upper
        return name

    def add_row(self, row: Row, body: Any, side: float) -> None:
        linear = generate_standard_repn(body, quadratic=False)
        if not linear.is_linear():
            raise ValueError(f"{row[0]} is not linear")
        self.matrix[RHS, row] = side - linear.constant
        for var, coef in zip(linear.linear_vars, linear.linear_coefs, strict=True):
            self.matrix[self.add_column(var), row] = coef


def label(component: Any) -> str:
    """Percent-encode the blanks in a name, which MPS cannot hold."""
    return "%20".join(component.name.replace("%", "%25").split(" "))


def number(value: float) -> str:
    return repr(max(-1e30, min(1e30, float(value))))


def extract(model: Any, first_stage: Iterable[Any]) -> Scenario:
    for kind in model.collect_ctypes(active=True) - LINEAR_KINDS:
        raise ValueError(f"SMPS cannot hold a component of kind {kind.__name__}")
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if len(objectives) != 1:
        raise ValueError(f"the model has {len(objectives)} active objectives, not 1")
    s = Scenario(maximize=objectives[0].sense == pyo.maximize)
    for var in first_stage:
        for part in var if isinstance(var, IndexedComponent_slice) else [var]:
            s.first += map(s.add_column, part.values() if part.is_indexed() else [part])
    # mpi-sppy's models state their probability, or the word "uniform".
    stated = getattr(model, "_mpisppy_probability", "uniform")
    s.probability = None if isinstance(stated, str) else pyo.value(stated)
    s.add_row(OBJECTIVE, objectives[0].expr, 0)
    for c in model.component_data_objects(pyo.Constraint, active=True):
        sides = {"E": c.ub} if c.equality else {"G": c.lb, "L": c.ub}
        for kind, side in sides.items():
            if side is not None:
                s.add_row((label(c), kind), c.body, side)
    return s


def write_smps(
    stem: Path,
    build: Callable[[Data], Any],
    first_stage: Callable[[Any], Iterable[Any]],
    scenarios: Sequence[Data],
    probabilities: Sequence[float] | None = None,
) -> None:
    """Write stem.cor, stem.tim and stem.sto.

    build(data) returns the model for one item of scenarios, and first_stage(model)
    its first-stage variables. Scenarios are equally likely by default, unless their
    models have an _mpisppy_probability.
    """
    every = [extract(model, first_stage(model)) for model in map(build, scenarios)]
    if probabilities is None:
        stated = [s.probability for s in every]
        probabilities = [1 / len(every) if p is None else p for p in stated]
    if not every or len(probabilities) != len(every):
        raise ValueError("give at least one scenario, and a probability for each")
    base = every[0]
    integer = {name: flag for s in every for name, flag in s.integer.items()}
    for s in every:
        if (s.maximize, set(s.first)) != (base.maximize, set(base.first)):
            raise ValueError("scenarios differ in their sense or first-stage variables")
        if not s.integer.items() <= integer.items():
            raise ValueError("scenarios differ in which variables are integer")
    first = dict.fromkeys(base.first)
    second = [name for name in integer if name not in first]
    if not first:
        raise ValueError("the first stage needs a variable")
    if not second:
        # SMPS needs a column in each stage. With no bounds listed, this one is 0.
        second.append(NO_RECOURSE)
        integer[NO_RECOURSE] = False
    # One decision serves all scenarios, so it has the tightest of their bounds.
    for name in first:
        for kind, tightest in (("LO", max), ("UP", min)):
            base.bounds[kind, name] = tightest(s.bounds[kind, name] for s in every)

    cells = {cell: base.matrix.get(cell, 0) for s in every for cell in s.matrix}
    random = [c for c in cells if any(s.matrix.get(c, 0) != cells[c] for s in every)]
    random_bounds = [
        (kind, name)
        for name in second
        for kind in ("LO", "UP")
        if len({s.bounds.get((kind, name), 0) for s in every}) > 1
    ]
    late = {row for _, row in random}
    late |= {row for name, row in cells if name != RHS and name not in first}
    rows = [row for name, row in cells if name == RHS and row != OBJECTIVE]
    early_rows = [row for row in rows if row not in late]
    late_rows = [row for row in rows if row in late]
    names = {OBJECTIVE: OBJECTIVE[0]}
    for name, kind in rows:
        alone = sum((RHS, (name, other)) in cells for other in "LGE") == 1
        names[name, kind] = name if alone else f"{name}({kind})"

    entries = {name: [f" {name} {OBJECTIVE[0]} 0"] for name in [*integer, RHS]}
    for (name, row), value in cells.items():
        line = f" {name} {names[row]} {number(value)}"
        if row == OBJECTIVE:
            entries[name][0] = line
        else:
            entries[name].append(line)
    core = [f"NAME {stem.name}", "OBJSENSE", " MAX" if base.maximize else " MIN"]
    core += ["ROWS", *(f" {r[1]} {names[r]}" for r in [OBJECTIVE, *early_rows])]
    core += [*(f" {r[1]} {names[r]}" for r in late_rows), "COLUMNS"]
    for name in [*first, *second]:
        if integer[name]:
            core += [" M 'MARKER' 'INTORG'", *entries[name], " M 'MARKER' 'INTEND'"]
        else:
            core += entries[name]
    core += ["RHS", *entries[RHS], "BOUNDS"]
    for name in integer:
        for kind in ("LO", "UP"):
            value = base.bounds.get((kind, name), 0)
            core.append(f" {kind} {BOUNDS} {name} {number(value)}")

    # A stage that has no rows starts at the objective.
    time = [f"TIME {stem.name}", "PERIODS IMPLICIT"]
    time.append(f" {base.first[0]} {names[[*early_rows, OBJECTIVE][0]]} STAGE1")
    time.append(f" {second[0]} {names[[*late_rows, OBJECTIVE][0]]} STAGE2")

    stoch = [f"STOCH {stem.name}", "SCENARIOS DISCRETE"]
    for k, (s, probability) in enumerate(zip(every, probabilities, strict=True)):
        stoch.append(f" SC S({k + 1}) ROOT {number(probability)} STAGE2")
        for name, row in random:
            stoch.append(f" {name} {names[row]} {number(s.matrix.get((name, row), 0))}")
        for kind, name in random_bounds:
            value = s.bounds.get((kind, name), 0)
            stoch.append(f" {kind} {BOUNDS} {name} {number(value)}")

    stem.parent.mkdir(parents=True, exist_ok=True)
    for ending, lines in ((".cor", core), (".tim", time), (".sto", stoch)):
        text = "\n".join([*lines, "ENDATA", ""])
        stem.with_name(stem.name + ending).write_text(text, encoding="utf-8")
