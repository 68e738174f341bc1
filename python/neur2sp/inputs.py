"""Puts a problem and its scenarios into files, and names them for the command."""

import functools
import os
import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from numbers import Integral
from pathlib import Path
from typing import Any

from . import command, problemfile
from .builder import Build, Builder
from .data import flatten, named_parts
from .dependence import Dependence
from .errors import InputError
from .probe import learn
from .progress import Relay
from .scenarios import (
    ScenarioSet,
    Table,
    gather,
    is_frame,
    is_path,
    is_probability,
    write_frame,
)
from .study import list_numbers
from .tablefile import read_table
from .tabulate import Misfit, MissingColumns, by_position, tabulate

Options = dict[str, Any]
Probabilities = Iterable[float] | None

# These flags say how a problem is read, so that `inspect` needs them too.
READING = ("first_stage", "maximize", "siplib")
HAS_ORIGIN = re.compile(r"\.(model|json)(\.gz)?$", re.IGNORECASE)
STOCH_FILE = re.compile(r"\.(sto|stoch|stoc)(\.gz)?$", re.IGNORECASE)


def read(scenarios: Any, probabilities: Probabilities) -> ScenarioSet:
    if not is_path(scenarios):
        return gather(scenarios, probabilities)
    table = read_table(Path(scenarios))
    return table if probabilities is None else gather(table.items, probabilities)


class Function:
    """A problem that a function builds."""

    def __init__(self, build: Build, options: Options, relay: Relay) -> None:
        """Take from the options those that are not flags."""
        keywords = options.pop("scenario_creator_kwargs", None) or {}
        bound = functools.partial(build, **keywords)
        self.builder = Builder(bound, options.pop("first_stage", None))
        self.relay = relay

    def read(self, scenarios: Any, probabilities: Probabilities) -> ScenarioSet:
        if scenarios is None:
            raise InputError("a function needs scenarios= to build its model from")
        if isinstance(scenarios, Integral):
            scenarios = self.builder.scenario_names(int(scenarios))
        return read(scenarios, probabilities)

    def write(self, path: Path, scenarios: ScenarioSet, probe: bool) -> None:
        study = learn if probe else list_numbers
        known, table = study(self.builder, scenarios, self.relay)
        problemfile.write(path, self.builder.name, known, table)

    def write_both(self, path: Path, history: ScenarioSet, today: ScenarioSet) -> Table:
        """Write the problem of the history, and give today's table for it.

        It depends on the history alone if it can, so that its training is reused.
        """
        known, table = learn(self.builder, history, self.relay)
        try:
            wanted = tabulate(known, today, self.builder, self.relay, build_all=True)
        except Misfit:
            count = len(history.items) + len(today.items)
            both = ScenarioSet(history.items + today.items, [1 / count] * count)
            known, _ = learn(self.builder, both, self.relay)
            table = tabulate(known, history, self.builder, self.relay)
            wanted = tabulate(known, today, self.builder, self.relay)
        problemfile.write(path, self.builder.name, known, table)
        return wanted


class Named:
    """A problem that the command finds: a path or a built-in's name."""

    def __init__(
        self, name: str, options: Mapping[str, Any], builder: Builder | None = None
    ) -> None:
        self.name, self.builder = name, builder
        self.reading = {flag: options.get(flag) for flag in READING}

    @cached_property
    def description(self) -> dict[str, Any]:
        relay = Relay(progress=False, warnings=False)
        return command.call("inspect", self.name, self.reading, relay)

    @cached_property
    def dependence(self) -> Dependence | None:
        if not HAS_ORIGIN.search(self.name):
            return None
        return Dependence.decode(self.description.get("origin", ""))

    def scenarios(
        self, scenarios: Any, probabilities: Probabilities, path: Path, relay: Relay
    ) -> Any:
        """The value of the flag for these scenarios, which may be written at path."""
        stoch = is_path(scenarios) and STOCH_FILE.search(os.fspath(scenarios))
        if scenarios is None or isinstance(scenarios, Integral) or stoch:
            if probabilities is not None:
                raise InputError("probabilities= goes with a table of scenarios")
            return scenarios
        known = self.dependence
        # The command reads more forms of table, such as the long one.
        plain = probabilities is None and (known is None or is_plain(known))
        if plain and is_path(scenarios) and self.builder is None:
            return scenarios
        if known is not None:
            try:
                listed = read(scenarios, probabilities)
                return tabulate(known, listed, self.builder, relay).write(path)
            except MissingColumns:
                if not (plain and (is_frame(scenarios) or is_path(scenarios))):
                    raise
        if plain and is_path(scenarios):
            return scenarios
        if plain and is_frame(scenarios):
            return write_frame(scenarios, path)
        return self.table(read(scenarios, probabilities)).write(path)

    def table(self, scenarios: ScenarioSet) -> Table:
        """Take the data for the parameters: by name, or in the order of `inspect`."""
        rows: list[dict[str, Any]] = []
        for k, item in enumerate(scenarios.items):
            row = flatten(item, "data")
            if named_parts(item) is None:
                row = by_position(k, list(row.values()), [self.description["random"]])
            if rows and row.keys() != rows[0].keys():
                raise InputError(f"scenario {k + 1} has other columns than the first")
            rows.append(row)
        names = [name for name in rows[0] if not is_probability(name)]
        values = [[row[name] for name in names] for row in rows]
        return Table(names, values, scenarios.probabilities)


def is_plain(known: Dependence) -> bool:
    """Whether a table's numbers are all that there is to know of its scenarios."""
    return not (known.reason or known.seen) and known.model.probability is None
