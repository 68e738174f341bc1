"""The command's answers. Each field of the JSON is an attribute."""

from collections.abc import Iterator, Mapping
from typing import Any, get_type_hints

from .names import members, suffixed_members


class Decision(dict[str, Any]):
    """The first stage's values by name, as in decision["flow[Leeds,3]"].

    The name of an indexed variable gives its values by index, as in
    decision["flow"]["Leeds", 3].
    """

    def __missing__(self, base: str) -> dict[Any, float]:
        if isinstance(base, str):
            found = list(members(base, self)) or list(suffixed_members(base, self))
            if found:
                return {index: self[name] for index, name in found}
        raise KeyError(base)


class Record(Mapping[str, Any]):
    """A JSON object. A declared field that the command left out is None."""

    json: dict[str, Any]

    def __init__(self, fields: dict[str, Any]) -> None:
        self.json = fields

    def __getitem__(self, name: str) -> Any:
        value = self.json[name]
        if name == "decision" and isinstance(value, dict):
            return Decision(value)
        return wrap(value)

    def __iter__(self) -> Iterator[str]:
        return iter(self.json)

    def __len__(self) -> int:
        return len(self.json)

    def __getattr__(self, name: str) -> Any:
        # Copying and unpickling ask for attributes before there are any.
        if name != "json" and not name.startswith("_"):
            if name in self.json:
                return self[name]
            if name in get_type_hints(type(self)):
                return None
        raise AttributeError(f"the answer has no field {name!r}")

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *self.json})

    def __repr__(self) -> str:
        fields = (
            f"{name}={value!r}"
            for name, value in self.json.items()
            if value is not None and not isinstance(value, list | dict)
        )
        return f"{type(self).__name__}({', '.join(fields)})"


def wrap(value: Any) -> Any:
    if isinstance(value, dict):
        return Record(value)
    if isinstance(value, list):
        return [wrap(item) for item in value]
    return value


class Answer(Record):
    """What every command reports. Objectives are in the problem's own sense."""

    problem: str
    sense: str
    scenarios: int
    status: str
    # The true objective, which a solve has only with verify=True.
    objective: float | None


class Decided(Answer):
    """An answer with a decision, unless none was found."""

    decision: Decision | None
    # Proven for these scenarios. The gap is a fraction of the objective.
    bound: float | None
    gap: float | None
    seconds: float


class Run(Decided):
    """The answer of `neur2sp run`."""

    id: str
    labels: int
    source: str
    methods: list[Record]
    certificate: Record | None
    out: str
    files: list[str]


class Solution(Decided):
    """The answer of `neur2sp solve`."""

    # The model's estimate, and its gap on scenario sets that it was not trained on.
    predicted: float | None
    expected_gap: float | None
    solves: int
    true_status: str | None
    warnings: list[str]


class Extensive(Decided):
    """The answer of `neur2sp extensive`."""

    trace: list[Record]


class Evaluation(Answer):
    """The answer of `neur2sp evaluate`."""

    first_stage: float | None
    expected_recourse: float | None
    cvar: float | None
    quantiles: list[Record] | None
    failure: Record | None
