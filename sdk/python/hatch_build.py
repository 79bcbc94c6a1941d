"""Puts koopstream and koopstreamd in the wheel.

`make dist` names a folder of built programs in KOOPSTREAM_WHEEL_PROGRAMS, and their GOOS/GOARCH in
KOOPSTREAM_WHEEL_PLATFORM. Otherwise Go builds them from the repository that this folder is in.
Where it cannot, the wheel is a client for a server elsewhere.
"""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

COMMANDS = {"koopstream": "./cmd/client", "koopstreamd": "./cmd/server"}
RELEASE = "github.com/koopstream/koopstream/internal/version.Release"

# The programs are static, so one wheel serves every C library. Go 1.26 needs macOS 12.
TAGS = {
    "linux/amd64": "manylinux2014_x86_64.musllinux_1_1_x86_64",
    "linux/arm64": "manylinux2014_aarch64.musllinux_1_1_aarch64",
    "darwin/amd64": "macosx_12_0_x86_64",
    "darwin/arm64": "macosx_12_0_arm64",
    "windows/amd64": "win_amd64",
    "windows/arm64": "win_arm64",
}


class Programs(BuildHookInterface):  # type: ignore[misc]
    """Adds the programs as scripts, which an installer puts beside the environment's python."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self.scratch = tempfile.TemporaryDirectory()
        repository = Path(self.root).resolve().parent.parent
        if folder := os.environ.get("KOOPSTREAM_WHEEL_PROGRAMS"):
            platform = os.environ["KOOPSTREAM_WHEEL_PLATFORM"]
            if platform not in TAGS:
                raise ValueError(f"no wheel tag is known for {platform}: make dist PYTHON=")
            suffix = ".exe" if platform.startswith("windows/") else ""
            build_data["tag"] = f"py3-none-{TAGS[platform]}"
        elif shutil.which("go") and (repository / COMMANDS["koopstreamd"]).is_dir():
            folder, suffix = self.scratch.name, ".exe" if os.name == "nt" else ""
            for name, package in COMMANDS.items():
                build(repository, package, Path(folder, name + suffix))
            build_data["infer_tag"] = True
        else:
            self.app.display_warning("no Go, or no Go sources: the wheel will have no programs")
            return
        build_data["pure_python"] = False
        for name in COMMANDS:
            build_data["shared_scripts"][str(Path(folder, name + suffix))] = name + suffix

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()


def build(repository: Path, package: str, program: Path) -> None:
    """Compile for this machine as the Makefile does, and so from the same build cache."""
    flags = f"-s -w -X {RELEASE}={describe(repository)}"
    subprocess.run(
        ["go", "build", "-trimpath", "-buildvcs=false", "-ldflags", flags, "-o", program, package],
        cwd=repository,
        env=os.environ | {"CGO_ENABLED": "0", "GOOS": "", "GOARCH": ""},
        check=True,
    )


def describe(repository: Path) -> str:
    """Return the version that the programs will report."""
    command = ["git", "describe", "--tags", "--always", "--dirty"]
    try:
        return subprocess.check_output(command, cwd=repository, text=True).strip()
    except (OSError, subprocess.CalledProcessError):
        return "unknown"
