"""Learn from the history, once. The models go to out/parcels."""

from pathlib import Path

import pandas as pd

import neur2sp
from parcels import build

HERE = Path(__file__).parent

history = pd.read_csv(HERE / "history.csv")
run = neur2sp.run(build, history, first_stage="vans", effort="quick", out="out/parcels")
print(f"A standing order of {run.decision} costs {run.objective:.2f} a day")
