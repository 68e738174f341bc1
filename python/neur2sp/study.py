"""Builds the scenarios' models, and makes a parameter of each number that differs."""

from collections.abc import Iterable

from .builder import Builder, require_first_stage
from .data import Columns
from .dependence import Dependence
from .linear import Cell, Linear, parameter_name
from .names import unused
from .progress import Relay
from .scenarios import ScenarioSet, Table
from .tabulate import build_each, probabilities


class Study:
    """The scenarios' models, as differences from what is known of them so far."""

    def __init__(self, builder: Builder, scenarios: ScenarioSet, relay: Relay) -> None:
        self.builder, self.scenarios, self.relay = builder, scenarios, relay
        self.items = scenarios.items
        self.rows: list[Columns] = [{} for _ in self.items]
        self.found = Dependence(Linear(), argument=builder.argument)
        self.misfits: dict[int, dict[Cell, float]] = {}
        self.stated: dict[int, float | None] = {}
        # The numbers that are not affine, in the order that they were found.
        self.irregular: dict[Cell, None] = {}

    def start(self) -> None:
        ((_, base),) = build_each(self.builder, {0: self.items[0]}, self.relay)
        require_first_stage(base)
        self.found.model = base
        self.misfits[0], self.stated[0] = {}, base.probability

    def check(self, chosen: Iterable[int]) -> None:
        items = {k: self.items[k] for k in chosen if k not in self.misfits}
        for k, model in build_each(self.builder, items, self.relay):
            self.found.absorb(model)
            self.misfits[k] = self.found.misfits(model, self.rows[k])
            self.stated[k] = model.probability
            self.irregular.update(dict.fromkeys(self.misfits[k]))

    def finish(self) -> tuple[Dependence, Table]:
        """Make the irregular numbers parameters, and list every scenario's values."""
        found, count = self.found, len(self.items)
        if found.reason or found.model.probability is not None:
            self.check(range(count))
        taken = {"scenario", "probability", *found.ranges}
        for cell in self.irregular:
            found.rebuilt[cell] = unused(parameter_name(cell), taken)
            taken.add(found.rebuilt[cell])
        numbers = [
            {cell: found.predict(cell, row) for cell in found.rebuilt}
            | self.misfits.get(k, {})
            for k, row in enumerate(self.rows)
        ]
        for cell in found.rebuilt:
            found.slopes.pop(cell, None)
            found.model.numbers[cell] = numbers[0][cell]
        values = list(map(found.values, self.rows, numbers))
        stated = [self.stated.get(k) for k in range(count)]
        weights = probabilities(self.scenarios, stated)
        return found, Table(found.parameters, values, weights)


def list_numbers(
    builder: Builder, scenarios: ScenarioSet, relay: Relay
) -> tuple[Dependence, Table]:
    """Build every scenario, and ask nothing of how its numbers came about."""
    study = Study(builder, scenarios, relay)
    study.found.reason = "the scenarios were given by name"
    study.start()
    return study.finish()
