"""The package drives the real command: its flags, answers, errors and interrupts."""

import json
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
from datetime import timedelta
from importlib import metadata
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import neur2sp
from reference import LEAST, SEASONS, farm, optimum

ROOT = Path(__file__).parents[2]
BAKERY = ROOT / "examples" / "bakery"


def test_a_model_file_alone_keeps_names_and_columns(tmp_path: Path) -> None:
    today = [{"yield": 0.9, "quota": 4500}, {"yield": 1.1, "quota": 6000}]
    run = neur2sp.run(
        farm, today, train_scenarios=SEASONS, first_stage="acres", **LEAST
    )
    want = optimum(farm, today, ["acres"])
    assert run.objective == pytest.approx(want, rel=1e-4)
    assert (run.sense, run.scenarios, run.certificate) == ("max", 2, None)
    assert run.methods[0].name == run.json["methods"][0]["name"]
    assert pickle.loads(pickle.dumps(run)).decision["acres"] == run.decision["acres"]
    with pytest.raises(AttributeError, match="objectve"):
        _ = run.objectve

    shutil.copy(neur2sp.load(run), tmp_path / "copy.model")
    later = f"""
import neur2sp, sys
plan = neur2sp.load("copy.model").solve({today}, verify=True)
assert "pyomo" not in sys.modules and list(plan.decision["acres"])[1] == "sugar beet"
print(plan.objective)
"""
    printed = subprocess.check_output([sys.executable, "-c", later], cwd=tmp_path)
    assert float(printed) == pytest.approx(want, rel=1e-4)

    model = neur2sp.load(tmp_path / "copy.model")
    with pytest.warns(neur2sp.Notice, match="quota") as caught:
        assert model.solve([{"yield": 1, "quota": 99000}]).objective is None
    assert caught[0].filename == __file__
    with pytest.raises(neur2sp.InputError, match="quota"):
        model.solve(pd.DataFrame({"yield": [1]}))
    nested = {"acres": {"wheat": np.int64(100), "sugar beet": 50}}
    fixed = {"acres[wheat]": 100, "acres[sugar beet]": 50}
    want = optimum(farm, today, ["acres"], fixed=fixed)
    assert model.evaluate(nested, today).objective == pytest.approx(want)


def test_a_proof_without_learning() -> None:
    goal = {"gap": 1e-5, "time_limit": 600, "models": "none"}
    run = neur2sp.run(farm, SEASONS, first_stage="acres", **goal)
    want = pytest.approx(optimum(farm, SEASONS, ["acres"]), rel=1e-5)
    assert (run.objective, run.bound) == (want, want)
    assert run.gap <= 1e-5
    with pytest.raises(neur2sp.InputError, match="has no model"):
        neur2sp.load(run)


def test_files_take_scenarios_in_every_form() -> None:
    frame = pd.read_csv(BAKERY / "today.csv", index_col="scenario")
    want = neur2sp.extensive(BAKERY, BAKERY / "today.csv").objective
    assert want != neur2sp.extensive(BAKERY).objective
    assert neur2sp.extensive(BAKERY, frame).objective == pytest.approx(want)
    assert neur2sp.extensive(BAKERY, frame.to_dict("records")).objective == want
    weights = frame.pop("probability")
    answer = neur2sp.extensive(BAKERY, frame.to_numpy(), probabilities=weights)
    assert answer.objective == pytest.approx(want)
    with pytest.raises(neur2sp.InputError, match=r"2 values.*'white', 'rye', 'spelt'"):
        neur2sp.extensive(BAKERY, np.ones((3, 2)))


def test_a_built_in_and_its_flags() -> None:
    limit = timedelta(minutes=1)
    answer = neur2sp.extensive("invp_b_e", 4, time_limit=limit, cvar=0.5)
    checked = neur2sp.evaluate("invp_b_e", answer, 4, cvar=0.5, exact=True)
    assert (answer.status, answer.risk.alpha) == ("optimal", 0.5)
    assert checked.objective == pytest.approx(answer.objective)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"problem": "absent.cor"}, "absent.cor"),
        ({"problem": "pp", "effort": "none"}, "effort"),
        ({"problem": "pp", "cert": True}, "^unknown flag: --cert; .* --certify\\?$"),
        ({"problem": farm(SEASONS[0])}, "a function that builds"),
    ],
)
def test_errors_carry_the_commands_message(keywords: dict, message: str) -> None:
    with pytest.raises(neur2sp.InputError, match=message):
        neur2sp.run(**keywords)


LONG_RUN = """
import neur2sp
try:
    neur2sp.run("cflp_25_25", effort="paper", out="out")
except KeyboardInterrupt:
    print("interrupted")
"""


@pytest.mark.parametrize("send", [os.kill, os.killpg], ids=["process", "group"])
def test_an_interrupt_stops_the_run_cleanly(tmp_path: Path, send: object) -> None:
    """Standard error is a terminal, on which the step under way is redrawn."""
    terminal, stderr = os.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", LONG_RUN],
        cwd=tmp_path,
        env=os.environ | {"TERM": "xterm", "NEUR2SP_HOME": str(tmp_path)},
        stdout=subprocess.PIPE,
        stderr=stderr,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as python:
        os.close(stderr)
        shown = b""
        while not re.search(rb"\r\w.* (so far|left)", shown):
            shown += os.read(terminal, 4096)
        send(python.pid, signal.SIGINT)
        while b"Finished work is kept" not in shown:
            shown += os.read(terminal, 4096)
        assert python.communicate()[0] == b"interrupted\n"
    os.close(terminal)
    with pytest.raises(ProcessLookupError):
        os.killpg(python.pid, 0)


def test_the_command_uses_the_wheel_of_highs_that_go_pins() -> None:
    if not neur2sp.command.BUNDLED.exists():
        pytest.skip("the package is not installed")
    launcher = Path(sys.executable).with_name("neur2sp")
    report = subprocess.check_output(
        [launcher, "doctor", "--json"],
        env={
            "NEUR2SP_HOME": os.environ["NEUR2SP_HOME"],
            "NEUR2SP_HIGHS_INSTALL": "off",
        },
    )
    assert f"{sys.prefix}/lib" in json.dumps(json.loads(report))
    source = (ROOT / "internal/solver/highs/install.go").read_text()
    assert f'pinnedVersion = "{metadata.version("highsbox")}"' in source
