"""The settings of commands that work on a store and are given no configuration file."""

from streamdas.config import Settings
from streamdas.errors import StoreError
from streamdas.store import provenance
from streamdas.store.database import Database


def of_last_run(database: Database, given: Settings | None = None) -> Settings:
    return _named(database, given, provenance.last_run(database)[0])


def of_results(database: Database, given: Settings | None = None) -> Settings:
    """So that one more event is measured as the others were."""
    return _named(database, given, provenance.settings_of_results(database))


def _named(database: Database, given: Settings | None, kept: Settings | None) -> Settings:
    if (
        given is not None
        and "name" in given.cable.model_fields_set
        and given.cable.name != database.cable
    ):
        raise StoreError(
            f"the store in {database.folder} belongs to the cable {database.cable!r}, not "
            f"{given.cable.name!r}: set cable.name, or choose another --data"
        )
    settings = given or kept or Settings()
    return settings.model_copy(
        update={"cable": settings.cable.model_copy(update={"name": database.cable})}
    )
