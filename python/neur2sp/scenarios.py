"""Reads scenarios from a DataFrame, an array, a list or a file, and writes tables."""

import csv
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .data import Row, is_a, is_array, named_parts, parts
from .errors import InputError, warn

# A DataFrame, an array, a list with each scenario's data, a path or a count.
Scenarios = Iterable[Any] | str | os.PathLike[str] | int

PROBABILITY_NAMES = {"probability", "prob", "probabilities"}
# As in the command's tables, probabilities this near a sum of one are scaled to it,
# and without a word if rounding explains the difference.
SUM_SLACK, SUM_ROUNDING = 0.02, 0.0002
TOTAL_LABELS = {"all", "grand total", "sum", "total", "totals"}
MEAN_LABELS = {"average", "mean"}


@dataclass
class ScenarioSet:
    """Each scenario's data, as the user's function takes it."""

    items: list[Any]
    # None leaves them to the model, and otherwise equal.
    probabilities: list[float] | None


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike)


def is_frame(value: Any) -> bool:
    return is_a(value, "pandas", "DataFrame") or is_a(value, "polars", "DataFrame")


def is_probability(label: Any) -> bool:
    return isinstance(label, str) and label.strip().lower() in PROBABILITY_NAMES


def gather(scenarios: Any, probabilities: Iterable[float] | None) -> ScenarioSet:
    """List scenarios that are in memory. Given probabilities outrank their column."""
    items = list_items(scenarios)
    if not items:
        raise InputError("there are no scenarios")
    if probabilities is not None:
        weights = normalize(probabilities, len(items), "the probabilities")
        return ScenarioSet(items, weights)
    for label, _ in named_parts(items[0]) or []:
        if is_probability(label):
            column = (dict(named_parts(item) or []).get(label) for item in items)
            weights = normalize(column, len(items), f"the values of {label!r}")
            return ScenarioSet(items, weights)
    return ScenarioSet(items, None)


def list_items(scenarios: Any) -> list[Any]:
    if is_a(scenarios, "pandas", "DataFrame"):
        if not scenarios.columns.is_unique:
            twice = scenarios.columns[scenarios.columns.duplicated()][0]
            raise InputError(f"the scenarios have the column {twice!r} twice")
        rows = [Row(row) for row in scenarios.to_dict("records")]
        check_last_row(rows, scenarios.index[-1:])
        return rows
    if is_frame(scenarios):
        rows = [Row(row) for row in scenarios.to_dicts()]
        check_last_row(rows, [])
        return rows
    if isinstance(scenarios, Mapping):
        values = list(scenarios.values())
        if all(named_parts(v) and not is_a(v, "pandas", "Series") for v in values):
            return values
        lengths = {len(parts(v) or []) for v in values}
        if len(lengths) > 1 or 0 in lengths:
            raise InputError(
                "a dict of scenarios holds columns of one length, or a dict for each "
                "scenario: put a single scenario in a list"
            )
        return [Row(zip(scenarios, r, strict=True)) for r in zip(*values, strict=True)]
    if is_array(scenarios) and scenarios.dtype.kind == "f":
        scenarios = scenarios.astype(float)
    if not isinstance(scenarios, Iterable):
        raise InputError(
            "scenarios are a DataFrame, an array, a list or a path, "
            f"not {type(scenarios).__name__}"
        )
    return list(scenarios)


def check_last_row(rows: list[Row], labels: Iterable[Any]) -> None:
    """Keep a summary, such as pivot_table's margin, from passing for a scenario."""
    if len(rows) < 2:
        return
    *others, last = rows
    texts = [name for name, value in last.items() if isinstance(value, str)]
    own = [last[n] for n in texts if last[n] not in {str(r[n]) for r in others}]
    for label in [*labels, *own]:
        word = label.strip().lower() if isinstance(label, str) else None
        if word in TOTAL_LABELS:
            raise InputError(f"the last row, {label!r}, is a summary: leave it out")
        if word in MEAN_LABELS:
            warn(f"the last row, {label!r}, is taken for a scenario, not a summary")
    numeric = [n for n in last if all(isinstance(r[n], int | float) for r in rows)]
    sums = (math.isclose(last[n], sum(r[n] for r in others)) for n in numeric)
    if len(others) > 2 and any(last[name] for name in numeric) and all(sums):
        warn("the last row is the sum of the others, but is taken for a scenario")


def normalize(values: Iterable[Any], count: int, what: str) -> list[float]:
    try:
        weights = [float(value) for value in values]
    except (TypeError, ValueError):
        raise InputError(f"{what} must be numbers") from None
    if len(weights) != count:
        raise InputError(
            f"there are {count} scenarios but {len(weights)} probabilities"
        )
    for k, weight in enumerate(weights):
        if not weight >= 0:
            raise InputError(f"scenario {k + 1} has the probability {weight}")
    total = math.fsum(weights)
    if abs(total - 1) > SUM_SLACK:
        raise InputError(
            f"{what} sum to {total:.6g}, not 1: correct them, or give probabilities="
        )
    if abs(total - 1) > SUM_ROUNDING:
        warn(f"{what} sum to {total:.6g}, and are scaled to 1")
    return [weight / total for weight in weights]


@dataclass
class Table:
    """Scenarios as the command takes them, with a value for each parameter."""

    names: list[str]
    values: list[list[Any]]
    probabilities: Sequence[float] | None

    def write(self, path: Path) -> Path:
        count = len(self.values)
        weights = self.probabilities or [1 / count] * count
        # A label tells a row that happens to be the others' mean from a summary.
        extra = {
            "scenario": [f"s{k + 1}" for k in range(count)],
            "probability": weights,
        }
        if "scenario" in (name.lower() for name in self.names):
            del extra["scenario"]
        with path.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file)
            writer.writerow([*extra, *self.names])
            for k, row in enumerate(self.values):
                cells = (float(v) if isinstance(v, bool) else v for v in row)
                writer.writerow([*(column[k] for column in extra.values()), *cells])
        return path


def write_frame(frame: Any, path: Path) -> Path:
    """Save a DataFrame as it is, for the command to read by its own rules."""
    if not is_a(frame, "pandas", "DataFrame"):
        frame.write_csv(path)
        return path
    if frame.index.names == [None] and "scenario" not in frame.columns:
        frame = frame.rename_axis("scenario")
    frame.to_csv(path, index=any(frame.index.names))
    return path
