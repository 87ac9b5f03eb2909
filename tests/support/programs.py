"""What some tests need from outside the project."""

import os
import socket
from pathlib import Path

import pytest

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
