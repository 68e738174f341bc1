"""One scenario's model, as named numbers that no modelling library owns."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from .errors import InputError
from .names import unused

# A cell is a row and a column. A constraint's row is its sense and then its name,
# as in "<oven". The other rows are these three.
Cell = tuple[str, str]
COST, LOWER, UPPER = "cost", "lower", "upper"
AT_MOST, AT_LEAST, EQUAL = "<", ">", "="
# This column holds the right-hand sides, and the objective's constant.
SIDE = ""

Terms = Iterable[tuple[str, float]]


@dataclass
class Linear:
    """A linear model. A number that it lacks is zero, but every column has bounds."""

    maximize: bool = False
    integer: dict[str, bool] = field(default_factory=dict)
    numbers: dict[Cell, float] = field(default_factory=dict)
    first: list[str] = field(default_factory=list)
    # The scenario's probability, if the model states it.
    probability: float | None = None
    rows: set[str] = field(default_factory=set)

    def add_column(
        self, name: str, lower: float | None, upper: float | None, integer: bool
    ) -> None:
        if name in self.integer:
            raise InputError(f"two variables are named {name!r}")
        self.integer[name] = bool(integer)
        self.add((LOWER, name), -math.inf if lower is None else lower)
        self.add((UPPER, name), math.inf if upper is None else upper)

    def add_row(self, name: str, sense: str, terms: Terms, side: float) -> None:
        if side == {AT_MOST: math.inf, AT_LEAST: -math.inf}.get(sense):
            return
        row = unused(sense + name, self.rows)
        self.rows.add(row)
        for column, value in (*terms, (SIDE, side)):
            self.add((row, column), value)

    def set_objective(self, maximize: bool, terms: Terms, constant: float) -> None:
        self.maximize = maximize
        for column, value in (*terms, (SIDE, constant)):
            self.add((COST, column), value)

    def add(self, cell: Cell, value: float) -> None:
        value = float(value)
        if math.isnan(value) or (math.isinf(value) and not is_bound(cell)):
            raise InputError(f"{describe(cell)} is {value}")
        if value or is_bound(cell):
            self.numbers[cell] = self.numbers.get(cell, 0.0) + value


def is_bound(cell: Cell) -> bool:
    return cell[0] in (LOWER, UPPER)


def is_constraint(row: str) -> bool:
    return row[0] in (AT_MOST, AT_LEAST, EQUAL)


def describe(cell: Cell) -> str:
    row, column = cell
    if is_bound(cell):
        return f"the {row} bound of {column}"
    if row == COST:
        return f"the cost of {column}" if column else "the objective's constant"
    if column == SIDE:
        return f"the right-hand side of {row[1:]}"
    return f"the coefficient of {column} in {row[1:]}"


def parameter_name(cell: Cell) -> str:
    """Name a random number as the SMPS reader does."""
    row, column = cell
    name = row[1:] if is_constraint(row) else row
    return f"{column}:{name}" if column else name
