"""What a reanalysis changes, in words."""

from collections.abc import Iterator, Sequence

import numpy as np

from streamdas.arrays import Arrays
from streamdas.events.event import Event
from streamdas.store.alerting.evidence import findings_of
from streamdas.store.alerting.listing import AlertRow, alerts_of_event
from streamdas.store.database import Database
from streamdas.store.runtime.damage import product_or_none
from streamdas_services.reanalysis.wording import counted, listed

_SAME_PERCENT = 1e-3


def result_changes(database: Database, draft: Database, events: Sequence[Event]) -> Iterator[str]:
    """Between the store's results and a draft's."""
    for product, title in (("softening", "Softening"), ("dvv", "dv/v")):
        changed, gained, lost, largest = 0, 0, 0, (0.0, "")
        for event in events:
            old, new = (_values(product_or_none(one, event, product)) for one in (database, draft))
            if old.shape != new.shape:
                old, new = (
                    np.append(old, np.full(new.size, np.nan)),
                    np.append(np.full(old.size, np.nan), new),
                )
            more, fewer = (np.isnan(a) & ~np.isnan(b) for a, b in ((old, new), (new, old)))
            moved = float(np.fmax.reduce(np.abs(new - old), axis=None, initial=0))
            changed += bool(more.any() or fewer.any() or moved > _SAME_PERCENT)
            gained, lost = gained + int(more.sum()), lost + int(fewer.sum())
            largest = max(largest, (moved, event.event_id))
        parts = [f"{title}: other values in {changed} of {counted(len(events), 'event')}"]
        parts += [f"by up to {largest[0]:.2g} points, in {largest[1]}"] * (
            largest[0] > _SAME_PERCENT
        )
        parts += [f"{gained} become known"] * bool(gained) + [f"{lost} become unknown"] * bool(lost)
        yield "; ".join(parts)
    lines = []
    for event in events:
        old_kinds, new_kinds = _alerted(database, event), _alerted(draft, event)
        if old_kinds != new_kinds:
            now, before = (", ".join(kinds) or "no alert" for kinds in (new_kinds, old_kinds))
            lines.append(f"{event.event_id} gives {now}, in place of {before}")
    yield from listed(lines)


def alert_changes(before: Sequence[AlertRow], after: Sequence[AlertRow]) -> Iterator[str]:
    old, new = ({row["alert_id"]: row for row in rows} for rows in (before, after))
    groups = {
        "raised": [name for name in new if name not in old],
        "withdrawn": [name for name in old if name not in new],
        "changed": [name for name in new if name in old and old[name] != new[name]],
    }
    counts = ", ".join(f"{len(names)} {what}" for what, names in groups.items() if names)
    yield f"Alerts: {counts or 'none changed'}"
    yield from listed([f"  {what}: {name}" for what, names in groups.items() for name in names])


def _alerted(database: Database, event: Event) -> list[str]:
    """By its own findings. Format 1 kept only its alerts."""
    found = [vars(one.alert) for one in findings_of(database, event.event_id)]
    if event.settings_id is None:
        found += [
            row
            for row in alerts_of_event(database, event.event_id)
            if row["event_id"] == event.event_id
        ]
    return sorted({f"{one['severity']} {one['kind']}" for one in found})


def _values(arrays: Arrays | None) -> np.ndarray:
    return np.zeros(0) if arrays is None else arrays["dvv_percent"]
