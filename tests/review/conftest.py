"""The commands run in this process, where the kernels are loaded only once."""

import io
import shutil
import sys
from contextlib import redirect_stderr, redirect_stdout
from types import SimpleNamespace

import numpy as np
import pytest

from streamdas_services.cli import main
from validation.cutouts import collection, write_collection


def run(*arguments, status=0):
    before, out = sys.argv, io.StringIO()
    sys.argv = ["streamdas", *map(str, arguments)]
    try:
        with redirect_stdout(out), redirect_stderr(out):
            assert main() == status, out.getvalue()
    finally:
        sys.argv = before
    return out.getvalue()


@pytest.fixture(scope="session")
def cli():
    return run


@pytest.fixture(scope="session")
def imported(made_once):
    """Nine weak cut-outs and three strong ones, which soften the far half of the cable."""
    strains = np.random.default_rng(1).permutation(
        [*np.geomspace(5e-8, 2e-7, 9), 4e-6, 7e-6, 1.2e-5]
    )
    cutouts = collection(strains, channels=80)

    def make(folder):
        write_collection(cutouts, folder)
        options = ("--catalogue", folder / "catalogue.csv", "--config", folder / "streamdas.toml")
        run("import", folder / "files", "--data", folder / "store", *options)

    folder = made_once("cutouts", make)
    return SimpleNamespace(folder=folder, store=folder / "store", cutouts=cutouts)


@pytest.fixture
def store(demo_store, tmp_path):
    """A copy of the monitor's store, to change."""
    return shutil.copytree(demo_store, tmp_path / "store")
