"""Works out a Dependence by building the user's model.

Moving one column at a time from the first scenario gives each number's slopes. The
other scenarios, and made-up ones in and beyond their range, then check those slopes.
A number that fails any check is rebuilt for every scenario.
"""

import logging
import math
import random
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date, time, timedelta
from numbers import Integral, Real
from typing import Any

from .builder import Builder
from .data import Absent, Columns, flatten, refill
from .dependence import Dependence, as_label, is_number
from .errors import InputError, listing, warn
from .linear import COST, Cell, Linear, describe, is_bound
from .progress import Relay
from .scenarios import ScenarioSet, Table, is_probability
from .study import Study, list_numbers

# Past this many scenarios, a sample and each column's extremes check the slopes.
MAX_CHECKED = 2000
# Past these counts, probing the columns would take longer than it saves.
MAX_COLUMNS, MAX_CONSTANTS = 2000, 100
# How many scenarios check a column that never varied, or that seems unread.
MAX_WITNESSES = 16
# How many made-up scenarios lie within the data's range, and how many beyond it.
MADE_UP = 6
# A step of this share is no round number, so that rounding in the function shows.
GOLDEN = (math.sqrt(5) - 1) / 2
# The rounding in one of the model's numbers, relative to its size.
NOISE = 4 * sys.float_info.epsilon


@contextmanager
def quietly() -> Iterator[None]:
    """Hide what the libraries say of data that the user never gave."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    finally:
        logging.disable(before)


def simplest(value: float, error: float) -> float:
    """The shortest decimal within error of value, so that a slope of 1 is exactly 1."""
    if abs(value) <= error:
        return 0.0
    rounded = (float(f"{value:.{digits}g}") for digits in range(1, 18))
    return next(short for short in rounded if abs(short - value) <= error)


def widen(low: float, high: float) -> tuple[float, float]:
    """Double a range on each side, but keep its sign, and keep a share below one."""
    span = high - low
    below = max(low - span, low / 2) if low >= 0 else low - span
    above = min(high + span, high / 2) if high <= 0 else high + span
    if low >= 0 and high <= 1:
        above = min(above, (high + 1) / 2)
    return below, above


def is_missing(value: Any) -> bool:
    return type(value).__name__ in ("NAType", "NaTType") or (
        isinstance(value, float) and math.isnan(value)
    )


def is_plain(value: Any) -> bool:
    """Whether a value's text tells it from every other."""
    return value is None or isinstance(value, Real | str | date | time | timedelta)


def learn(
    builder: Builder, scenarios: ScenarioSet, relay: Relay
) -> tuple[Dependence, Table]:
    """Keep the user's columns as parameters, as far as the model is affine in them."""
    if are_names(scenarios.items):
        return list_numbers(builder, scenarios, relay)
    probe = Probe(builder, scenarios, relay)
    probe.run()
    found, table = probe.finish()
    if found.reason:
        warn(
            f"{found.reason}, so the model is rebuilt for each scenario. The answers "
            "are as exact, but to decide later, give load() the function as build="
        )
    elif found.ranges:
        checked = f"{len(probe.misfits)} of {len(scenarios.items)} scenarios"
        relay.say(
            f"The model is affine in {listing(found.ranges)}: checked on {checked}"
        )
    return found, table


def are_names(items: list[Any]) -> bool:
    """Whether these only name or number the scenarios, whose data the function has."""
    if all(isinstance(item, str) for item in items):
        return True
    numbered = all(isinstance(item, Integral) for item in items)
    return numbered and any(items == [*range(k, k + len(items))] for k in (0, 1))


class Probe(Study):
    def run(self) -> None:
        found = self.found
        self.rows = [flatten(item, found.argument) for item in self.items]
        self.base = self.rows[0]
        self.rng = random.Random(0)
        # The columns that never varied, but are parameters.
        self.constants: list[str] = []
        # A copy, in case the function changes its data.
        found.template = refill(self.items[0], found.argument, {})
        self.start()
        if any(row.keys() != self.base.keys() for row in self.rows):
            found.reason, found.template = "the scenarios' data differ in form", None
            return
        columns = {name: [row[name] for row in self.rows] for name in self.base}
        found.unread = [name for name in columns if is_probability(name)]
        numeric = [
            name
            for name, values in columns.items()
            if name not in found.unread and all(map(is_number, values))
        ]
        varying = [name for name in numeric if len(set(columns[name])) > 1]
        constant = [name for name in numeric if len(set(columns[name])) == 1]
        if len(varying) > MAX_COLUMNS:
            found.reason = f"the data has more than {MAX_COLUMNS} columns"
            return
        for name in sorted(columns.keys() - {*numeric, *found.unread}):
            self.read_label(name, columns[name])
        self.fit(varying, columns)
        self.witnesses = self.find_witnesses(columns)
        self.check(self.sample())
        self.check_made_up()
        for name in constant:
            if len(constant) > MAX_CONSTANTS or not self.fit_constant(name):
                found.seen[name] = [as_label(self.base[name])]
        self.confirm_unread(columns)
        if self.irregular and not found.reason:
            cell = next(iter(self.irregular))
            found.reason = f"{describe(cell)} is not affine in the data"
        if found.reason:
            self.drop_idle_columns()

    def attempt(self, columns: Columns) -> Linear | None:
        """Build the model of made-up data, which the function is free to refuse."""
        with suppress(Exception), quietly():
            model = self.builder(
                refill(self.found.template, self.found.argument, columns)
            )
            self.found.absorb(model)
            return model
        return None

    def changes(self, name: str, value: Any) -> dict[Cell, float] | None:
        """The numbers that move when one column of the first scenario does."""
        model = self.attempt({name: value})
        return None if model is None else self.found.misfits(model, self.base)

    def is_unread(self, name: str) -> bool:
        if self.changes(name, Absent(name)) != {}:
            return False
        self.found.unread.append(name)
        return True

    def confirm_unread(self, columns: dict[str, list[Any]]) -> None:
        """The function may read a column only in other scenarios than the first."""
        found = self.found
        doubtful = [name for name in found.unread if not is_probability(name)]
        for k in self.witnesses[:MAX_WITNESSES]:
            if not doubtful or self.ignores(doubtful, self.rows[k]):
                continue
            for name in [n for n in doubtful if not self.ignores([n], self.rows[k])]:
                doubtful.remove(name)
                found.unread.remove(name)
                self.record_values(name, columns[name])

    def ignores(self, names: list[str], row: Columns) -> bool:
        return self.holds(row | {name: Absent(name) for name in names})

    def holds(self, columns: Columns) -> bool:
        """Whether the function takes this data, and gives what the slopes predict."""
        model = self.attempt(columns)
        if model is None:
            return False
        misfits = self.found.misfits(model, self.base | columns)
        return misfits.keys() <= self.irregular.keys()

    def read_label(self, name: str, values: list[Any]) -> None:
        """Record a column that has no slope, such as a date or a day's name."""
        if not self.is_unread(name):
            self.record_values(name, values)

    def record_values(self, name: str, values: list[Any]) -> None:
        for k, value in enumerate(values):
            if is_missing(value):
                raise InputError(f"scenario {k + 1} has no value for {name!r}")
        if not all(map(is_plain, values)):
            self.found.reason = f"{name!r} is neither a number nor text"
        self.found.seen[name] = list(dict.fromkeys(map(as_label, values)))

    def fit(self, varying: list[str], columns: dict[str, list[Any]]) -> None:
        found = self.found
        steps = {}
        for done, name in enumerate(varying):
            self.relay.draw(f"Probing the model: {done}/{len(varying)} columns")
            start, low, high = self.base[name], min(columns[name]), max(columns[name])
            switch = set(columns[name]) == {0, 1}
            farthest = high if high - start > start - low else low
            value = farthest if switch else start + GOLDEN * (farthest - start)
            moved = self.changes(name, value)
            if moved is None:
                self.read_label(name, columns[name])
            elif moved or not self.is_unread(name):
                steps[name] = (value - start, moved)
                found.ranges[name] = (0, 1) if switch else widen(low, high)
                if switch:
                    found.seen[name] = [0, 1]
        self.add_slopes(steps)

    def add_slopes(self, steps: dict[str, tuple[float, dict[Cell, float]]]) -> None:
        """Fit the numbers that each column's step moved."""
        found = self.found
        cells = (cell for _, moved in steps.values() for cell in moved)
        at_base = {cell: found.predict(cell, self.base) for cell in cells}
        for name, (step, moved) in steps.items():
            for cell, value in moved.items():
                start = at_base[cell]
                if math.isinf(start) or math.isinf(value):
                    self.irregular[cell] = None
                    continue
                error = NOISE * max(abs(start), abs(value)) / abs(step)
                slope = simplest((value - start) / step, error)
                found.slopes.setdefault(cell, {})[name] = slope
        for cell, start in at_base.items():
            if cell in found.slopes:
                slopes = found.slopes[cell].items()
                terms = [start, *(-slope * self.base[name] for name, slope in slopes)]
                error = NOISE * sum(map(abs, terms))
                found.model.numbers[cell] = simplest(math.fsum(terms), error)

    def sample(self) -> list[int]:
        every = range(len(self.items))
        if (
            len(every) <= MAX_CHECKED
            or self.found.seen.keys() - self.found.ranges.keys()
        ):
            return list(every)
        return sorted({*self.rng.sample(every, MAX_CHECKED), *self.witnesses})

    def find_witnesses(self, columns: dict[str, list[Any]]) -> list[int]:
        """Scenarios that show each label, and each column's least and most."""
        every = range(len(self.items))
        chosen: list[int] = []
        for name in self.found.seen:
            chosen += {as_label(columns[name][k]): k for k in every}.values()
        for name in self.found.ranges:
            chosen += (f(every, key=columns[name].__getitem__) for f in (min, max))
        return list(dict.fromkeys(chosen))

    def check_made_up(self) -> None:
        """A few scenarios may lie on a line by chance, and later ones beyond them."""
        found, rng = self.found, self.rng
        ranges = found.ranges
        points = [
            {name: ends[side] for name, ends in ranges.items()} for side in (0, 1)
        ]
        for _ in range(MADE_UP):
            corner = {name: rng.choice(ends) for name, ends in ranges.items()}
            mixed = {name: self.between(name) for name in ranges}
            points += [corner, mixed]
        for point in points if ranges else []:
            model = self.attempt(point)
            if model is not None:
                misfits = found.misfits(model, self.base | point)
                self.irregular.update(dict.fromkeys(misfits))

    def between(self, name: str) -> Any:
        one, other = (self.rng.choice(self.rows)[name] for _ in range(2))
        return one if name in self.found.seen else self.rng.uniform(one, other)

    def fit_constant(self, name: str) -> bool:
        """Make a column that never varied a parameter, if that costs nothing.

        It would if the model were not affine in it, or if a part of the first stage
        then had to move to the second.
        """
        found, start = self.found, self.base[name]
        if isinstance(start, bool):
            return self.is_unread(name)
        near, far = (start * GOLDEN, start / GOLDEN) if start else (GOLDEN, 1 - GOLDEN)
        if 0 < start <= 1:
            far = start * GOLDEN**2
        moved = self.changes(name, near)
        if not moved:
            return moved is not None and self.is_unread(name)
        moved = {cell: v for cell, v in moved.items() if cell not in self.irregular}
        ends = [*moved.values(), *(found.predict(cell, self.base) for cell in moved)]
        if self.touches_first_stage(moved) or any(map(math.isinf, ends)):
            return False
        numbers = dict(found.model.numbers)
        slopes = {cell: dict(terms) for cell, terms in found.slopes.items()}
        found.ranges[name] = (min(start, near, far), max(start, near, far))
        self.add_slopes({name: (near - start, moved)})
        rows = [self.rows[k] for k in self.witnesses[:MAX_WITNESSES]]
        together = {other: found.ranges[other][0] for other in self.constants}
        if all(self.holds(row | together | {name: far}) for row in [self.base, *rows]):
            self.constants.append(name)
            return True
        for cell in moved:
            found.model.numbers[cell] = numbers.get(cell, 0.0)
        found.slopes = slopes
        del found.ranges[name]
        return False

    def touches_first_stage(self, cells: Iterable[Cell]) -> bool:
        found = self.found
        first = set(found.model.first)
        late = {row for row, _ in [*found.slopes, *self.irregular]}
        late |= {
            row for row, column in found.model.numbers if column and column not in first
        }
        for cell in cells:
            row, column = cell
            if row == COST or is_bound(cell):
                if column in first and cell not in found.slopes:
                    return True
            elif row not in late:
                return True
        return False

    def drop_idle_columns(self) -> None:
        """A column that moves only rebuilt numbers need not be a parameter too."""
        found = self.found
        regular = (s for cell, s in found.slopes.items() if cell not in self.irregular)
        self.check(range(len(self.items)))
        used = {name for slopes in regular for name in slopes}
        found.ranges = {name: r for name, r in found.ranges.items() if name in used}
