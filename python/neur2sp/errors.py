"""What the package raises and warns of."""

import sys
import warnings
from collections.abc import Iterable
from pathlib import Path
from types import FrameType

NAMES_SHOWN = 10


class Error(Exception):
    """The command failed, and this is its message."""


class InputError(Error, ValueError):
    """The arguments, the model or the data are at fault."""


class Notice(UserWarning):
    """Something was assumed or left out, or an answer needs care."""


def warn(message: str) -> None:
    """Issue a Notice from the line that called into this package."""
    package = Path(__file__).parent
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and Path(frame.f_code.co_filename).is_relative_to(package):
        frame = frame.f_back
        level += 1
    warnings.warn(message, Notice, stacklevel=level)


def listing(names: Iterable[str]) -> str:
    """Quote the first few names."""
    every = list(names)
    text = ", ".join(map(repr, every[:NAMES_SHOWN]))
    more = len(every) - NAMES_SHOWN
    return f"{text} and {more} more" if more > 0 else text
