"""Finds the binary, runs it, and returns its JSON."""

import importlib.util
import json
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterable, Mapping
from datetime import timedelta
from numbers import Real
from pathlib import Path
from typing import Any

from .errors import Error, InputError
from .progress import Relay

BUNDLED = Path(__file__).parent / "bin" / "neur2sp"
EXIT_BAD_INPUT = 2
# A plain number given for one of these flags is in seconds.
DURATIONS = {"time_limit", "extensive"}
# The time for an interrupt that was sent to the whole process group to arrive.
SIGNAL_SECONDS = 0.2


def environment() -> dict[str, str]:
    """Point the binary at the HiGHS wheel, unless the user has chosen a library."""
    variables = dict(os.environ)
    wheel = importlib.util.find_spec("highsbox")
    if wheel and wheel.origin and not variables.get("NEUR2SP_HIGHS_LIB"):
        for library in sorted(Path(wheel.origin).parent.glob("highs_dist/lib*/*")):
            if library.name in ("libhighs.so", "libhighs.dylib"):
                variables["NEUR2SP_HIGHS_LIB"] = str(library)
    return variables


def flags(keywords: Mapping[str, Any]) -> list[str]:
    """Turn time_limit=90 into --time-limit=90s. None leaves a flag out."""
    return [
        f"--{name.replace('_', '-')}={flag_value(name, value)}"
        for name, value in keywords.items()
        if value is not None
    ]


def flag_value(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, timedelta):
        return f"{value.total_seconds():f}s"
    if isinstance(value, Real) and name in DURATIONS:
        return f"{float(value):f}s"
    if isinstance(value, str | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Iterable):
        return ",".join(map(str, value))
    return str(value)


def call(
    command: str, subject: str, keywords: Mapping[str, Any], relay: Relay
) -> dict[str, Any]:
    """Run `neur2sp COMMAND SUBJECT --json`, and pass its standard error to relay."""
    binary = os.environ.get("NEUR2SP_BIN") or str(BUNDLED)
    arguments = [binary, command, *flags(keywords), "--json", "--", subject]
    with tempfile.TemporaryFile() as answer, relay.channel() as (reader, writer):
        try:
            process = subprocess.Popen(
                arguments,
                stdin=subprocess.DEVNULL,
                stdout=answer,
                stderr=writer,
                env=environment(),
            )
        except OSError as error:
            raise Error(f"cannot start {binary}: {error.strerror}") from None
        writer.close()
        try:
            relay.follow(reader)
            status = process.wait()
        except BaseException:
            try:
                ask_to_stop(process)
                relay.drain(reader)
                process.wait()
            finally:
                # It still runs only if a second interrupt cut the wait short.
                process.kill()
                process.wait()
            raise
        if status == EXIT_BAD_INPUT and relay.complaint:
            raise InputError(relay.failure(status))
        if status != 0:
            raise Error(relay.failure(status))
        answer.seek(0)
        fields: dict[str, Any] = json.load(answer)
        return fields


def ask_to_stop(process: "subprocess.Popen[bytes]") -> None:
    """Have the command cancel its work and close its store.

    A terminal or a notebook has sent it the interrupt too, and a second one would
    end it at once. A hang-up asks the same and may be repeated, so that is sent,
    except under nohup, where it is ignored and there is no terminal.
    """
    time.sleep(SIGNAL_SECONDS)
    nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    process.send_signal(signal.SIGTERM if nohup else signal.SIGHUP)
