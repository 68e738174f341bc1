"""Run mpi-sppy's progressive hedging on HiGHS, with one MPI rank for each core.

Arguments: a list of subproblems (an MPS file's stem and a probability on each line),
and the number of first-stage columns, which come first.

HiGHS solves no MIQP, so the proximal term is linearised, which is exact for binary
columns. Rho is proportional to each column's cost. After each pass it offers the
mean decision and the subproblem's decision nearest to it, as mpi-sppy's xhatxbar
and xhatclosest would, but without paying for their evaluation.
"""

import re
import sys
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import pyomo.environ as pyo
from mpi4py import MPI
from mpisppy.extensions.extension import Extension
from mpisppy.opt.ph import PH
from mpisppy.utils import sputils
from referee import finish, offer

# A good decision does not need its subproblems solved much closer than this.
SUBPROBLEM_GAP = 0.005
# Rho for a column that costs nothing.
DEFAULT_RHO = 1.0


def finite(bound: float) -> float | None:
    return None if np.isinf(bound) else bound


def subproblem(
    name: str, folder: Path, first: int, probabilities: dict[str, float]
) -> Any:
    """Read one subproblem into Pyomo."""
    reader = highspy.Highs()
    reader.silent()
    if reader.readModel(str(folder / f"{name}.mps")) == highspy.HighsStatus.kError:
        sys.exit(f"HiGHS cannot read {name}")
    lp = reader.getLp()
    model = pyo.ConcreteModel(name)
    model.z = pyo.Var(range(lp.num_col_))
    z = list(model.z.values())
    for v, lower, upper in zip(z, lp.col_lower_, lp.col_upper_):
        v.bounds = finite(lower), finite(upper)
    for v, kind in zip(z, lp.integrality_):
        if kind == highspy.HighsVarType.kInteger:
            v.domain = pyo.Binary if v.bounds == (0, 1) else pyo.Integers

    matrix = lp.a_matrix_
    start, index, value = matrix.start_, matrix.index_, matrix.value_
    terms: list[list[Any]] = [[] for _ in range(lp.num_row_)]
    for j, v in enumerate(z):
        for at in range(start[j], start[j + 1]):
            terms[index[at]].append(value[at] * v)
    model.rows = pyo.ConstraintList()
    for lower, row, upper in zip(lp.row_lower_, terms, lp.row_upper_):
        if row:
            model.rows.add((finite(lower), pyo.quicksum(row), finite(upper)))

    costs = [float(c) for c in lp.col_cost_]
    priced = [c * v for c, v in zip(costs, z)]
    model.cost = pyo.Objective(expr=lp.offset_ + pyo.quicksum(priced))
    model.first_stage = z[:first]
    model.rhos = [(id(v), abs(c) or DEFAULT_RHO) for c, v in zip(costs, z[:first])]
    sputils.attach_root_node(model, pyo.quicksum(priced[:first]), z[:first])
    model._mpisppy_probability = probabilities[name]
    return model


class Offers(Extension):
    """Offers decisions once every subproblem has been solved."""

    def post_iter0(self) -> None:
        self.enditer()

    def enditer(self) -> None:
        local = [
            [s._mpisppy_probability, *(v.value for v in s.first_stage)]
            for s in self.opt.local_scenarios.values()
        ]
        gathered = self.opt.mpicomm.gather(local)
        if self.opt.cylinder_rank == 0:
            table = np.vstack(gathered)
            decisions = table[:, 1:]
            mean = table[:, 0] @ decisions
            offer(mean)
            offer(decisions[np.linalg.norm(decisions - mean, axis=1).argmin()])


def unlink_shared_memory() -> None:
    """Unlink the segments that our ranks have mapped, which a kill would leave."""
    MPI.COMM_WORLD.Barrier()
    maps = Path("/proc/self/maps")
    if maps.exists():
        for name in re.findall(r"/dev/shm/mpich_\w+", maps.read_text()):
            Path(name).unlink(missing_ok=True)


def read_listing(listing: Path, first: int) -> tuple[list[str], dict[str, Any]]:
    """The subproblems' names, and the other arguments of subproblem."""
    pairs = (line.split() for line in listing.read_text().splitlines())
    probabilities = {name: float(p) for name, p in pairs}
    folder = listing.parent
    keywords = {"folder": folder, "first": first, "probabilities": probabilities}
    return list(probabilities), keywords


def main(listing: Path, first: int) -> None:
    unlink_shared_memory()
    names, keywords = read_listing(listing, first)
    solver = {"mip_rel_gap": SUBPROBLEM_GAP, "threads": 1}
    options = {
        "solver_name": "appsi_highs",
        "solver_options_layers": [sputils.solver_options_layer("default", solver)],
        "PHIterLimit": sys.maxsize - 1,
        "defaultPHrho": DEFAULT_RHO,
        "convthresh": 1e-6,
        "linearize_proximal_terms": True,
        "verbose": False,
        "display_progress": False,
    }
    PH(
        options,
        names,
        subproblem,
        scenario_creator_kwargs=keywords,
        extensions=Offers,
        rho_setter=lambda model: model.rhos,
    ).ph_main(finalize=False)
    MPI.COMM_WORLD.Barrier()
    finish()


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
