import shutil

import pytest

from tests.web import damaged, stores
from validation.pages import chromium, serving


@pytest.fixture(scope="package")
def long_store(tmp_path_factory):
    folder = tmp_path_factory.mktemp("long")
    stores.write_store(folder)
    return folder


@pytest.fixture(scope="package")
def long_cable(long_store):
    with serving(long_store) as dashboard:
        yield dashboard


@pytest.fixture(scope="package")
def damaged_store(made_once):
    return made_once("damaged-cable", damaged.write_store) / "data"


@pytest.fixture(scope="package")
def damaged_cable(damaged_store):
    """Only to be read."""
    with serving(damaged_store) as dashboard:
        yield dashboard


@pytest.fixture
def own_store(damaged_store, tmp_path):
    return shutil.copytree(damaged_store, tmp_path / "data")


@pytest.fixture(scope="module")
def launched():
    with chromium() as browser:
        yield browser


@pytest.fixture
def browser(launched):
    yield launched
    for context in launched.contexts:
        context.close()
