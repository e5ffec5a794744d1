"""The settings of commands that work on a store and are given no configuration file."""

from streamdas.config import DvvSettings, Settings
from streamdas.errors import StoreError
from streamdas.store import provenance
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.epochs import read_epoch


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
    settings = given or kept or _as_far_as_known(database)
    return settings.model_copy(
        update={"cable": settings.cable.model_copy(update={"name": database.cable})}
    )


def _as_far_as_known(database: Database) -> Settings:
    """Format 1 kept no settings. Its results tell those without which references would be lost."""
    from streamdas.events.dvv.acf import carried_bands_hz  # numba is slow to import

    settings = Settings()
    for event in events.earthquakes(database)[::-1]:
        if made := events.read_product(database, event, "dvv", ["band_lows_hz", "min_references"]):
            rate_hz, lows_hz = read_epoch(database, event.epoch_id).rate_hz, made["band_lows_hz"]
            least = int(made["min_references"])
            dvv = settings.dvv.model_dump() | {"min_references": least}
            dvv["max_references"] = max(least, settings.dvv.max_references)
            if lows_hz.tolist() != carried_bands_hz(float(rate_hz), settings.dvv).tolist():
                dvv["band_lows_hz"] = lows_hz.tolist()
            return Settings(dvv=DvvSettings.model_validate(dvv))
    return settings
