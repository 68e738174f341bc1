"""Reads a table file into rows for the user's function.

The command reads the numbers, so that a file means the same here as it does there,
with its decimal commas, percentages and summary rows. This module finds the header
and the columns of text, which the command has no use for.
"""

import codecs
import csv
import gzip
import importlib
import math
import re
import tempfile
from pathlib import Path
from typing import Any

from . import command
from .data import Row
from .errors import InputError, listing, warn
from .problemfile import write_stub
from .progress import WARNING, Relay
from .scenarios import ScenarioSet, is_probability

DELIMITERS = ";,\t|"
# A number as a spreadsheet shows it. Dates and times do not match.
NUMBER = re.compile(r"[^\w:/]*\d([\d.,'\s]*\d)?\.?([eE][-+]?\d+)?[^\w:/]*")
DOTTED_DATE = re.compile(r"\d{1,2}\.\d{1,2}\.(\d{2}|\d{4})")
WORDS = {"true": True, "false": False, "": math.nan}
PANDAS_READERS = {".xlsx": "read_excel", ".parquet": "read_parquet"}


def read_table(path: Path) -> ScenarioSet:
    try:
        header, *cells = read_cells(path) or [[]]
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except ImportError as error:
        raise InputError(
            f"a function's {path.suffix} table needs pandas: {error}"
        ) from None
    # R gives its row names no heading.
    if cells and all(len(row) == len(header) + 1 for row in cells) and cells[0][-1]:
        header = ["", *header]
    columns: dict[str, list[Any]] = {
        name: [row[j] if j < len(row) else "" for row in cells]
        for j, name in enumerate(header)
        if name and not is_probability(name)
    }
    numeric = [name for name, column in columns.items() if is_numeric(column)]
    if not numeric:
        raise InputError(
            f"{path} does not start with a header over columns of numbers: "
            "read it with pandas, and give the DataFrame"
        )
    text = [name for name in columns if name not in numeric]
    numbers = read_numbers(path, numeric, text)
    if text and len(numbers) != len(cells):
        warn(f"{path} has rows that are not scenarios, so {listing(text)} is left out")
        columns = {name: columns[name] for name in numeric}
    for name in columns.keys() & text:
        columns[name] = [WORDS.get(cell.lower(), cell) for cell in columns[name]]
    for j, name in enumerate(numeric):
        columns[name] = [int(r[j]) if r[j].is_integer() else r[j] for r in numbers]
    rows = [
        Row(zip(columns, r, strict=True)) for r in zip(*columns.values(), strict=True)
    ]
    weighted = any(map(is_probability, header))
    return ScenarioSet(rows, [row[-1] for row in numbers] if weighted else None)


def is_numeric(column: list[str]) -> bool:
    """Most of its cells are numbers, so that the command names any that is not."""
    count = sum(
        bool(NUMBER.fullmatch(c)) and not DOTTED_DATE.fullmatch(c) for c in column
    )
    return 2 * count > len(column)


def read_cells(path: Path) -> list[list[str]]:
    """The rows that are not empty, as text."""
    if path.suffix.lower() in PANDAS_READERS:
        pandas = importlib.import_module("pandas")
        frame = getattr(pandas, PANDAS_READERS[path.suffix.lower()])(path)
        header = [re.sub(r"^Unnamed: \d+$", "", str(name)) for name in frame.columns]
        cells = frame.astype(object).where(frame.notna(), "")
        rows: Any = [header, *cells.itertuples(index=False)]
    else:
        # NumPy writes its header as a comment.
        lines = decode(path).removeprefix("# ").splitlines(keepends=True)
        first = next((line for line in lines if line.strip()), "")
        unquoted = re.sub(r'"[^"]*"|\[[^\]]*\]', "", first)
        delimiter = max(DELIMITERS, key=unquoted.count)
        if delimiter not in unquoted and len("".join(lines[-1:]).split()) > 1:
            delimiter = " "
        rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    stripped = ([str(cell).strip() for cell in row] for row in rows)
    return [row for row in stripped if any(row)]


def decode(path: Path) -> str:
    data = path.read_bytes()
    if path.suffix.lower() == ".gz":
        data = gzip.decompress(data)
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")


def read_numbers(path: Path, names: list[str], text: list[str]) -> list[list[float]]:
    """Each scenario's values of these columns, and then its probability.

    The command exports them, for a problem that has just these parameters.
    """
    with tempfile.TemporaryDirectory(prefix="neur2sp-") as folder:
        stub = Path(folder, "the-model.json")
        write_stub(stub, names)
        options = {"scenarios": path, "out": Path(folder, "out")}
        relay = Relay(progress=False, warnings=False)
        files = command.call("export", str(stub), options, relay)["files"]
        with open(files[-1], newline="", encoding="utf-8") as file:
            _, *rows = csv.reader(file)
    for line in relay.recent:
        # The command says that it does not read the text, but the function may.
        if line.startswith(WARNING) and not any(f'"{name}"' in line for name in text):
            warn(line.removeprefix(WARNING))
    return [[float(cell) for cell in row] for row in rows]
