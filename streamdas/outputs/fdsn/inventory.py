"""The stations through time, and StationXML 1.2."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import groupby
from time import time_ns
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np
from numpy.typing import NDArray

from streamdas.config import ObservatorySettings
from streamdas.geometry.sphere import apart_m, to_vectors
from streamdas.observatory.stations import Station, stations_of
from streamdas.store.observatory.periods import Period
from streamdas.times import iso

LEVELS = ("network", "station", "channel", "response")
UNIT = "1/s"
_TAUT_SHARE = 0.85  # ground covered by a length of fibre that lies straight and level
_UNPLACED = "Its coordinates are unknown, and 0, 0 stands in for them."
_NO_HEIGHT = "Elevation and depth are unknown, and 0 stands in for them."
_UNCALIBRATED = "Uncalibrated: the samples are strain rate at an unknown scale."


@dataclass(frozen=True, eq=False)
class StationPeriod:
    """What StationXML calls an epoch of a channel."""

    station: Station
    period: Period

    @property
    def degrees(self) -> tuple[float, float] | None:
        latitude, longitude = self.period.coordinates[self.station.channel].tolist()
        return None if np.isnan(latitude) else (latitude, longitude)

    @property
    def azimuth_degrees(self) -> float | None:
        """Of the fibre, towards greater distance. None where it bends, coils or descends."""
        period, channel, members = self.period, self.station.channel, self.station.members
        near = np.arange(max(members[0] - 1, 0), min(members[-1] + 2, len(period.left_out)))
        near = near[~period.left_out[near] & ~np.isnan(period.coordinates[near, 0])]
        if len(near) < 2 or channel not in near:
            return None
        ends = near[[0, -1]]
        fibre_m = np.ptp(period.epoch.layout.distances_m[ends])
        if apart_m(*to_vectors(period.coordinates[ends])) < _TAUT_SHARE * fibre_m:
            return None
        return _bearing_degrees(period.coordinates[ends])

    @property
    def sensitivity(self) -> float | None:
        """Counts for a strain rate of 1/s."""
        return 1 / self.period.gain if self.period.epoch.calibrated else None


def station_periods(periods: list[Period], settings: ObservatorySettings) -> list[StationPeriod]:
    """By code, and then in order of time."""
    found = [
        StationPeriod(station, period)
        for period in periods
        for station in stations_of(period.epoch, settings, period.left_out)
    ]
    return sorted(found, key=lambda one: (one.station.code, one.period.start_ns))


def station_xml(
    listed: Sequence[StationPeriod], cable: str, agency: str | None, level: str = "response"
) -> str:
    """Of one or more stations. It is ASCII, and so right in any encoding."""
    root = Element("FDSNStationXML", xmlns="http://www.fdsn.org/xml/station/1", schemaVersion="1.2")
    _add(root, Source=agency or "streamdas", Module=f"streamdas {version('streamdas')}")
    _add(root, Created=iso(time_ns()))
    network = SubElement(root, "Network", _dates(listed), code=listed[0].station.network)
    _add(network, Description=f"Distributed acoustic sensing on the cable {cable}")
    for own in _by_site(listed) if level != "network" else ():
        station = SubElement(network, "Station", _dates(own), code=own[0].station.code)
        _place(station, own[0], [])
        _add(SubElement(station, "Site"), Name=_site_name(own[0], cable))
        for one in own if level != "station" else ():
            _channel(station, one, with_stages=level == "response")
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root).decode()}\n'


def station_text(listed: Sequence[StationPeriod], cable: str, level: str) -> str:
    """The station service's text format."""
    network = listed[0].station.network
    rows: list[Iterable[object]]
    if level == "network":
        count = len({one.station.code for one in listed})
        rows = [(network, cable, *_span(listed), count)]
        return text_table("Network Description StartTime EndTime TotalStations", rows)
    if level == "station":
        rows = [
            (network, first.station.code, *(first.degrees or (0, 0)), 0, name, *_span(own))
            for own in _by_site(listed)
            for first, name in [(own[0], _site_name(own[0], cable))]
        ]
        names = "Network Station Latitude Longitude Elevation SiteName StartTime EndTime"
        return text_table(names, rows)
    names = "Network Station Location Channel Latitude Longitude Elevation Depth Azimuth Dip "
    names += "SensorDescription Scale ScaleFreq ScaleUnits SampleRate StartTime EndTime"
    return text_table(names, map(_channel_row, listed))


def text_table(names: str, rows: Iterable[Iterable[object]]) -> str:
    cells = (("" if one is None else str(one).replace("|", " ") for one in row) for row in rows)
    return "#" + "".join("|".join(row) + "\n" for row in (names.split(), *cells))


def _channel_row(one: StationPeriod) -> tuple[object, ...]:
    azimuth, rate_hz = one.azimuth_degrees, float(one.period.epoch.rate_hz)
    place = (*(one.degrees or (0, 0)), 0, 0, azimuth, None if azimuth is None else 0)
    scale = (one.sensitivity, 1, UNIT) if one.sensitivity else (None,) * 3
    return (*one.station.codes, *place, _sensor(one), *scale, rate_hz, *_span([one]))


def _by_site(listed: Sequence[StationPeriod]) -> list[list[StationPeriod]]:
    """A station that has moved is listed once for each place."""
    return [list(own) for _, own in groupby(listed, lambda one: (one.station.code, one.degrees))]


def _channel(parent: Element, one: StationPeriod, *, with_stages: bool) -> None:
    station, epoch = one.station, one.period.epoch
    codes = {"code": station.channel_code, "locationCode": station.location}
    source_id = "FDSN:" + "_".join([*station.codes[:3], *station.channel_code])
    channel = SubElement(parent, "Channel", codes | _dates([one]), sourceID=source_id)
    _place(channel, one, [_UNCALIBRATED] * (one.sensitivity is None))
    _add(channel, Depth=0)
    if (azimuth := one.azimuth_degrees) is not None:
        _add(channel, Azimuth=azimuth, Dip=0)
    _add(channel, SampleRate=float(epoch.rate_hz))
    _add(SubElement(channel, "Sensor"), Type="DAS", Description=_sensor(one))
    if one.sensitivity is None:
        return
    response = SubElement(channel, "Response")
    overall = SubElement(response, "InstrumentSensitivity")
    _add(overall, Value=one.sensitivity, Frequency=1.0)
    _units(overall)
    if with_stages:
        stage = SubElement(response, "Stage", number="1")
        flat = SubElement(stage, "PolesZeros")
        _units(flat)
        _add(flat, PzTransferFunctionType="LAPLACE (RADIANS/SECOND)")
        _add(flat, NormalizationFactor=1.0, NormalizationFrequency=1.0)
        _add(SubElement(stage, "StageGain"), Value=one.sensitivity, Frequency=1.0)


def _place(parent: Element, one: StationPeriod, comments: list[str]) -> None:
    for text in [*comments, _NO_HEIGHT if one.degrees else _UNPLACED]:
        _add(SubElement(parent, "Comment"), Value=text)
    latitude, longitude = one.degrees or (0, 0)
    for name, value, most in (("Latitude", latitude, "90"), ("Longitude", longitude, "180")):
        errors = {} if one.degrees else {"plusError": most, "minusError": most}
        SubElement(parent, name, errors).text = str(value)
    _add(parent, Elevation=0)


def _units(parent: Element) -> None:
    _add(SubElement(parent, "InputUnits"), Name=UNIT, Description="Strain rate along the fibre")
    _add(SubElement(parent, "OutputUnits"), Name="count")


def _sensor(one: StationPeriod) -> str:
    members, gauge_m = one.station.members, one.period.epoch.layout.gauge_length_m
    text = f"DAS channel {members[0]}"
    if len(members) > 1:
        text = f"Mean of {len(members)} DAS channels from {members[0]} to {members[-1]}"
    return text + (f", gauge length {gauge_m:g} m" if gauge_m else "")


def _site_name(one: StationPeriod, cable: str) -> str:
    return f"{cable}, {one.station.distance_m:g} m along the fibre" + (
        "" if one.degrees else " (coordinates unknown)"
    )


def _span(listed: Sequence[StationPeriod]) -> tuple[str, str | None]:
    ends_ns = [one.period.end_ns for one in listed if one.period.end_ns is not None]
    end = iso(max(ends_ns)) if len(ends_ns) == len(listed) else None
    return iso(min(one.period.start_ns for one in listed)), end


def _dates(listed: Sequence[StationPeriod]) -> dict[str, str]:
    start, end = _span(listed)
    return {"startDate": start} | ({"endDate": end} if end else {})


def _add(parent: Element, **children: object) -> None:
    for name, value in children.items():
        SubElement(parent, name).text = str(value)


def _bearing_degrees(ends: NDArray[np.float64]) -> float:
    from pyproj import Geod

    (north, east), (to_north, to_east) = ends
    return round(float(Geod(ellps="WGS84").inv(east, north, to_east, to_north)[0]), 1) % 360
