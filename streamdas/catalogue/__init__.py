"""Other networks' catalogues of earthquakes, and how their entries are tied to a cable's events."""

from typing import TYPE_CHECKING

from streamdas.lazy import exports

if TYPE_CHECKING:
    from streamdas.catalogue.entry import CatalogueEntry
    from streamdas.catalogue.files import read_catalogue

__all__ = ["CatalogueEntry", "read_catalogue"]
__getattr__ = exports(__name__, entry=["CatalogueEntry"], files=["read_catalogue"])
