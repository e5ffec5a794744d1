import pytest

from streamdas.soil.library import Library
from validation.soil.crude import Site
from validation.soil.scoring import SETTINGS, monitor


@pytest.fixture(scope="session")
def site():
    return Site()


@pytest.fixture(scope="session")
def _learnt(site):
    library = Library(site.layout, SETTINGS)
    list(monitor([site.record(n, time_s=60 * n) for n in range(8)], library))
    return library.save()


@pytest.fixture
def library(site, _learnt):
    """Eight weak events of size 1, in the first eight minutes."""
    return Library.restore(site.layout, SETTINGS, _learnt)
