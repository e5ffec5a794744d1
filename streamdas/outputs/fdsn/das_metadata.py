"""The FDSN's DAS metadata, version 2.0: the whole cable, channel by channel."""

from typing import Any

import numpy as np

from streamdas.config import ObservatorySettings
from streamdas.observatory.stations import station_code
from streamdas.store.observatory.periods import Period
from streamdas.times import iso

_UNKNOWN = "unknown"
_STILL_RUNNING = "2999-01-01T00:00:00.000000Z"  # as the schema advises
_CABLE, _FIBRE = "CA001", "F001"


def das_metadata(
    periods: list[Period], cable: str, settings: ObservatorySettings
) -> tuple[dict[str, Any], list[str]]:
    """The document, and what its reader must yet fill in."""
    agency, email = settings.agency or _UNKNOWN, settings.email or "unknown@example.invalid"
    interrogator = {"interrogator_id": "IU001", "manufacturer": _UNKNOWN, "model": _UNKNOWN}
    acquisitions = [_acquisition(number, one) for number, one in enumerate(periods, 1)]
    document: dict[str, Any] = {
        "version": "2.0",
        "network_code": settings.network,
        "location": cable,
        "country": settings.country or "XXX",  # in ISO 3166's range for private use
        "principal_investigator_name": agency,
        "principal_investigator_email": email,
        "principal_investigator_address": agency,
        "point_of_contact": agency,
        "point_of_contact_email": email,
        "point_of_contact_address": agency,
        "start_date": iso(periods[0].start_ns)[:10],
        "end_date": iso(end_ns)[:10] if (end_ns := periods[-1].end_ns) else _STILL_RUNNING[:10],
        "comment": "Strain rate as streamdas keeps it, after decimation to its working rate.",
        "interrogators": [interrogator | {"acquisitions": acquisitions}],
    }
    lacking = [
        f"observatory.{name}"
        for name in ("agency", "email", "country")
        if getattr(settings, name) is None
    ]
    if any("gauge_length" not in one for one in acquisitions):
        lacking.append("source.gauge_length_m (the schema requires it)")
    degrees = np.concatenate([one.coordinates for one in periods])
    if len(degrees := degrees[~np.isnan(degrees[:, 0])]):
        box = np.stack([degrees.min(axis=0), degrees.max(axis=0)], axis=1).ravel().tolist()
        document["cables"] = [
            {"cable_id": _CABLE, "cable_bounding_box": box, "cable_owner": agency}
        ]
    else:
        lacking.append("cable.geometry")
    notes = ["fill in the interrogator's manufacturer and model, which streamdas does not know"]
    return document, notes + [f"not known, for lack of {', '.join(lacking)}"] * bool(lacking)


def _acquisition(number: int, period: Period) -> dict[str, Any]:
    layout = period.epoch.layout
    found: dict[str, Any] = {
        "acquisition_id": f"A{number:03d}",
        "acquisition_start_time": iso(period.start_ns),
        "acquisition_end_time": iso(period.end_ns) if period.end_ns else _STILL_RUNNING,
        "acquisition_sample_rate": float(period.epoch.rate_hz),
        "acquisition_sample_rate_unit": "Hertz",
        "gauge_length": layout.gauge_length_m,
        "gauge_length_unit": "meter",
        "unit_of_measure": "strain-rate" if period.epoch.calibrated else "count",
        "number_of_channels": layout.channels,
        "spatial_sampling_interval": layout.spacing_m if layout.channels > 1 else None,
        "spatial_sampling_interval_unit": "meter",
    }
    channels = [
        {
            "channel_id": station_code(channel),
            "distance_along_fiber": float(layout.distances_m[channel]),
            "x_coordinate": longitude,
            "y_coordinate": latitude,
        }
        for channel, (latitude, longitude) in enumerate(period.coordinates.tolist())
        if not (np.isnan(latitude) or period.left_out[channel])
    ]
    group = {
        "channel_group_id": f"CG{number:03d}",
        "cable_id": _CABLE,
        "fiber_id": _FIBRE,
        "coordinate_generation_date": iso(period.start_ns)[:10],
        "coordinate_system": "geographic",
        "reference_frame": "WGS84",
        "location_method": "interpolated between surveyed points",
        "distance_along_fiber_unit": "meter",
        "x_coordinate_unit": "degree",
        "y_coordinate_unit": "degree",
        "channels": channels,
    }
    found["channel_groups"] = [group] if channels else None
    return {name: value for name, value in found.items() if value is not None}
