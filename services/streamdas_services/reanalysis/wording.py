"""Differences of settings, and lists, in words."""

import json
from collections import Counter
from collections.abc import Sequence

from streamdas.config import Settings
from streamdas.events.event import Event
from streamdas.store import provenance
from streamdas.store.database import Database

_LISTED = 10


def setting_changes(database: Database, events: Sequence[Event], settings: Settings) -> list[str]:
    """How the present settings and release differ from those that made these events' results."""
    now, kept, found = (
        provenance.shaping(settings),
        provenance.kept_shapings(database),
        Counter[str](),
    )
    for event in events:
        if event.settings_id is not None:
            then = kept[event.settings_id] | {"the release": event.release}
            for name, value in (now | {"the release": provenance.release()}).items():
                if name in then and then[name] != value:
                    found[f"{name} was {_shown(then[name])} and is {_shown(value)}"] += 1
    return [f"{change} ({counted(count, 'event')})" for change, count in found.items()]


def counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def listed(lines: Sequence[str]) -> list[str]:
    return [*lines[:_LISTED], *[f"  and {len(lines) - _LISTED} more"] * (len(lines) > _LISTED)]


def _shown(value: object) -> str:
    return "unset" if value is None else value if isinstance(value, str) else json.dumps(value)
