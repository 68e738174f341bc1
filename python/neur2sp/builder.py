"""Calls the user's function, and finds the first stage of the model that it returns."""

import functools
import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from . import libraries
from .errors import InputError, listing
from .linear import Linear
from .names import indexed, select, split_patterns

Build = Callable[..., Any]
# Names or patterns, or a function from the model to its first-stage variables.
FirstStage = str | Iterable[str] | Callable[[Any], Any]


@dataclass
class Builder:
    build: Build
    first_stage: FirstStage | None = None

    def __post_init__(self) -> None:
        if isinstance(self.first_stage, str):
            self.first_stage = split_patterns(self.first_stage)
        elif isinstance(self.first_stage, Iterable):
            self.first_stage = list(self.first_stage)

    def __call__(self, data: Any) -> Linear:
        """Build one scenario's model. Its first stage is empty if nothing names one."""
        model, returned = self.build(data), None
        if isinstance(model, tuple) and len(model) == 2:
            model, returned = model
        reader = libraries.read(model)
        linear = reader.linear
        if isinstance(returned, Mapping):
            returned = rename(reader, returned)
        if returned is not None:
            linear.first = list(columns(reader, returned))
        if callable(self.first_stage):
            linear.first = list(columns(reader, self.first_stage(model)))
        elif self.first_stage is not None:
            linear.first = list(columns(reader, self.first_stage))
        linear.first = list(dict.fromkeys(linear.first))
        return linear

    @property
    def function(self) -> Any:
        function = self.build
        while isinstance(function, functools.partial):
            function = function.func
        return function

    @property
    def name(self) -> str:
        """The name of the function's file, or in a notebook of the function."""
        with suppress(TypeError):
            stem = Path(inspect.getfile(self.function)).stem
            if stem.isidentifier():
                return stem
        return getattr(self.function, "__name__", "model").strip("<>")

    @property
    def argument(self) -> str:
        """What the function calls its data, which names data that has no names."""
        with suppress(ValueError, StopIteration):
            return next(iter(inspect.signature(self.build).parameters))
        return "data"

    def scenario_names(self, count: int) -> list[str]:
        """Ask an mpi-sppy model's module for its scenarios' names."""
        module = getattr(self.function, "__globals__", {})
        if "scenario_names_creator" not in module:
            raise InputError(
                f"a function has no distribution to draw {count} scenarios from: "
                "give their data, or their names"
            )
        return list(module["scenario_names_creator"](count))


def require_first_stage(linear: Linear) -> None:
    if not linear.first:
        bases = dict.fromkeys(name.partition("[")[0] for name in linear.integer)
        raise InputError(
            "say with first_stage= which variables are decided before the scenario "
            f"is known. The model has {listing(bases)}"
        )


def columns(reader: libraries.Reader, chosen: Any) -> Iterator[str]:
    """Resolve patterns, variables and collections of them."""
    if isinstance(chosen, str):
        known = reader.linear.integer
        yield from [chosen] if chosen in known else select(chosen, known)
        return
    names = reader.names(chosen)
    if names is not None:
        yield from names
    elif isinstance(chosen, Iterable) and not hasattr(chosen, "ctype"):
        for part in chosen.values() if isinstance(chosen, Mapping) else chosen:
            yield from columns(reader, part)
    else:
        raise InputError(f"the first stage holds {chosen}, which is not a variable")


def rename(reader: libraries.Reader, named: Mapping[str, Any]) -> list[str]:
    """Call the variables in {"open": {"New York": v}} by those names and indices.

    PuLP keeps no indices, and changes the blanks and hyphens in names.
    """
    new: dict[str, str] = {}

    def visit(base: str, index: tuple[Any, ...], part: Any) -> None:
        names = reader.names(part)
        if names is None and isinstance(part, Mapping | list | tuple):
            items = part.items() if isinstance(part, Mapping) else enumerate(part)
            for key, inner in items:
                visit(base, (*index, key), inner)
        elif names and len(names) == 1 and not names[0].endswith("]"):
            new[names[0]] = indexed(base, index) if index else base
        else:
            new.update((name, name) for name in columns(reader, part))

    for base, part in named.items():
        visit(base, (), part)
    linear = reader.linear
    integer = {new.get(name, name): flag for name, flag in linear.integer.items()}
    if len(integer) < len(linear.integer):
        raise InputError(f"the names {listing(named)} clash with other variables'")
    linear.integer = integer
    linear.numbers = {
        (row, new.get(column, column)): value
        for (row, column), value in linear.numbers.items()
    }
    return list(new.values())
