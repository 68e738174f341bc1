"""Sees one scenario's data, however it is nested, as a row of named columns.

{"price": 3, "yield": {"wheat": 2.5}} has the columns price and yield[wheat].
"""

import copy
import dataclasses
import importlib
import sys
from collections.abc import Mapping
from typing import Any, NoReturn

from .errors import InputError
from .names import indexed, read_index, spell_index

Columns = dict[str, Any]
Path = tuple[Any, ...]


class Row(dict[Any, Any]):
    """A table's row. Its values are attributes too."""

    def __getattr__(self, name: str) -> Any:
        if name not in self:
            raise AttributeError(f"the scenarios have no column {name!r}")
        return self[name]


class Absent:
    """Stands in for a column's value. Any use of it fails, but for making a name."""

    def __init__(self, column: str) -> None:
        self.column = column

    def __repr__(self) -> str:
        return self.column

    def refuse(self, *_: Any) -> NoReturn:
        raise InputError(f"the function needs the column {self.column!r}")

    __eq__ = __ne__ = __lt__ = __le__ = __gt__ = __ge__ = refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = refuse
    __bool__ = __float__ = __hash__ = refuse


def is_a(value: Any, module: str, kind: str) -> bool:
    """Test for a library's type without importing the library."""
    return module in sys.modules and isinstance(
        value, getattr(sys.modules[module], kind)
    )


def is_array(value: Any) -> bool:
    return is_a(value, "numpy", "ndarray") and value.ndim > 0


def is_pandas(value: Any) -> bool:
    return is_a(value, "pandas", "Series") or is_a(value, "pandas", "DataFrame")


def named_parts(data: Any) -> list[tuple[Any, Any]] | None:
    if isinstance(data, Mapping) or is_pandas(data):
        return list(data.items())
    if isinstance(data, tuple) and hasattr(data, "_fields"):
        return list(zip(data._fields, data, strict=True))
    if dataclasses.is_dataclass(data):
        return [
            (f.name, getattr(data, f.name)) for f in dataclasses.fields(data) if f.init
        ]
    return None


def parts(data: Any) -> list[tuple[Any, Any]] | None:
    """The keys and contents of a container, and None for a single value."""
    if isinstance(data, float | int | str):
        return None
    named = named_parts(data)
    if named is None and (isinstance(data, list | tuple) or is_array(data)):
        return list(enumerate(data))
    return named


def with_parts(data: Any, new: list[tuple[Any, Any]]) -> Any:
    """A container like data, with other contents."""
    values = [value for _, value in new]
    if isinstance(data, dict):
        twin = copy.copy(data)
        for key, value in new:
            twin[key] = value
        return twin
    if isinstance(data, Mapping):
        return Row(new)
    if is_a(data, "pandas", "Series"):
        return type(data)(values, index=data.index, name=data.name)
    if is_a(data, "pandas", "DataFrame"):
        return type(data)(dict(new), columns=data.columns)
    if is_array(data):
        return sys.modules["numpy"].array(values)
    if hasattr(data, "_make"):
        return data._make(values)
    if isinstance(data, list | tuple):
        return type(data)(values)
    return dataclasses.replace(data, **dict(new))


def label_name(label: Any) -> str:
    """The column name of a table's label, or of a key at the top of the data."""
    if isinstance(label, tuple) and len(label) > 1 and isinstance(label[0], str):
        return indexed(label[0], label[1:])
    return label if isinstance(label, str) else spell_index(label)


def column_name(path: Path) -> str:
    base = label_name(path[0])
    return indexed(base, path[1:]) if path[1:] else base


def root(data: Any, argument: str) -> Path:
    """Data with no names of its own goes by that of the function's argument."""
    return (argument,) if named_parts(data) is None else ()


def flatten(data: Any, argument: str) -> Columns:
    columns: Columns = {}

    def visit(path: Path, value: Any) -> None:
        inner = parts(value)
        for key, part in inner or []:
            visit((*path, key), part)
        if inner is None:
            name = column_name(path)
            if name in columns:
                raise InputError(f"the data has {name!r} twice")
            number = is_a(value, "numpy", "number") or is_a(value, "numpy", "bool_")
            columns[name] = value.item() if number else value

    visit(root(data, argument), data)
    return columns


def refill(template: Any, argument: str, columns: Columns) -> Any:
    """A copy of the template in which these columns have new values."""

    def visit(path: Path, value: Any) -> Any:
        inner = parts(value)
        if inner is None:
            return columns.get(column_name(path), value)
        return with_parts(value, [(k, visit((*path, k), part)) for k, part in inner])

    return visit(root(template, argument), template)


def outline(data: Any) -> Any:
    """The nesting of data, as JSON, with 0 for each value."""
    inner = parts(data)
    if inner is None:
        return 0
    contents = [outline(part) for _, part in inner]
    if named_parts(data) is None:
        return ["array" if is_array(data) else "list", contents, []]
    kind = type(data).__name__ if is_pandas(data) else "row"
    return [kind, contents, [spell_index(key) for key, _ in inner]]


def from_outline(nesting: Any) -> Any:
    """A template with that nesting. A Row stands in for a class of the user's."""
    if nesting == 0:
        return 0
    kind, contents, keys = nesting
    values = [from_outline(part) for part in contents]
    if kind == "list":
        return values
    if kind == "array":
        return importlib.import_module("numpy").array(values)
    row = Row(zip(map(read_index, keys), values, strict=True))
    if kind == "row":
        return row
    return getattr(importlib.import_module("pandas"), kind)(dict(row))
