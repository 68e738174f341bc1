"""Puts the neur2sp binary into the wheel: one that Go builds, or one that is given.

NEUR2SP_WHEEL_BINARY    a binary to pack, in place of building one
NEUR2SP_WHEEL_PLATFORM  its platform tag, if it is not for this machine
NEUR2SP_WHEEL_VERSION   the version, such as v1.2.0; by default git's
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface

RELEASE = "github.com/neur2sp/neur2sp/internal/service/build.release"
IN_WHEEL = "neur2sp/bin/neur2sp"


def describe(root: str) -> str:
    """The release's tag, with the commit if that is a later one."""
    if not shutil.which("git") or not Path(root, ".git").exists():
        return "0.0.0"
    command = ["git", "describe", "--tags", "--long", "--always", "--match=v[0-9]*"]
    text = subprocess.run(command, cwd=root, capture_output=True, text=True).stdout
    tagged = re.fullmatch(r"v(.+)-(\d+)-g(\w+)", text.strip())
    if not tagged:
        return f"0.0.0+g{text.strip()}"
    tag, later, commit = tagged.groups()
    return tag if later == "0" else f"{tag}+{later}.g{commit}"


class Version(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        given = os.environ.get("NEUR2SP_WHEEL_VERSION", "").removeprefix("v")
        metadata["version"] = given or describe(self.root)


class Binary(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        binary = Path(self.scratch.name, "neur2sp")
        if version == "editable":
            binary = Path(self.root, "python", IN_WHEEL)
            binary.parent.mkdir(exist_ok=True)
        given = os.environ.get("NEUR2SP_WHEEL_BINARY")
        if given:
            shutil.copy(given, binary)
        else:
            self.compile(binary)
        if version != "editable":
            build_data["force_include"][str(binary)] = IN_WHEEL
        native = re.sub(r"[-.]", "_", sysconfig.get_platform())
        platform = os.environ.get("NEUR2SP_WHEEL_PLATFORM") or native
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")

    def finalize(self, version: str, build_data: dict[str, Any], path: str) -> None:
        self.scratch.cleanup()

    def compile(self, binary: Path) -> None:
        if sys.platform == "win32":
            sys.exit("neur2sp does not run on Windows: use it under WSL")
        if not shutil.which("go"):
            sys.exit(
                "building neur2sp from source needs Go on the PATH: install it from "
                "https://go.dev/dl, or install one of neur2sp's wheels"
            )
        # Only the linker's flags are set, so that Go's build cache serves.
        linker = f"-s -w -X {RELEASE}=v{self.metadata.version}"
        command = [
            "go",
            "build",
            "-ldflags",
            linker,
            "-o",
            str(binary),
            "./cmd/neur2sp",
        ]
        if subprocess.run(command, cwd=self.root).returncode != 0:
            sys.exit("go build failed")
