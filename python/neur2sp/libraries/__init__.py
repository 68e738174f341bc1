"""Readers of the modelling libraries' models. Each is imported only when it is met."""

from typing import Any, Protocol

from ..errors import InputError
from ..linear import Linear


class Reader(Protocol):
    """A model that has been read."""

    linear: Linear

    def names(self, variable: Any) -> list[str] | None:
        """The columns of one of the library's variables, and None for anything else."""


def read(model: Any) -> Reader:
    libraries = {kind.__module__.partition(".")[0] for kind in type(model).__mro__}
    if "pyomo" in libraries:
        from .pyomo import PyomoReader

        return PyomoReader(model)
    if "pulp" in libraries:
        from .pulp import PulpReader

        return PulpReader(model)
    if "linopy" in libraries:
        from .linopy import LinopyReader

        return LinopyReader(model)
    raise InputError(
        "the function must return a Pyomo, PuLP or linopy model, "
        f"not {type(model).__name__}"
    )
