"""Run mpi-sppy's hub and spokes on HiGHS, and offer each incumbent and bound.

Arguments: those of peer_hedging.py, the gap, and "xbar" or "shuffle".

The hub is progressive hedging, with a linearised proximal term and the rho of Watson
and Woodruff. A Lagrangian spoke gives bounds. The incumbent spoke tries the mean
decision, or the subproblems' own in turn. Each of the three has a third of the ranks.
A spoke offers what it finds at once, without waiting for the hub's next iteration.
"""

import sys
from pathlib import Path
from typing import Any

from mpisppy.cylinders.lagrangian_bounder import LagrangianOuterBound
from mpisppy.spin_the_wheel import WheelSpinner
from mpisppy.utils import cfg_vanilla as vanilla
from mpisppy.utils.config import Config
from peer_hedging import (
    DEFAULT_RHO,
    SUBPROBLEM_GAP,
    read_listing,
    subproblem,
    unlink_shared_memory,
)
from referee import finish, offer


class Bounding(LagrangianOuterBound):
    def send_bound(self, value: float) -> None:
        super().send_bound(value)
        if self.cylinder_rank == 0:
            offer(None, bound=value)


def offering(spoke: Any) -> Any:
    """An incumbent spoke that also offers each better decision."""

    class Offering(spoke):
        def send_bound(self, value: float) -> None:
            super().send_bound(value)
            if self.cylinder_rank == 0:
                model = next(iter(self.opt.local_scenarios.values()))
                # mpi-sppy keeps pairs of a variable and its value, by the former's id.
                best = model._mpisppy_data.best_solution_cache._dict
                offer([best[id(v)][1] for v in model.first_stage], value)

    return Offering


def configure(gap: float) -> Any:
    cfg = Config()
    cfg.popular_args()
    cfg.two_sided_args()
    cfg.ph_args()
    cfg.lagrangian_args()
    cfg.xhatshuffle_args()
    cfg.xhatxbar_args()
    cfg.dynamic_rho_args()
    cfg.sep_rho_args()
    cfg.solver_name = "appsi_highs"
    # The subproblems' own gaps widen the bound's, on both sides.
    cfg.solver_options = f"mip_rel_gap={min(SUBPROBLEM_GAP, gap / 4)} threads=1"
    cfg.max_iterations = sys.maxsize - 1
    cfg.default_rho = DEFAULT_RHO
    cfg.linearize_proximal_terms = True
    cfg.rel_gap = gap
    # The spokes must go on after the hub's subproblems agree.
    cfg.intra_hub_conv_thresh = -1.0
    return cfg


def main(listing: Path, first: int, gap: float, incumbents: str) -> None:
    unlink_shared_memory()
    names, keywords = read_listing(listing, first)
    cfg = configure(gap)
    common = cfg, subproblem, None, names
    hub = vanilla.ph_hub(*common, scenario_creator_kwargs=keywords)
    vanilla.add_sep_rho(hub, cfg)
    outer = vanilla.lagrangian_spoke(*common, scenario_creator_kwargs=keywords)
    outer["spoke_class"] = Bounding
    make = vanilla.xhatxbar_spoke if incumbents == "xbar" else vanilla.xhatshuffle_spoke
    inner = make(*common, scenario_creator_kwargs=keywords)
    inner["spoke_class"] = offering(inner["spoke_class"])
    WheelSpinner(hub, [outer, inner]).spin()
    # All ranks have met at a barrier, so none has an offer left.
    finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), float(sys.argv[3]), sys.argv[4])
