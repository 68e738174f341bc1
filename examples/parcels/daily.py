"""Book tomorrow's vans. This needs only the model file, and neither Pyomo nor build."""

from pathlib import Path

import pandas as pd

import neur2sp

HERE = Path(__file__).parent

model = neur2sp.load("out/parcels/best.model")
forecast = pd.read_csv(HERE / "forecast.csv")
plan = model.solve(forecast, verify=True)
if plan.decision is None:
    raise SystemExit("no booking is feasible")
for depot, vans in plan.decision["vans"].items():
    print(f"{depot:10} {vans:2.0f} vans")
print(f"Expected cost {plan.objective:.2f}, where none can be below {plan.bound:.2f}")

standing = model.evaluate("out/parcels/decision.json", forecast)
print(f"The standing order would cost {standing.objective:.2f}")
