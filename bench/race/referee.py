"""The peers' side of the exchange that referee.go describes."""

import json
import sys
from collections.abc import Iterable


def offer(x: Iterable[float], objective: float | None = None) -> None:
    """Hand in a first-stage decision, and wait while it is evaluated."""
    message = {"x": [float(value) for value in x], "objective": objective}
    print("OFFER", json.dumps(message), flush=True)
    if not sys.stdin.readline():
        sys.exit("the race has ended")
