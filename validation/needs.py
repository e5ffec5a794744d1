"""Things outside the repository. Without them a test is skipped, but in CI it fails."""

import os
import shutil
from pathlib import Path

import pytest

_SHARED = Path(__file__).parents[2] / "shared" / "data"


def missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"CI needs {what}")
    pytest.skip(f"needs {what}")


def shared_data(name):
    path = Path(os.environ.get("STREAMDAS_TEST_DATA", _SHARED)) / name
    if not path.exists():
        missing(f"../shared/data/{name}")
    return path


def program(name):
    return shutil.which(name) or missing(f"{name} on the PATH")
