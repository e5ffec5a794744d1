"""Stores that several test modules read. Each is made once, by whichever worker needs it first.

They are shared: copy one before changing it.
"""

import fcntl
import os
import shutil

import pytest

import streamdas_services  # noqa: F401  # one BLAS thread, so that sums round as the services' do
from streamdas_simulators import SCENARIOS, write_files
from validation.monitor import streamdas
from validation.needs import shared_data


@pytest.fixture(scope="session")
def made_once(tmp_path_factory):
    """`made_once(name, make)` gives a folder that `make(folder)` has filled."""
    root = tmp_path_factory.getbasetemp()
    root = root.parent if "PYTEST_XDIST_WORKER" in os.environ else root

    def get(name, make):
        folder, done = root / name, root / f"{name}.done"
        with (root / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not done.exists():
                shutil.rmtree(folder, ignore_errors=True)
                make(folder)
                done.touch()
        return folder

    return get


@pytest.fixture(scope="session")
def demo_scenario():
    """Seven weak earthquakes, a large one, and one that softens a stretch by 10 %."""
    return SCENARIOS["demo"](channels=100, spacing_m=8.0)


@pytest.fixture(scope="session")
def demo_files(made_once, demo_scenario):
    return made_once("demo-files", lambda folder: write_files(demo_scenario, folder))


@pytest.fixture(scope="session")
def demo_store(made_once, demo_files):
    return made_once("demo-store", lambda folder: streamdas("replay", demo_files, "--data", folder))


@pytest.fixture(scope="session")
def brady():
    return shared_data("earthquakes/brady_hawthorne_M4.3.h5")


@pytest.fixture(scope="session")
def brady_store(made_once, brady):
    return made_once("brady-store", lambda folder: streamdas("replay", brady, "--data", folder))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Whatever needs one of these shared stores needs the processes that make it."""
    for item in items:
        if "made_once" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)
