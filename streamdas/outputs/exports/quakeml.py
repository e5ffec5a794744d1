"""Events and picks as QuakeML 1.2. One cable locates nothing, so an origin is a catalogue's."""

import io
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from obspy import UTCDateTime
from obspy.core import event as qml
from obspy.core.event.header import EventType

from streamdas.block import Epoch
from streamdas.catalogue.entry import CatalogueEntry
from streamdas.config import ObservatorySettings
from streamdas.events.event import Event
from streamdas.events.p_picks import BEFORE_ONSET_NS, pick_p
from streamdas.observatory.stations import Station, channel_code, stations_of
from streamdas.store.database import Database
from streamdas.store.earthquakes.catalogue import listings
from streamdas.store.earthquakes.events import read_product
from streamdas.store.epochs import left_out_of, read_epoch
from streamdas.store.observatory.excerpts import read_excerpt, recorded_ns
from streamdas.times import to_ns

_ROOT = "smi:local/streamdas"
_WHOLE_CABLE = "CABLE"
_FEW_STATIONS = 12
_REJECTED_AS = {"blast": "explosion", "vehicle": "anthropogenic event", "other": "other event"}

Picking = Literal["onset", "few", "all"]
"""Beyond the onset: P and S on the chosen stations, or with none chosen, at few or all places."""


@dataclass(frozen=True)
class QuakeMl:
    database: Database
    settings: ObservatorySettings

    @cached_property
    def entries(self) -> dict[str | None, CatalogueEntry]:
        """By the id of the event that each is tied to."""
        return {one.event_id: one.entry for one in listings(self.database) if one.event_id}

    def event_type(self, event: Event) -> str:
        """A person's word comes first, and then the catalogue's."""
        if event.is_rejected:
            return _REJECTED_AS.get(event.rejected_as or "", "not existing")
        entry = self.entries.get(event.event_id)
        kind = (entry.kind or "").lower().replace("_", " ") if entry else ""
        return kind if kind in EventType and event.review != "confirmed" else "earthquake"

    def document(self, events: Sequence[Event], picking: Picking) -> str:
        found = qml.Catalog(
            [self._event(event, picking) for event in events],
            resource_id=f"{_ROOT}/catalogue",
            description=self.database.cable,
            creation_info=qml.CreationInfo(agency_id=self.settings.agency, author="streamdas"),
        )
        document = io.BytesIO()
        found.write(document, "QUAKEML")
        # As ASCII, it is right whatever the encoding of standard output.
        return document.getvalue().decode().encode("ascii", "xmlcharrefreplace").decode()

    def _event(self, event: Event, picking: Picking) -> Any:
        name, epoch = f"{_ROOT}/{event.event_id}", read_epoch(self.database, event.epoch_id)
        entry, made_ns = self.entries.get(event.event_id), recorded_ns(self.database, event)
        about = qml.CreationInfo(
            agency_id=self.settings.agency,
            author="streamdas",
            version=event.release,
            creation_time=made_ns and UTCDateTime(ns=made_ns),
        )
        located = (
            "located by a catalogue" if entry and entry.latitude is not None else "not located"
        )
        notes = [f"Detected on {event.n_channels} channels; {located}. Status: {event.status}."]
        notes += [f"{product}: {why}" for product, why in sorted(event.notes.items())]
        notes += [f"In a catalogue: {event.earthquake}."] if event.earthquake else []
        whole = (self.settings.network, _WHOLE_CABLE, "", channel_code(epoch.rate_hz))
        made = qml.Event(
            resource_id=name,
            event_type=self.event_type(event),
            event_type_certainty="known" if event.review != "automatic" or entry else "suspected",
            picks=[_pick(f"{name}/onset", event.onset_ns, whole)],
            amplitudes=list(_peak(name, event, epoch)),
            comments=[_comment(text) for text in notes],
            creation_info=about,
        )
        if picking != "onset":
            made.picks.extend(self._phase_picks(name, event, epoch, picking))
        for pick in made.picks:
            pick.creation_info = qml.CreationInfo(agency_id=about.agency_id, author=about.author)
        if entry is not None:
            _add_entry(made, name, entry)
        return made

    def _phase_picks(self, name: str, event: Event, epoch: Epoch, picking: Picking) -> list[Any]:
        """Each S is that of the nearest place, on a station that has samples."""
        arrays = read_product(self.database, event, "amplification", ["distance_m", "s_pick_s"])
        if arrays is None or np.isnan(arrays["s_pick_s"]).all():
            return []
        places_m, picks_s = arrays["distance_m"], arrays["s_pick_s"]
        span_ns = event.onset_ns - BEFORE_ONSET_NS, event.onset_ns + to_ns(np.nanmax(picks_s))
        block = read_excerpt(self.database, event, epoch, *span_ns)
        stations = stations_of(epoch, self.settings, left_out_of(self.database, event.epoch_id))
        if block is not None:
            moves = np.fmax.reduce(block.data) > np.fmin.reduce(block.data)
            stations = [one for one in stations if moves[list(one.members)].any()]
        picks = []
        for station, place in self._pairs(stations, places_m, picks_s, picking):
            s_ns = event.onset_ns + to_ns(picks_s[place])
            p_ns = (
                None if block is None else pick_p(block, station.distance_m, event.onset_ns, s_ns)
            )
            for phase, time_ns in (("P", p_ns), ("S", s_ns)):
                if time_ns is not None:
                    picks.append(_pick(f"{name}/{phase}/{station.code}", time_ns, station.codes))
                    picks[-1].phase_hint = phase
                    picks[-1].comments = [_comment(f"distance_m={places_m[place]:.10g}")]
        return sorted(picks, key=lambda pick: pick.phase_hint != "S")

    def _pairs(
        self, stations: list[Station], places_m: Any, picks_s: Any, picking: Picking
    ) -> list[tuple[Station, int]]:
        if not stations:
            return []
        stations_m = np.array([one.distance_m for one in stations])
        if self.settings.has_stations:
            nearest = np.searchsorted((places_m[1:] + places_m[:-1]) / 2, stations_m).tolist()
            return [
                pair
                for pair in zip(stations, nearest, strict=True)
                if np.isfinite(picks_s[pair[1]])
            ]
        known = np.flatnonzero(np.isfinite(picks_s))
        if picking == "few":
            known = known[np.linspace(0, len(known) - 1, _FEW_STATIONS).round().astype(int)]
        nearest = np.searchsorted((stations_m[1:] + stations_m[:-1]) / 2, places_m[known]).tolist()
        return list(
            {stations[at]: int(place) for at, place in zip(nearest, known, strict=True)}.items()
        )


def _add_entry(made: Any, name: str, entry: CatalogueEntry) -> None:
    source = [_comment(f"From the catalogue's entry {entry.catalogue_id}.")]
    if entry.place:
        text = "".join(filter(str.isprintable, entry.place))
        made.event_descriptions.append(qml.EventDescription(text, "region name"))
    if entry.latitude is not None and entry.longitude is not None:
        origin = qml.Origin(
            resource_id=f"{name}/origin",
            time=UTCDateTime(ns=entry.origin_ns),
            latitude=entry.latitude,
            longitude=entry.longitude - 360 * (entry.longitude > 180),
            depth=None if entry.depth_km is None else 1000 * entry.depth_km,
            comments=source,
        )
        # The picks had no part in the location, which a weight of 0 says.
        origin.arrivals = [
            qml.Arrival(
                resource_id=f"{pick.resource_id}/arrival",
                pick_id=pick.resource_id,
                phase=pick.phase_hint,
                time_weight=0,
            )
            for pick in made.picks[1:]
        ]
        made.origins, made.preferred_origin_id = [origin], origin.resource_id
    if entry.magnitude is not None:
        magnitude = qml.Magnitude(
            resource_id=f"{name}/magnitude",
            mag=entry.magnitude,
            magnitude_type=entry.magnitude_type and entry.magnitude_type[:32],
            origin_id=made.preferred_origin_id,
            comments=source,
        )
        made.magnitudes, made.preferred_magnitude_id = [magnitude], magnitude.resource_id


def _peak(name: str, event: Event, epoch: Epoch) -> Iterator[Any]:
    if event.peak_strain is not None:
        caveats = ["Uncalibrated: the scale is unknown."] * (not epoch.calibrated)
        caveats += ["Clipped: a lower bound."] * bool(event.clipped)
        yield qml.Amplitude(
            resource_id=f"{name}/peak_strain",
            generic_amplitude=event.peak_strain,
            type="peak_strain",
            unit="dimensionless" if epoch.calibrated else "other",
            evaluation_mode="automatic",
            comments=[_comment(text) for text in caveats],
        )


def _pick(name: str, time_ns: int, codes: tuple[str, ...]) -> Any:
    stream, time = qml.WaveformStreamID(*codes), UTCDateTime(ns=time_ns)
    return qml.Pick(resource_id=name, time=time, waveform_id=stream, evaluation_mode="automatic")


def _comment(text: str) -> Any:
    """With no id, as ObsPy's are random and would make each export differ."""
    return qml.Comment(text=text, force_resource_id=False)
