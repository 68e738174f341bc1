from datetime import date
from typing import Any

import numpy as np
import pandas as pd
import pytest

from neur2sp import Decision
from neur2sp.names import indexed

INDICES = [
    *(3, "3", -1, "-1", "007", 2.5, "2.5", None, "None", "", " a", "New York"),
    *("a,b", "a]", "it's", 'say "x"', "back\\slash", "line\nbreak", "Zürich"),
    *(date(2025, 1, 2), "2025-01-02", pd.Timestamp("2025-01-02 03:00", tz="UTC")),
    *((1, "1"), ("a", "b,c", 2), (np.int64(4), np.str_("d"))),
]


def test_an_index_comes_back_with_its_type() -> None:
    values = {index: float(k) for k, index in enumerate(INDICES)}
    decision = Decision({indexed("x", index): v for index, v in values.items()})
    decision["x[1].inner[2]"] = decision["xx[1]"] = -1.0
    assert decision["x"] == values
    assert decision["x[1].inner"] == {2: -1}


@pytest.mark.parametrize(
    ("name", "index"), [("x_4", 4), ("x_Leeds", "Leeds"), ("x_(1,_'a')", (1, "a"))]
)
def test_suffixes_are_indices(name: str, index: Any) -> None:
    assert Decision({name: 1.0})["x"] == {index: 1.0}


def test_an_unknown_name_is_a_key_error() -> None:
    with pytest.raises(KeyError):
        Decision({"xy": 1.0})["x"]
