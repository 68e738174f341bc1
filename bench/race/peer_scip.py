"""Solve an SMPS instance with SCIP at its defaults, and offer each incumbent and bound.

Arguments: the .smps list, "extensive" or "benders", the gap, and the first-stage
columns.
"""

import sys
from typing import Any

from pyscipopt import SCIP_EVENTTYPE, Model
from referee import Bounds, finish, offer


def main(path: str, method: str, gap: float, names: list[str]) -> None:
    model = Model()
    model.hideOutput()
    model.setParam("reading/storeader/usebenders", method == "benders")
    model.setParam("limits/gap", gap)
    model.readProblem(path)
    wanted = set(names)
    columns = {v.name: v for v in model.getVars() if v.name in wanted}

    def offer_best(*_: Any) -> None:
        best = model.getBestSol()
        x = [model.getSolVal(best, columns[name]) for name in names]
        # A Benders master's objective may hold only an estimate of the recourse.
        offer(x, None if method == "benders" else model.getSolObjVal(best))

    model.attachEventHandlerCallback(offer_best, [SCIP_EVENTTYPE.BESTSOLFOUND])
    bounds = Bounds()
    model.attachEventHandlerCallback(
        lambda *_: bounds.offer(model.getDualbound()),
        [SCIP_EVENTTYPE.DUALBOUNDIMPROVED],
    )
    model.optimize()
    if model.getStatus() not in ("optimal", "gaplimit"):
        sys.exit(f"SCIP ended with {model.getStatus()}")
    offer_best()
    offer(None, bound=model.getDualbound())


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), sys.argv[4:])
    finish()
