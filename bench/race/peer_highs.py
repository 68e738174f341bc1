"""Solve an extensive form with HiGHS, and offer each incumbent and bound.

Arguments: the MPS file, the number of first-stage columns, which come first,
the gap, and "default" or "ipm".
"""

import sys
from typing import Any

import highspy
from referee import Bounds, finish, offer


def main(path: str, first: int, gap: float, method: str) -> None:
    def improved(event: Any) -> None:
        found = event.data_out
        offer(found.mip_solution[:first], found.objective_function_value)

    solver = highspy.Highs()
    solver.setOptionValue("log_to_console", False)
    solver.setOptionValue("mip_rel_gap", gap)
    if method == "ipm":
        solver.setOptionValue("solver", "ipm")
        # Only the decision and its value are wanted, and no basis.
        solver.setOptionValue("run_crossover", "choose")
    if solver.readModel(path) == highspy.HighsStatus.kError:
        sys.exit(f"HiGHS cannot read {path}")
    bounds = Bounds()
    solver.cbMipImprovingSolution.subscribe(improved)
    solver.cbMipInterrupt.subscribe(lambda e: bounds.offer(e.data_out.mip_dual_bound))
    solver.run()
    if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        sys.exit(f"HiGHS ended with {solver.getModelStatus()}")
    objective, info = solver.getObjectiveValue(), solver.getInfo()
    linear = info.mip_node_count < 0
    bound = objective if linear else info.mip_dual_bound
    offer(solver.getSolution().col_value[:first], objective, bound)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]), sys.argv[4])
    finish()
