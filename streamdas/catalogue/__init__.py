"""Other networks' catalogues of earthquakes, and how their entries are tied to a cable's events."""

from streamdas.catalogue.entry import CatalogueEntry
from streamdas.catalogue.files import read_catalogue

__all__ = ["CatalogueEntry", "read_catalogue"]
