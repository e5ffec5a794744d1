"""What cannot be read is set aside in the folder `damaged`, and never deleted."""

import logging
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from streamdas.alerts.alert import Alert, Severity
from streamdas.arrays import Arrays
from streamdas.errors import DamageError
from streamdas.events.event import Event
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import read_product, stamp

log = logging.getLogger(__name__)


def report_damage(
    alerts: AlertLog, subject: str, error: Exception, remedy: str, severity: Severity = "warning"
) -> None:
    """Resolve `store_damaged` for the same subject once it has been made again."""
    message = f"A part of the store is damaged ({error}). {remedy} Check the disk."
    alert = Alert(kind="store_damaged", time_ns=time.time_ns(), severity=severity, message=message)
    alerts.raise_alert(alert, subject=subject)


def set_aside(database: Database, path: Path, *, keep: bool = False) -> None:
    """With `keep`, it also stays in its place, for whoever replaces it to remove."""
    folder = database.folder / "damaged"
    folder.mkdir(exist_ok=True)
    name = "-".join([stamp(time.time_ns()), *path.relative_to(database.folder).parts])
    with suppress(FileNotFoundError):  # its being gone may be the damage
        if keep:
            with suppress(PermissionError):  # some file systems have no links
                os.link(path, folder / name)
        else:
            path.replace(folder / name)


def product_or_none(
    database: Database,
    event: Event,
    product: str,
    names: Sequence[str] | None = None,
    optional: Sequence[str] = (),
) -> Arrays | None:
    """One damaged file is named, and does not keep the other earthquakes from being used."""
    try:
        return read_product(database, event, product, names, optional)
    except DamageError as error:
        log.warning("%s is left out, as its %s is damaged: %s", event.event_id, product, error)
        return None
