"""Writes a Dependence as a problem file.

There, each random number is shift + scale·parameter for one parameter, and belongs to
the second stage. Three exact reformulations make any affine model fit:

- (a·u + b·v)·y becomes a·u·y + b·v·y', for a copy y' of y;
- a right-hand side a·u + b·v moves b·v to the left, as a column fixed at v;
- random costs on the first stage are paid by a column that equals their sum, and its
  random bounds become rows.
"""

import json
import math
from pathlib import Path
from typing import Any

from .dependence import Dependence
from .linear import (
    AT_LEAST,
    AT_MOST,
    COST,
    EQUAL,
    LOWER,
    SIDE,
    UPPER,
    Cell,
    is_bound,
    is_constraint,
)
from .names import unused
from .scenarios import Table

Json = dict[str, Any]
SIDES = {AT_LEAST: [LOWER], AT_MOST: [UPPER], EQUAL: [LOWER, UPPER]}
NO_BOUND = {LOWER: -math.inf, UPPER: math.inf}


class Affine:
    """shift + Σ slope·parameter."""

    def __init__(self, shift: float, slopes: dict[str, float] | None = None) -> None:
        self.shift, self.slopes = shift, slopes or {}

    def pieces(self) -> list["Affine"]:
        """Numbers of at most one parameter each, whose sum this is."""
        pairs = enumerate(self.slopes.items())
        split = [Affine(0 if k else self.shift, dict([pair])) for k, pair in pairs]
        return split or [self]


class Writer:
    def __init__(self, known: Dependence, table: Table) -> None:
        self.known, self.model = known, known.model
        # The template holds the first scenario's numbers.
        self.example = dict(zip(table.names, table.values[0], strict=True))
        self.entries: dict[str, list[Json]] = {name: [] for name in table.names}
        self.first = set(self.model.first)
        self.columns: list[Json] = []
        self.index: dict[str, int] = {}
        self.added: dict[tuple[str, int], int] = {}
        self.early: list[Json] = []
        self.late: list[Json] = []
        self.rows: dict[str, dict[str, Affine]] = {COST: {}}
        for cell in dict.fromkeys([*self.model.numbers, *known.slopes, *known.rebuilt]):
            if not is_bound(cell):
                self.rows.setdefault(cell[0], {})[cell[1]] = self.number(cell)

    def number(self, cell: Cell) -> Affine:
        if cell in self.known.rebuilt:
            return Affine(0, {self.known.rebuilt[cell]: 1})
        return Affine(self.model.numbers.get(cell, 0), self.known.slopes.get(cell))

    def place(self, number: Affine, target: str, **where: int) -> float:
        """Have a number's parameter set the target, and give the template's value."""
        value = number.shift
        for name, scale in number.slopes.items():
            entry = {"target": target, **where, "scale": scale, "shift": number.shift}
            self.entries[name].append(entry)
            value += scale * self.example[name]
        return value

    def stages(self) -> tuple[Json, Json]:
        used = {column for row in self.rows.values() for column in row}
        second = [c for c in self.model.integer if c in used and c not in self.first]
        for name in [*self.model.first, *second]:
            self.add_column(name, integer=self.model.integer[name])
        for name in [*self.model.first, *second]:
            self.set_bounds(name)
        for row, numbers in self.rows.items():
            if is_constraint(row):
                self.add_row(row[1:], row[0], numbers)
        constant = self.set_costs()
        count = len(self.first)
        if len(self.columns) == count:
            self.add_column("no recourse", lower=0, upper=0)
        for column in self.columns:
            column.update({side: limit(column[side]) for side in NO_BOUND})
        first: Json = {"variables": self.columns[:count], "constraints": self.early}
        last: Json = {"variables": self.columns[count:], "constraints": self.late}
        (last if constant.slopes else first)["constant"] = self.place(
            constant, "constant"
        )
        return first, last

    def add_column(self, name: str, **fields: Any) -> int:
        name = unused(name, self.index)
        self.index[name] = len(self.columns)
        self.columns.append({"name": name, **NO_BOUND, **fields})
        return self.index[name]

    def set_bounds(self, name: str) -> None:
        j = self.index[name]
        for side, sense in ((LOWER, AT_LEAST), (UPPER, AT_MOST)):
            bound = self.number((side, name))
            if len(bound.slopes) > (0 if name in self.first else 1):
                self.rows[f"{sense}{name}:{side}"] = {name: Affine(1), SIDE: bound}
            else:
                self.columns[j][side] = self.place(bound, side, col=j)

    def copy(self, name: str, count: int) -> int:
        """The column itself, or one of the copies that equal it."""
        if count == 0:
            return self.index[name]
        if (name, count) not in self.added:
            bounds = {side: self.number((side, name)) for side in NO_BOUND}
            fixed = {side: b.shift for side, b in bounds.items() if not b.slopes}
            j = self.added[name, count] = self.add_column(f"{name}:copy", **fixed)
            terms = [{"col": j, "coef": 1}, {"col": self.index[name], "coef": -1}]
            label = self.columns[j]["name"]
            self.late.append({"name": label, LOWER: 0, UPPER: 0, "terms": terms})
        return self.added[name, count]

    def fixed_at(self, parameter: str) -> int:
        if (parameter, 0) not in self.added:
            j = self.added[parameter, 0] = self.add_column(f"{parameter}:value")
            for side in NO_BOUND:
                value = self.place(Affine(0, {parameter: 1}), side, col=j)
                self.columns[j][side] = value
        return self.added[parameter, 0]

    def spread(
        self, numbers: dict[str, Affine], sign: int
    ) -> tuple[dict[int, Affine], Affine]:
        """A row's terms by column and its side, with one parameter in each at most."""
        terms = {
            self.copy(name, count): piece
            for name, number in numbers.items()
            if name != SIDE
            for count, piece in enumerate(number.pieces())
        }
        side, *rest = numbers.get(SIDE, Affine(0)).pieces()
        for piece in rest:
            ((parameter, slope),) = piece.slopes.items()
            terms[self.fixed_at(parameter)] = Affine(sign * slope)
        return terms, side

    def add_row(self, name: str, sense: str, numbers: dict[str, Affine]) -> None:
        random = any(number.slopes for number in numbers.values())
        early = not random and numbers.keys() - {SIDE} <= self.first
        terms, side = self.spread(numbers, -1)
        rows = self.early if early else self.late
        i = len(rows)
        row: Json = {"name": name, "terms": []}
        for end in SIDES[sense]:
            row[end] = self.place(side, f"row_{end}", row=i)
        for j, number in terms.items():
            value = self.place(number, "coefficient", row=i, col=j)
            row["terms"].append({"col": j, "coef": value})
        rows.append(row)

    def set_costs(self) -> Affine:
        """Set every cost, and give the objective's constant."""
        costs = dict(self.rows[COST])
        random = {
            c: costs.pop(c) for c in self.model.first if c in costs and costs[c].slopes
        }
        if random:
            name = self.columns[self.add_column("first-stage cost", cost=1)]["name"]
            self.add_row(name, EQUAL, {**random, name: Affine(-1)})
        terms, constant = self.spread(costs, 1)
        for j, number in terms.items():
            self.columns[j]["cost"] = self.place(number, "cost", col=j)
        return constant


def limit(bound: float) -> float | str:
    return str(bound) if math.isinf(bound) else bound


def write(path: Path, name: str, known: Dependence, table: Table) -> None:
    """Write the problem whose distribution is the table's scenarios."""
    writer = Writer(known, table)
    first, second = writer.stages()
    problem = {
        "name": name,
        "sense": "max" if known.model.maximize else "min",
        "first": first,
        "second": second,
        "origin": known.encode(),
    }
    save(path, problem, writer.entries, table)


def write_stub(path: Path, parameters: list[str]) -> None:
    """Write the least problem that has these parameters."""
    columns = [{"name": f"y{j}"} for j in range(len(parameters))]
    problem = {
        "name": "model",
        "sense": "min",
        "first": {"variables": [{"name": "x"}]},
        "second": {"variables": columns},
    }
    entries = {p: [{"target": "cost", "col": j + 1}] for j, p in enumerate(parameters)}
    save(path, problem, entries, Table(parameters, [[0] * len(parameters)], None))


def save(
    path: Path, problem: Json, entries: dict[str, list[Json]], table: Table
) -> None:
    block: Json = {
        "parameters": list(range(len(entries))),
        "law": "discrete",
        "values": table.values,
    }
    if table.probabilities is not None:
        block["probabilities"] = table.probabilities
    problem["random"] = [{"name": p, "entries": e} for p, e in entries.items()]
    problem["distribution"] = {"blocks": [block] if entries else []}
    file = {"format": "neur2sp-problem", "version": 1, "problem": problem}
    path.write_text(json.dumps(file, allow_nan=False) + "\n", encoding="utf-8")
