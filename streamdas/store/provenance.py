"""The release and settings behind each event's results, and those of the store's last run."""

from __future__ import annotations

import hashlib
import json
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from streamdas.events.event import Event
from streamdas.store.database import Database
from streamdas.store.keys import Key

if TYPE_CHECKING:
    from streamdas.config import Settings

Shaping = dict[str, Any]
"""By dotted name: the settings that shape an event's results."""

_SECTIONS = ("dvv", "softening", "alerts", "amplification")
_LAST_RUN: Key[dict[str, Any] | None] = Key("last_run", None)


@cache
def release() -> str:
    from importlib.metadata import version

    return version("streamdas")


def shaping(settings: Settings) -> Shaping:
    """The geometry counts by its contents, since people correct the file where it is."""
    values = settings.model_dump(mode="json")
    found = {f"{name}.{key}": value for name in _SECTIONS for key, value in values[name].items()}
    geometry = settings.cable.geometry
    return found | {
        "source.scale": settings.source.scale,
        "cable.excluded_m": values["cable"]["excluded_m"],
        "cable.geometry": geometry and _contents(geometry),
    }


def keep_settings(database: Database, settings: Settings) -> str:
    """Gives their id, which is the same for all that give the same results."""
    text = json.dumps(shaping(settings), sort_keys=True)
    settings_id = _digest(text.encode())
    columns = {"settings_id": settings_id, "shaping": text, "settings": _as_json(settings)}
    database.insert("settings_used", "IGNORE", **columns)
    return settings_id


def sign_results(database: Database, event: Event, settings: Settings) -> None:
    """Call it in the transaction that ends an event's analysis."""
    sql = "UPDATE events SET release = ?, settings_id = ? WHERE event_id = ?"
    database.execute(sql, release(), keep_settings(database, settings), event.event_id)


def kept_shapings(database: Database) -> dict[str, Shaping]:
    """By id."""
    rows = database.rows("SELECT settings_id, shaping FROM settings_used ORDER BY settings_id")
    return {row[0]: json.loads(row[1]) for row in rows}


def settings_of_results(database: Database) -> Settings | None:
    """Those of the last run, but for the ones that shaped the latest event's results."""
    text = database.value(
        "SELECT settings FROM settings_used JOIN events USING (settings_id) "
        "WHERE review != 'rejected' ORDER BY onset_ns DESC LIMIT 1"
    )
    last = last_run(database)[0]
    if text is None:
        return last
    made = _validated(json.loads(text))
    shaped = {name: getattr(made, name) for name in _SECTIONS}
    return made if last is None else last.model_copy(update=shaped)


def note_run(database: Database, settings: Settings, config: Path | None) -> None:
    """Remember the settings for commands that are given none, and their file for a backup."""
    path = config and str(config.absolute())
    _LAST_RUN.write(database, {"settings": json.loads(_as_json(settings)), "config": path})


def last_run(database: Database) -> tuple[Settings | None, Path | None]:
    """The settings, and the file that they came from."""
    if (run := _LAST_RUN.read(database)) is None:
        return None, None
    return _validated(run["settings"]), run["config"] and Path(run["config"])


def _validated(values: dict[str, Any]) -> Settings:
    from streamdas.config.file import validate_settings  # most readers need no settings

    return validate_settings(values)


def _as_json(settings: Settings) -> str:
    """A webhook's URL may hold a secret, so the store never does."""
    return settings.model_dump_json(exclude={"notify"}, exclude_defaults=True)


def _contents(path: Path) -> str:
    return f"contents {_digest(path.read_bytes())}" if path.is_file() else "a file that is gone"


def _digest(raw: bytes) -> str:
    return hashlib.sha256(raw).hexdigest()[:12]
