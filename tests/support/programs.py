"""What some tests need from outside the project."""

import os
import shutil
import socket
import subprocess
from pathlib import Path

import pytest

from tests.support.sharing import shared_place

ROOT = Path(__file__).parents[2]


def lacking(program):
    if os.environ.get("REQUIRE_TEST_PROGRAMS"):
        pytest.fail(f"{program} is not installed")
    pytest.skip(f"{program} is not installed")


def public_file(name):
    """A publisher's file, which is not ours to commit. docs/validation.md says where each comes from."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        pytest.skip(f"{name} is not in ../shared/data")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def recalculated(paths, folder):
    """Copies of workbooks, calculated by LibreOffice. It keeps any stored values, so strip them first."""
    if not shutil.which("soffice"):
        lacking("LibreOffice")
    with shared_place("LibreOffice's profile") as profile:  # which is slow to make, and serves one program at a time
        command = ["soffice", f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", "xlsx"]
        subprocess.run(
            [*command, "--outdir", folder / "calculated", *paths], check=True, capture_output=True, timeout=300
        )
    return [folder / "calculated" / path.name for path in paths]
