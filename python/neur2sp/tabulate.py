"""Turns scenarios into a table of a problem's parameters, by its Dependence."""

import sys
from collections.abc import Iterator, Mapping
from typing import Any

from .builder import Builder
from .data import Absent, Columns, Row, flatten, named_parts, outline, refill
from .dependence import Dependence, as_label, is_number
from .errors import InputError, listing, warn
from .linear import Cell, Linear, describe
from .progress import Relay
from .scenarios import ScenarioSet, Table, is_probability, normalize

# Two statements of a probability agree within this.
SAME_PROBABILITY = 1e-6


class Misfit(InputError):
    """A scenario changes a number in a way that the problem has no parameter for."""


class MissingColumns(InputError):
    """The scenarios lack some of the data that the model was built from."""


def build_each(
    builder: Builder, items: Mapping[int, Any], relay: Relay
) -> Iterator[tuple[int, Linear]]:
    """Build each scenario's model. An error says which scenario it came from."""
    try:
        for done, (k, item) in enumerate(items.items()):
            relay.draw(f"Building the model: {done}/{len(items)} scenarios")
            try:
                model = builder(Row(item) if type(item) in (dict, Row) else item)
            except InputError as error:
                raise InputError(f"scenario {k + 1}: {error}") from None
            except Exception as error:
                if sys.version_info >= (3, 11):
                    error.add_note(
                        f"neur2sp was building the model of scenario {k + 1}"
                    )
                raise
            yield k, model
    finally:
        relay.draw("")


def probabilities(
    scenarios: ScenarioSet, stated: list[float | None]
) -> list[float] | None:
    """Those given with the scenarios, or else those that their models state."""
    if all(probability is None for probability in stated):
        return scenarios.probabilities
    count = len(stated)
    own = [1 / count if probability is None else probability for probability in stated]
    if scenarios.probabilities is None:
        return normalize(own, count, "the models' _mpisppy_probability")
    pairs = zip(stated, scenarios.probabilities, strict=True)
    if any(p is not None and abs(p - q) > SAME_PROBABILITY for p, q in pairs):
        warn("the probabilities that were given replace the models' own")
    return scenarios.probabilities


def tabulate(
    known: Dependence,
    scenarios: ScenarioSet,
    builder: Builder | None,
    relay: Relay,
    build_all: bool = False,
) -> Table:
    """Read the parameters off the data, and build the models that must be built.

    With a builder, the first scenario and any beyond the checked ranges are built
    too, which shows a function that has changed and slopes that no longer hold.
    """
    rows = read_columns(known, scenarios)
    reason = known.reason
    if known.model.probability is not None and scenarios.probabilities is None:
        reason = reason or "the model states each scenario's probability"
    seen = {name: set(values) for name, values in known.seen.items()}
    items = {}
    beyond: set[str] = set()
    for k, row in enumerate(rows):
        why = reason or unseen(seen, row)
        if why and builder is None:
            raise InputError(
                f"{why}, so the model must be built for these scenarios: "
                "give load() its function as build="
            )
        outside = [
            n for n, (low, high) in known.ranges.items() if not low <= row[n] <= high
        ]
        beyond.update(outside)
        if builder and (why or build_all or k == 0 or outside):
            items[k] = data_for(known, scenarios.items[k], row)
    if beyond and builder is None:
        warn(
            f"the model is taken to be affine in {listing(sorted(beyond))} beyond the "
            "range that was checked: to check it, give load() its function as build="
        )
    numbers: dict[int, dict[Cell, float]] = {}
    stated: list[float | None] = [None] * len(rows)
    for k, model in build_each(builder, items, relay) if builder else []:
        known.check_shape(model)
        numbers[k], stated[k] = known.misfits(model, rows[k]), model.probability
        for cell, value in numbers[k].items():
            if cell not in known.rebuilt:
                raise Misfit(
                    f"scenario {k + 1} makes {describe(cell)} {value:.15g}, where the "
                    f"model that was trained has {known.predict(cell, rows[k]):.15g}: "
                    "train again, with such scenarios among the others"
                )
    values = [known.values(row, numbers.get(k, {})) for k, row in enumerate(rows)]
    return Table(known.parameters, values, probabilities(scenarios, stated))


def read_columns(known: Dependence, scenarios: ScenarioSet) -> list[Columns]:
    """Flatten the scenarios, under the names that their columns had in training."""
    if known.template is None:
        return [{} for _ in scenarios.items]
    names = list(flatten(known.template, known.argument))
    spellings = {fold(name): name for name in names} | {name: name for name in names}
    # A column that never varied keeps its value, unless it is given.
    usual = {name: seen[0] for name, seen in known.seen.items() if len(seen) == 1}
    optional = {*usual, *known.unread}
    needed = [name for name in names if name not in optional]
    rows: list[Columns] = []
    extra: set[str] = set()
    for k, item in enumerate(scenarios.items):
        given = flatten(item, known.argument)
        if named_parts(item) is None:
            given = by_position(k, list(given.values()), [names, needed])
        row = dict(usual)
        for name, value in given.items():
            row[spellings.get(name) or spellings.get(fold(name), name)] = value
        missing = [name for name in needed if name not in row]
        if missing:
            raise MissingColumns(
                f"scenario {k + 1} lacks the columns {listing(missing)}; "
                f"it has {listing(given)}"
            )
        for name in known.ranges:
            if not is_number(row[name]):
                raise InputError(f"scenario {k + 1} has {row[name]!r} for {name!r}")
        extra.update(name for name in row if name not in spellings)
        rows.append(row)
    extra = {name for name in extra if not is_probability(name)} - {"scenario"}
    if extra:
        warn(f"the model was trained without {listing(sorted(extra))}: not read")
    return rows


def fold(name: str) -> str:
    return name.strip().lower()


def by_position(k: int, values: list[Any], choices: list[list[str]]) -> Columns:
    """Name an array's values by the first list of columns that is as long."""
    for names in choices:
        if len(names) == len(values):
            return dict(zip(names, values, strict=True))
    raise InputError(
        f"scenario {k + 1} has {len(values)} values, where the columns are "
        f"{listing(choices[0])}: an array has a row for each scenario"
    )


def unseen(seen: dict[str, set[Any]], row: Columns) -> str:
    for name, values in seen.items():
        if as_label(row[name]) not in values:
            return f"{name!r} was never {row[name]!r} in training"
    return ""


def data_for(known: Dependence, item: Any, row: Columns) -> Any:
    """A scenario in the form that the function took in training."""
    if known.template is None:
        return item
    if outline(item) == outline(known.template):
        return item
    absent = {name: Absent(name) for name in known.unread}
    return refill(known.template, known.argument, absent | row)
