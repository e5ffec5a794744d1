"""Events and picks as QuakeML 1.2. One cable locates nothing, so no event has an origin."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
from obspy import UTCDateTime
from obspy.core import event as qml

from streamdas.block import Epoch
from streamdas.events.event import Event
from streamdas.outputs.exports.seed_codes import NETWORK, channel_code, station_code
from streamdas.outputs.results import Results

_ROOT = "smi:local/streamdas"
_WHOLE_CABLE = "CABLE"


def catalogue(results: Results, event_id: str | None, *, with_s: bool) -> str:
    found = qml.Catalog(resource_id=f"{_ROOT}/catalogue", description=results.cable)
    for event in results.events(event_id):
        if event.is_rejected:
            continue
        epoch = results.epoch(event.epoch_id)
        found.append(_event(event, epoch))
        if with_s:
            found[-1].picks.extend(_s_picks(results, event, epoch))
    document = io.BytesIO()
    found.write(document, "QUAKEML")
    # As ASCII, it is right whatever the encoding of standard output.
    return document.getvalue().decode().encode("ascii", "xmlcharrefreplace").decode()


def _event(event: Event, epoch: Epoch) -> Any:
    name = f"{_ROOT}/{event.event_id}"
    onset = _pick(f"{name}/onset", UTCDateTime(ns=event.onset_ns), _WHOLE_CABLE, epoch)
    notes = [f"Detected on {event.n_channels} channels; not located. Status: {event.status}."]
    notes += [f"{product}: {why}" for product, why in sorted(event.notes.items())]
    notes += [f"In a catalogue: {event.earthquake}."] if event.earthquake else []
    made = qml.Event(
        resource_id=name,
        event_type="earthquake",
        event_type_certainty="known"
        if event.review == "confirmed" or event.catalogue_id
        else "suspected",
        picks=[onset],
        comments=[_comment(text) for text in notes],
    )
    if event.peak_strain is not None:
        caveats = ["Uncalibrated: the scale is unknown."] * (not epoch.calibrated)
        caveats += ["Clipped: a lower bound."] * bool(event.clipped)
        peak = qml.Amplitude(
            resource_id=f"{name}/peak_strain",
            generic_amplitude=event.peak_strain,
            type="peak_strain",
            unit="dimensionless" if epoch.calibrated else "other",
            evaluation_mode="automatic",
            comments=[_comment(text) for text in caveats],
        )
        made.amplitudes.append(peak)
    return made


def _s_picks(results: Results, event: Event, epoch: Epoch) -> Iterator[Any]:
    """Each on the channel nearest to its place."""
    picks, channels_m = results.table("picks", event.event_id), epoch.layout.distances_m
    channels = np.searchsorted((channels_m[1:] + channels_m[:-1]) / 2, picks["distance_m"])
    for channel, at_m, time in zip(channels, picks["distance_m"], picks["s_time"], strict=True):
        if time is not None:
            station = station_code(channel)
            name = f"{_ROOT}/{event.event_id}/S/{station}"
            pick = _pick(name, UTCDateTime(time), station, epoch)
            pick.phase_hint, pick.comments = "S", [_comment(f"distance_m={at_m:.10g}")]
            yield pick


def _pick(name: str, time: Any, station: str, epoch: Epoch) -> Any:
    stream = qml.WaveformStreamID(NETWORK, station, "", channel_code(epoch.rate_hz))
    return qml.Pick(resource_id=name, time=time, waveform_id=stream, evaluation_mode="automatic")


def _comment(text: str) -> Any:
    """With no id, as ObsPy's are random and would make each export differ."""
    return qml.Comment(text=text, force_resource_id=False)
