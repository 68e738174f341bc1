"""A parcel carrier books vans each evening, before it knows the next day's volumes.

Once the day is known, the vans' minutes are shared out among the zones, and a courier
takes the rest at that day's price. Bad weather makes each van's working day worth less.
All the numbers are made up.
"""

from typing import Any

import pyomo.environ as pyo

ZONES = ["centre", "north", "east", "south", "west", "rural"]
# The minutes that a parcel takes, from each depot to each zone.
MINUTES = {
    "Harbour": dict(zip(ZONES, [3.0, 5.5, 3.2, 4.4, 6.0, 9.0], strict=True)),
    "Airport": dict(zip(ZONES, [4.2, 3.1, 4.6, 6.2, 4.8, 7.0], strict=True)),
    "Ring Road": dict(zip(ZONES, [3.8, 5.8, 5.2, 3.0, 3.9, 7.5], strict=True)),
    "Mill Lane": dict(zip(ZONES, [4.6, 4.2, 6.4, 5.0, 3.1, 5.5], strict=True)),
}
DAY_RATE = {"Harbour": 230, "Airport": 205, "Ring Road": 215, "Mill Lane": 190}
DEPOTS = list(DAY_RATE)
BAYS, FLEET, SHIFT_MINUTES, FUEL_PER_MINUTE = 20, 60, 450, 0.08


def build(day: dict[str, Any]) -> pyo.ConcreteModel:
    m = pyo.ConcreteModel()
    m.vans = pyo.Var(DEPOTS, domain=pyo.Integers, bounds=(0, BAYS))
    m.carried = pyo.Var(DEPOTS, ZONES, domain=pyo.NonNegativeReals)
    m.courier = pyo.Var(ZONES, domain=pyo.NonNegativeReals)

    m.fleet = pyo.Constraint(expr=sum(m.vans.values()) <= FLEET)
    busy = {d: sum(MINUTES[d][z] * m.carried[d, z] for z in ZONES) for d in DEPOTS}
    m.shift = pyo.Constraint(DEPOTS)
    for d in DEPOTS:
        m.shift[d] = busy[d] <= SHIFT_MINUTES * day["pace"] * m.vans[d]
    m.delivered = pyo.Constraint(ZONES)
    for z in ZONES:
        m.delivered[z] = sum(m.carried[:, z]) + m.courier[z] >= day[z]

    m.cost = pyo.Objective(
        expr=sum(DAY_RATE[d] * m.vans[d] + FUEL_PER_MINUTE * busy[d] for d in DEPOTS)
        + day["courier_price"] * sum(m.courier.values())
    )
    return m
