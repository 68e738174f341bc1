"""Minimise one surrogate by enumerating its integer decisions in NumPy.

Reads the task that peer.go describes from standard input, and writes the answer.
"""

import json
import statistics
import sys
import time
from typing import Any

import numpy as np

TOLERANCE = 1e-6
# The decisions go through the network in blocks whose activations stay in the cache.
BLOCK = 512


def feasible_points(task: dict[str, Any]) -> Any:
    """List the integer points within the bounds that meet every row."""
    lower = np.ceil([c["lower"] - TOLERANCE for c in task["columns"]])
    upper = np.floor([c["upper"] + TOLERANCE for c in task["columns"]])
    points = np.zeros((1, 0))
    for low, high in zip(lower, upper, strict=True):
        values = np.arange(low, high + 1)
        column = np.tile(values, len(points))
        points = np.column_stack([np.repeat(points, len(values), axis=0), column])
    for row in task["rows"]:
        terms = row["terms"] or []
        activity = points[:, [t["col"] for t in terms]] @ [t["coef"] for t in terms]
        low = -np.inf if row["lower"] is None else row["lower"] - TOLERANCE
        high = np.inf if row["upper"] is None else row["upper"] + TOLERANCE
        points = points[(activity >= low) & (activity <= high)]
    return points


def recourse(task: dict[str, Any], points: Any) -> Any:
    """Give the network's mean output at each point."""
    first, *later = task["weights"]
    # What the decision gives each hidden unit is the same in every scenario.
    from_decision = points @ np.vstack([first, task["skips"]]).T
    inputs = np.empty_like(from_decision)
    total = np.zeros(len(points))
    for p, bias in zip(task["probabilities"], task["biases"], strict=True):
        np.add(from_decision, bias[:-1], out=inputs)
        hidden = inputs[:, : len(first)]
        np.maximum(hidden, 0, out=hidden)
        start = len(first)
        for w in later[:-1]:
            hidden = np.maximum(hidden @ w.T + inputs[:, start : start + len(w)], 0)
            start += len(w)
        total += p * (hidden @ later[-1][0] + bias[-1])
    return total


def minimise(task: dict[str, Any]) -> float:
    """Give the least first-stage cost plus prediction."""
    points = feasible_points(task)
    values = points @ [c.get("cost", 0) for c in task["columns"]]
    for start in range(0, len(points), BLOCK):
        values[start : start + BLOCK] += recourse(task, points[start : start + BLOCK])
    return float(task["offset"] + values.min())


def main() -> None:
    """Time the enumeration alone, as the median of several."""
    task = json.load(sys.stdin)
    task["weights"] = [np.array(w) for w in task["weights"]]
    task["skips"] = np.array(task["skips"]).reshape(-1, len(task["columns"]))
    task["biases"] = np.array(task["biases"])
    seconds = []
    for _ in range(task["repeats"]):
        start = time.perf_counter()
        objective = minimise(task)
        seconds.append(time.perf_counter() - start)
    solve = statistics.median(seconds)
    json.dump({"optimal": True, "objective": objective, "solve": solve}, sys.stdout)


if __name__ == "__main__":
    main()
