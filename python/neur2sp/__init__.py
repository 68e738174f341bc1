"""Two-stage stochastic programs, solved by the neur2sp command.

    result = neur2sp.run(build, history, first_stage="vans", out="out")
    today = neur2sp.load("out/best.model").solve(forecast)

Keywords are the command's flags, and attributes the fields of its JSON.
"""

from .api import Model, evaluate, extensive, load, run, write_problem
from .errors import Error, InputError, Notice
from .results import Decision, Evaluation, Extensive, Record, Run, Solution

__all__ = [
    "Decision",
    "Error",
    "Evaluation",
    "Extensive",
    "InputError",
    "Model",
    "Notice",
    "Record",
    "Run",
    "Solution",
    "evaluate",
    "extensive",
    "load",
    "run",
    "write_problem",
]
