"""The build backend (PEP 517) that pip calls. It leaves the work to the release builder."""

from __future__ import annotations

import os
import platform
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NoReturn

_TOOLS = Path(__file__).resolve().parents[2] / "tools"

# Go's names, where they differ from Python's.
_SYSTEMS = {"win32": "windows"}
_PROCESSORS = {"x86_64": "amd64", "aarch64": "arm64"}


class UnsupportedOperation(Exception):
    """Tells a frontend to build the wheel without a source distribution."""


def build_wheel(wheel_directory: str, config_settings: object = None, metadata_directory: object = None) -> str:
    """Builds the wheel for the running Python, and returns its file's name."""
    if not (_TOOLS / "release").is_dir():
        sys.exit("Sepal's Go source is not beside this folder: install from a whole checkout, with pip 21.3 or later")
    go = shutil.which("go")
    if go is None:
        sys.exit("Building Sepal takes Go, which is not on the PATH: install it, or install a release's wheel")

    processor = platform.machine().lower()
    target = f"{_SYSTEMS.get(sys.platform, sys.platform)}/{_PROCESSORS.get(processor, processor)}"
    command = [go, "run", "./release", "-wheel-only", "-out", os.path.abspath(wheel_directory), target]

    # The builder itself must run here whatever the user's settings, and with no C compiler, to tell if one is missing.
    environment = {**os.environ, "GOOS": "", "GOARCH": "", "GOWORK": "off", "CGO_ENABLED": "0"}
    built = subprocess.run(command, cwd=_TOOLS, env=environment, stdout=subprocess.PIPE)
    if built.returncode != 0:
        sys.exit("Sepal's library could not be built; the cause is above")
    return os.path.basename(os.fsdecode(built.stdout.strip()))


def build_sdist(sdist_directory: str, config_settings: object = None) -> NoReturn:
    raise UnsupportedOperation("Sepal's source distribution is a release archive; build only the wheel")
