"""The peers' side of the exchange that referee.go describes."""

import fcntl
import json
import math
from collections.abc import Iterable

OFFERS = 3  # the file descriptor
# A bound is offered again once it has risen by this share, far below any gap to prove.
RISE = 1e-7
# SCIP's infinity.
HUGE = 1e20


def finite(value: float | None) -> float | None:
    return None if value is None or not abs(value) < HUGE else value


def offer(
    x: Iterable[float] | None,
    objective: float | None = None,
    bound: float | None = None,
) -> None:
    """Hand in a first-stage decision, a bound on the optimum, or both."""
    values = None if x is None else [float(value) for value in x]
    send({"x": values, "objective": finite(objective), "bound": finite(bound)})


def finish() -> None:
    """Say that the method has ended by itself."""
    send({"last": True})


def send(message: dict[str, object]) -> None:
    # The lock keeps the lines of several MPI ranks apart.
    with open(__file__) as lock, open(OFFERS, "w", closefd=False) as offers:
        fcntl.flock(lock, fcntl.LOCK_EX)
        print(json.dumps(message), file=offers)


class Bounds:
    """Offers a solver's bound whenever it has risen."""

    def __init__(self) -> None:
        self.offered = -math.inf

    def offer(self, bound: float) -> None:
        if bound - self.offered > RISE * abs(bound):
            self.offered = bound
            offer(None, bound=bound)
