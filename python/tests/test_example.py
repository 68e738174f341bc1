"""The manual's example is the one in examples/, and its answers are the optima."""

import re
import runpy
from pathlib import Path

import pandas as pd
import pytest

from reference import optimum

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "parcels"


def test_the_manual_quotes_the_example() -> None:
    source = "".join(path.read_text() for path in EXAMPLE.glob("*.py"))
    page = (ROOT / "docs" / "own-problems.md").read_text()
    blocks = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    assert blocks
    for block in blocks:
        for excerpt in re.split(r" *\.\.\.\n", block):
            assert excerpt in source


@pytest.mark.filterwarnings("error::neur2sp.Notice")
def test_the_example(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(EXAMPLE)
    build = runpy.run_path(str(EXAMPLE / "train.py"))["build"]
    daily = runpy.run_path(str(EXAMPLE / "daily.py"))
    days = pd.read_csv(EXAMPLE / "forecast.csv").to_dict("records")
    assert daily["model"].columns == list(days[0])
    want = optimum(build, days, ["vans"])
    assert daily["plan"].objective == pytest.approx(want, rel=1e-3)
    assert daily["plan"].bound <= want * (1 + 1e-9)
    assert daily["standing"].objective > want
