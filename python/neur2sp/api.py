"""The functions that users call."""

import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from . import command
from .builder import Build, Builder, FirstStage
from .data import flatten, named_parts
from .errors import InputError
from .inputs import Function, Named, Options, Probabilities
from .progress import Relay
from .results import Evaluation, Extensive, Record, Run, Solution
from .scenarios import Scenarios, is_path

PathLike = str | os.PathLike[str]
# A path, a built-in's name, a loaded model, or a function from one scenario's data to
# its Pyomo, PuLP or linopy model.
Problem = PathLike | Build
# Values by name or by name and index, an answer that has a decision, or a file.
Choice = Mapping[str, Any] | PathLike

# Runs of earlier releases have no best.model.
MODEL_NAMES = ("best.model", "nn-p.model")


def run(
    problem: Problem,
    scenarios: Scenarios | None = None,
    *,
    first_stage: FirstStage | None = None,
    probabilities: Probabilities = None,
    train_scenarios: Scenarios | None = None,
    effort: str | None = None,
    out: PathLike | None = None,
    progress: bool = True,
    **flags: Any,
) -> Run:
    """Learn the problem's recourse, decide for the scenarios, and verify the decision.

    A function's model learns from train_scenarios, or else from the scenarios. Its
    first stage is named by first_stage, by mpi-sppy's root node, or by the function,
    if that returns (model, variables); scenario_creator_kwargs are passed on to it.
    Any other keyword is a flag of `neur2sp run`, as in time_limit="10m".
    """
    options = {"first_stage": first_stage, "effort": effort, "out": out, **flags}
    with job(progress) as this:
        subject = this.prepare(
            problem, scenarios, probabilities, options, train_scenarios, probe=True
        )
        return Run(this.call("run", subject, options))


def extensive(
    problem: Problem,
    scenarios: Scenarios | None = None,
    *,
    first_stage: FirstStage | None = None,
    probabilities: Probabilities = None,
    progress: bool = True,
    **flags: Any,
) -> Extensive:
    """Solve the extensive form, which is exact, and suits a few scenarios."""
    options = {"first_stage": first_stage, **flags}
    with job(progress) as this:
        subject = this.prepare(problem, scenarios, probabilities, options)
        return Extensive(this.call("extensive", subject, options))


def evaluate(
    problem: Problem,
    decision: Choice,
    scenarios: Scenarios | None = None,
    *,
    first_stage: FirstStage | None = None,
    probabilities: Probabilities = None,
    progress: bool = True,
    **flags: Any,
) -> Evaluation:
    """Give a decision's true objective, or the scenario and rows where it fails."""
    options = {"first_stage": first_stage, **flags}
    with job(progress) as this:
        options["decision"] = save_decision(decision, this.folder / "decision.json")
        subject = this.prepare(problem, scenarios, probabilities, options)
        return Evaluation(this.call("evaluate", subject, options))


def write_problem(
    path: PathLike,
    build: Build,
    scenarios: Scenarios,
    *,
    first_stage: FirstStage | None = None,
    probabilities: Probabilities = None,
    scenario_creator_kwargs: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> None:
    """Save a function's model as a problem file, which every command takes."""
    if not os.fspath(path).endswith(".json"):
        raise InputError(f"a problem file's name ends in .json, unlike {path}")
    options = {
        "first_stage": first_stage,
        "scenario_creator_kwargs": scenario_creator_kwargs,
    }
    function = Function(build, options, Relay(progress))
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    function.write(Path(path), function.read(scenarios, probabilities), probe=True)


class Model:
    """A trained model, as load returns it. It serves as a problem too."""

    def __init__(self, path: Path, build: Build | None = None) -> None:
        self.path = path.absolute()
        self._named = Named(str(self.path), {}, Builder(build) if build else None)
        # The parameters: the columns of a table, and the order of an array's.
        self.columns: list[str] = self._named.description["random"]

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        return f"Model({str(self.path)!r})"

    def solve(
        self,
        scenarios: Scenarios | None = None,
        *,
        probabilities: Probabilities = None,
        verify: bool | None = None,
        progress: bool = True,
        **flags: Any,
    ) -> Solution:
        """Decide for these scenarios. Only with verify is there a true objective.

        Any other keyword is a flag of `neur2sp solve`, as in cvar=0.9.
        """
        options = {"verify": verify, **flags}
        with job(progress) as this:
            subject = this.prepare(self, scenarios, probabilities, options)
            return Solution(this.call("solve", subject, options))

    def evaluate(
        self, decision: Choice, scenarios: Scenarios | None = None, **keywords: Any
    ) -> Evaluation:
        """Give a decision's true objective on the model's problem."""
        return evaluate(self, decision, scenarios, **keywords)


def load(model: PathLike | Run, build: Build | None = None) -> Model:
    """Open a model file, or the best model of a run or of its folder.

    build is the function that the model was trained from. It is needed only if the
    model's numbers are not affine in its data.
    """
    path = Path(model.out if isinstance(model, Run) else model)
    if not path.is_dir():
        return Model(path, build)
    # The folder may hold an earlier run's models too.
    files = model.files if isinstance(model, Run) else sorted(os.listdir(path))
    for name in [*MODEL_NAMES, *files]:
        if name in files and name.endswith(".model"):
            return Model(path / name, build)
    raise InputError(f"the run in {path} has no model")


class Job:
    """One call of the command, and the files that it reads."""

    def __init__(self, folder: Path, progress: bool) -> None:
        self.folder, self.relay = folder, Relay(progress)

    def call(self, name: str, subject: str, options: Options) -> dict[str, Any]:
        return command.call(name, subject, options, self.relay)

    def prepare(
        self,
        problem: Problem,
        scenarios: Any,
        probabilities: Probabilities,
        options: Options,
        history: Any = None,
        probe: bool = False,
    ) -> str:
        """Give the command's PROBLEM, and add the scenarios' flags to options."""
        table = self.folder / "scenarios.csv"
        if not callable(problem):
            named = name_problem(problem, options)
            options["scenarios"] = named.scenarios(
                scenarios, probabilities, table, self.relay
            )
            past = self.folder / "history.csv"
            options["train_scenarios"] = named.scenarios(
                history, None, past, self.relay
            )
            return named.name
        function = Function(problem, options, self.relay)
        path = self.folder / "problem.json"
        if history is None or scenarios is None:
            only = history if scenarios is None else scenarios
            function.write(path, function.read(only, probabilities), probe)
        else:
            today = function.read(scenarios, probabilities)
            wanted = function.write_both(path, function.read(history, None), today)
            options["scenarios"] = wanted.write(table)
        return str(path)


@contextmanager
def job(progress: bool) -> Iterator[Job]:
    with tempfile.TemporaryDirectory(prefix="neur2sp-") as folder:
        yield Job(Path(folder), progress)


def name_problem(problem: Any, options: Options) -> Named:
    if isinstance(problem, Model):
        return problem._named
    if not is_path(problem):
        raise InputError(
            "a problem is a path, a built-in's name, or a function that builds a "
            f"model from one scenario's data, not {type(problem).__name__}"
        )
    if callable(options.get("first_stage")):
        raise InputError("for a problem in files, first_stage holds names or patterns")
    return Named(os.fspath(problem), options)


def save_decision(decision: Any, path: Path) -> PathLike:
    if is_path(decision):
        return Path(decision)
    if isinstance(decision, Record):
        decision = decision.get("decision")
    if decision is None:
        raise InputError("there is no decision to evaluate")
    if named_parts(decision) is None:
        raise InputError("a decision gives each first-stage variable's value by name")
    try:
        path.write_text(json.dumps(flatten(decision, ""), allow_nan=False))
    except (TypeError, ValueError):
        raise InputError("a decision's values are finite numbers") from None
    return path
