"""Writes an indexed name as text, such as flow[Leeds,3], and reads its index back.

The text alone keeps the index's types, so a model file needs nothing beside it. A
string is quoted only where it would read as something else.
"""

import ast
import re
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from numbers import Integral, Real
from typing import Any

from .errors import InputError, listing

BARE = r"""[^,\[\]'"]+"""
ITEM = re.compile(rf"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|{BARE}""")
CONSTANTS = {"None": None, "True": True, "False": False}
# Models repeat a few indices many times over.
ITEMS_CACHED = 1 << 16


def indexed(base: str, index: Any) -> str:
    return f"{base}[{spell_index(index)}]"


def spell_index(index: Any) -> str:
    if isinstance(index, tuple):
        return ",".join(map(spell_index, index))
    return spell(index)


@lru_cache(ITEMS_CACHED, typed=True)
def spell(item: Any) -> str:
    if item is None or isinstance(item, bool):
        return str(item)
    if isinstance(item, Integral):
        return str(int(item))
    if isinstance(item, Real):
        return repr(float(item))
    if isinstance(item, date):
        return item.isoformat()
    text = str.__str__(item) if isinstance(item, str) else str(item)
    bare = re.fullmatch(BARE, text) and text == text.strip() and text.isprintable()
    return text if bare and read(text) == text else repr(text)


def read(text: str) -> Any:
    """Undo spell."""
    if text[0] in "'\"":
        with suppress(SyntaxError, ValueError):
            return ast.literal_eval(text)
    for parse in (int, float, date.fromisoformat, datetime.fromisoformat):
        with suppress(ValueError):
            value = parse(text)
            if spell(value) == text:
                return value
    return CONSTANTS.get(text, text)


def read_index(text: str) -> Any:
    """Undo spell_index. Raise ValueError for text that it did not write."""
    items = ITEM.findall(text)
    if not items or ",".join(items) != text:
        raise ValueError(text)
    index = tuple(map(read, items))
    return index if len(index) > 1 else index[0]


def members(base: str, names: Iterable[str]) -> Iterator[tuple[Any, str]]:
    """Give the index and the name of each base[index]."""
    for name in names:
        if name.startswith(base + "[") and name.endswith("]"):
            with suppress(ValueError):
                yield read_index(name[len(base) + 1 : -1]), name


def suffixed_members(base: str, names: Iterable[str]) -> Iterator[tuple[Any, str]]:
    """The same for base_index, as PuLP and the built-in problems write it."""
    for name in names:
        suffix = name.removeprefix(base + "_")
        if suffix and suffix != name:
            index = read(suffix)
            if suffix.startswith("("):
                with suppress(SyntaxError, ValueError):
                    index = ast.literal_eval(suffix.replace(",_", ","))
            yield index, name


def split_patterns(text: str) -> list[str]:
    """Cut at the commas that are outside brackets."""
    found = re.findall(r"(?:\[[^\]]*\]|\([^)]*\)|[^,])+", text)
    return [pattern.strip() for pattern in found]


def select(pattern: str, names: Iterable[str]) -> list[str]:
    """Find a name, every index of a name, or what * and ? match."""
    every = list(names)
    wild = re.escape(pattern).replace(r"\*", ".*").replace(r"\?", ".")
    matcher = re.compile(rf"{wild}(\[.*\])?")
    found = [name for name in every if matcher.fullmatch(name)]
    if not found:
        bases = dict.fromkeys(name.partition("[")[0] for name in every)
        raise InputError(
            f"first_stage: {pattern!r} matches no variable. The model has "
            f"{listing(bases)}, and * stands for any text"
        )
    return found


def unused(name: str, taken: Container[str]) -> str:
    """Number the name, if that is needed to tell it from those taken."""
    candidate, count = name, 1
    while candidate in taken:
        count += 1
        candidate = f"{name}_{count}"
    return candidate
