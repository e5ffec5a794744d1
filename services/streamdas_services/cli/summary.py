"""What a store holds, in words, and why anything is missing."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from streamdas.errors import SourceError, StreamdasError
from streamdas.events.event import Event
from streamdas.health.status import Status
from streamdas.store.alerting import outbox
from streamdas.store.alerting.listing import count_by_kind
from streamdas.store.database import Database
from streamdas.store.earthquakes.events import earthquakes
from streamdas.store.earthquakes.steps import failed_analyses
from streamdas.store.epochs import read_epoch
from streamdas.store.ground.hv_state import describe_hv
from streamdas.store.ground.rolling import rolling_rows
from streamdas.store.ground.sites import describe_ground
from streamdas.store.runtime.files import problems as file_problems
from streamdas.store.runtime.health import gap_totals, read_channels
from streamdas.store.runtime.keys import PUBLISHED
from streamdas.times import iso

if TYPE_CHECKING:
    from streamdas.config import Settings

_LISTED = 10
_PRODUCTS = {
    "acfs": "ACFs",
    "dvv": "dv/v",
    "softening": "Softening",
    "amplification": "Amplification",
}


def conclude_replay(database: Database, settings: Settings, files: list[Path]) -> None:
    """Print what was found. Raises if the replay did not do its job."""
    known = file_problems(database)
    problems = [known[path] for path in files if known.get(path)]
    if len(problems) == len(files):
        raise SourceError(problems[0] + (f" (and {len(files) - 1} more)" if len(files) > 1 else ""))
    if not (PUBLISHED.read(database) or {}).get("position"):
        raise SourceError("the files hold no samples but zeros or NaN")
    print(
        f"Files: {len(files) - len(problems)} read"
        + f", {len(problems)} passed over" * bool(problems)
    )
    print(*(f"  {problem}" for problem in problems[:_LISTED]), *describe(database), sep="\n")
    print(f"Next: streamdas export events --data {database.folder}")
    if failed := failed_analyses(database):
        raise StreamdasError(
            f"{failed[0].event_id} was not analysed: {failed[0].notes['analysis']}"
        )
    waiting, refused = outbox.counts(database)
    if settings.influx.url and (waiting or refused):
        raise StreamdasError(
            "InfluxDB has not taken everything. It stays queued: run this again to send it"
        )


def describe_events(database: Database) -> Iterator[str]:
    events = earthquakes(database)
    yield f"Events: {len(events)}" + f" (the last {_LISTED})" * (len(events) > _LISTED)
    yield from (_event(database, event) for event in events[-_LISTED:])
    for product, title in _PRODUCTS.items():
        yield f"{title}: {_product(events, product)}"


def describe(database: Database) -> Iterator[str]:
    yield from describe_events(database)
    yield f"Noise stack: {_stack(database)}"
    yield f"Ground: {describe_ground(database)}"
    yield f"H/V: {describe_hv(database)}"
    yield f"Channels: {_channels(database)}"
    count, lost_s = gap_totals(database)
    yield f"Gaps: {count}, {lost_s:.3f} s in all" if count else "Gaps: none"
    yield describe_alerts(database)


def describe_alerts(database: Database) -> str:
    kinds = count_by_kind(database).items()
    return f"Alerts: {', '.join(f'{count} {kind}' for kind, count in kinds) or 'none'}"


def _event(database: Database, event: Event) -> str:
    calibrated = read_epoch(database, event.epoch_id).calibrated
    parts = [f"  {iso(event.onset_ns)}", f"{event.n_channels} channels"]
    if event.peak_strain is not None:
        parts.append(f"peak strain {event.peak_strain:.2g}" + " (uncalibrated)" * (not calibrated))
    parts += [event.earthquake] if event.earthquake else []
    parts += ["clipped"] * bool(event.clipped) + [event.status] * (event.status != "analysed")
    return ", ".join(parts)


def _product(events: list[Event], product: str) -> str:
    if not events:
        return "none, as no earthquake was detected"
    missing = Counter(
        event.notes.get(product) or event.notes.get("analysis") or "not analysed yet"
        for event in events
        if product in event.notes or event.status != "analysed"
    )
    text = f"for {len(events) - missing.total()} of {len(events)} events"
    return text + "".join(f"; {count} unknown: {why}" for why, count in missing.most_common(3))


def _stack(database: Database) -> str:
    rows = rolling_rows(database)
    if not rows:
        return "none, as no window has been free of shaking and gaps (see noise.short_window_s)"
    text = f"{sum(row['windows'] for row in rows)} windows of {rows[-1]['window_s']:g} s"
    return text + " (short ones, as no full window was quiet)" * rows[-1]["is_short"]


def _channels(database: Database) -> str:
    if (channels := read_channels(database)) is None:
        return "unknown, as no whole second of data has come"
    counts = np.bincount(channels.status, minlength=len(Status))
    return ", ".join(
        f"{counts[status]} {status.name.lower()}" for status in Status if counts[status]
    )
