"""How a model's numbers depend on one scenario's data.

Each number is fixed, or affine in the data's columns, or rebuilt: known only by
building the scenario's model. The problem's parameters are the columns and the
rebuilt numbers. A problem file carries all this as its origin, and so does every
model that is trained on it.
"""

import base64
import json
import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from .data import Columns, from_outline, outline
from .errors import InputError
from .linear import Cell, Linear, is_bound

# What rounding may do to a number, for each term of its sum and relative to their size.
ROUNDING = 1e-13
# Parameters are finite, and the solvers take this for infinity.
INFINITY = 1e30
FORMAT, VERSION = "neur2sp-python", 1


def is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)


def as_label(value: Any) -> Any:
    """A value as JSON can hold it."""
    if value is None or isinstance(value, int):
        return value
    return float(value) if is_number(value) else str(value)


@dataclass
class Dependence:
    # Every column and number that some scenario has. An affine number holds its shift.
    model: Linear
    slopes: dict[Cell, dict[str, float]] = field(default_factory=dict)
    # The name of each rebuilt number's parameter.
    rebuilt: dict[Cell, str] = field(default_factory=dict)
    # The name of the function's argument, and data of the form that it takes, if
    # every scenario has one form.
    argument: str = "data"
    template: Any = None
    # The columns that are parameters, and the range over which each was checked.
    ranges: dict[str, tuple[float, float]] = field(default_factory=dict)
    # The values of columns that the function reads, with no known slope between them.
    seen: dict[str, list[Any]] = field(default_factory=dict)
    unread: list[str] = field(default_factory=list)
    # Why every scenario must be built, if it must.
    reason: str = ""

    @property
    def parameters(self) -> list[str]:
        return [*self.ranges, *self.rebuilt.values()]

    def check_shape(self, model: Linear) -> None:
        if model.maximize != self.model.maximize:
            raise InputError("the scenarios differ in their sense")
        if model.first and set(model.first) != set(self.model.first):
            odd = min(set(model.first) ^ set(self.model.first))
            raise InputError(f"{odd} is in the first stage of only some scenarios")
        for name, integer in model.integer.items():
            if self.model.integer.get(name, integer) != integer:
                raise InputError(f"{name} is integer in only some scenarios")

    def absorb(self, model: Linear) -> None:
        """Take in the columns that only this scenario has so far."""
        self.check_shape(model)
        if model.integer.keys() <= self.model.integer.keys():
            return
        self.model.integer.update(model.integer)
        for cell in filter(is_bound, model.numbers):
            self.model.numbers.setdefault(cell, model.numbers[cell])

    def predict(self, cell: Cell, columns: Columns) -> float:
        terms = (s * columns[name] for name, s in self.slopes.get(cell, {}).items())
        return math.fsum([self.model.numbers.get(cell, 0.0), *terms])

    def misfits(self, model: Linear, columns: Columns) -> dict[Cell, float]:
        """The numbers of a scenario's model that are not what its columns predict."""
        known, actual = self.model.numbers, model.numbers
        suspects = [cell for cell, value in actual.items() if known.get(cell) != value]
        suspects += sorted(known.keys() - actual.keys())
        found = {}
        for cell in dict.fromkeys([*suspects, *self.slopes]):
            # The bounds of a column that one of the two lacks do not matter.
            if is_bound(cell) and not (cell in known and cell in actual):
                continue
            value = actual.get(cell, 0.0)
            if not self.fits(cell, value, columns):
                found[cell] = value
        return found

    def fits(self, cell: Cell, value: float, columns: Columns) -> bool:
        predicted = self.predict(cell, columns)
        if value == predicted or math.isinf(value) or math.isinf(predicted):
            return value == predicted
        sizes = [abs(self.model.numbers.get(cell, 0.0))]
        for name, slope in self.slopes.get(cell, {}).items():
            sizes.append(
                abs(slope) * max(map(abs, (*self.ranges[name], columns[name])))
            )
        return abs(value - predicted) <= ROUNDING * len(sizes) * sum(sizes)

    def values(self, columns: Columns, numbers: dict[Cell, float]) -> list[float]:
        """A scenario's parameters, given its misfits."""
        rebuilt = (numbers.get(c, self.model.numbers.get(c, 0.0)) for c in self.rebuilt)
        finite = (max(-INFINITY, min(INFINITY, value)) for value in rebuilt)
        return [*(float(columns[name]) for name in self.ranges), *finite]

    def encode(self) -> str:
        model = self.model
        fields = {
            "maximize": model.maximize,
            "integer": model.integer,
            "first": model.first,
            "probability": model.probability,
            "numbers": listed(model.numbers),
            "slopes": listed(self.slopes),
            "rebuilt": listed(self.rebuilt),
            "argument": self.argument,
            "template": None if self.template is None else outline(self.template),
            "ranges": self.ranges,
            "seen": self.seen,
            "unread": self.unread,
            "reason": self.reason,
        }
        body = base64.b64encode(zlib.compress(json.dumps(fields).encode())).decode()
        return f"{FORMAT} {VERSION} {body}"

    @classmethod
    def decode(cls, origin: str) -> "Dependence | None":
        """Undo encode. The origin of a problem from elsewhere gives None."""
        if not origin.startswith(FORMAT + " "):
            return None
        try:
            _, version, body = origin.split(" ")
            newer = int(version) > VERSION
            f = {} if newer else json.loads(zlib.decompress(base64.b64decode(body)))
        except (ValueError, zlib.error):
            raise InputError(
                "the problem's origin is damaged: write it again"
            ) from None
        if newer:
            raise InputError("a newer neur2sp wrote this problem: upgrade neur2sp")
        numbers = by_cell(f["numbers"])
        return cls(
            Linear(f["maximize"], f["integer"], numbers, f["first"], f["probability"]),
            by_cell(f["slopes"]),
            by_cell(f["rebuilt"]),
            f["argument"],
            None if f["template"] is None else from_outline(f["template"]),
            {name: (low, high) for name, (low, high) in f["ranges"].items()},
            f["seen"],
            f["unread"],
            f["reason"],
        )


def listed(cells: dict[Cell, Any]) -> list[list[Any]]:
    return [[*cell, value] for cell, value in cells.items()]


def by_cell(entries: Iterable[list[Any]]) -> dict[Cell, Any]:
    return {(row, column): value for row, column, value in entries}
