"""The report on the whole site."""

from collections import Counter
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from streamdas.outputs.report import earthquakes, ground, page, plots
from streamdas.outputs.report.viens import ViensFigures
from streamdas.outputs.report.vs30 import Vs30Profile
from streamdas.outputs.results import Columns, Results

_EVENT_HEADINGS = {
    "event_id": "Event",
    "earthquake": "Earthquake",
    "review": "Review",
    "n_channels": "Channels",
    "peak_strain": "Peak strain",
    "calibrated": "Calibrated",
    "clipped": "Clipped",
    "status": "Status",
    "notes": "Notes",
}
_MISSED_HEADINGS = {
    "time": "Origin (UTC)",
    "catalogue_id": "Id",
    "magnitude": "Magnitude",
    "distance_km": "Distance (km)",
    "place": "Place",
}
_GAP_HEADINGS = {"start": "Start (UTC)", "duration_s": "Length (s)", "reason": "Reason"}


def site_page(results: Results, vs30: Vs30Profile | None = None) -> str:
    events, channels = results.table("events"), results.table("channels")
    epoch_id = results.epoch_id_of("channels")
    epoch = results.epoch(epoch_id) if epoch_id else None
    facts: dict[str, object] = {"Data until": next(iter(channels["time"]), "no data yet")}
    if epoch is not None:
        at_m = epoch.layout.distances_m
        facts["Cable"] = f"{len(at_m)} channels from {at_m[0]:.0f} to {at_m[-1]:.0f} m"
        facts["Working rate"] = f"{float(epoch.rate_hz):g} Hz"
    facts["Events"] = len(results.events())
    if not results.time_range.is_all:
        facts["Period"] = (
            f"{results.time_range.text}, for events, alerts, gaps and changes through time. "
            "Profiles along the cable are as they stand now, from all the data."
        )
    body = [page.facts(facts)]
    if epoch is not None and not epoch.calibrated:
        body.append(page.warning(page.UNCALIBRATED))
    body += [
        page.alerts(
            results.table("alerts"),
            "None has been raised. That says nothing of places that cannot alert.",
        ),
        page.figure("Route", partial(_route, channels)),
        page.figure("Channels", partial(_channels, channels)),
    ]
    figures = {title: partial(draw, results) for title, draw in earthquakes.FIGURES.items()}
    figures |= ViensFigures(results, vs30).by_title
    figures |= {title: partial(draw, results) for title, draw in ground.FIGURES.items()}
    body += [page.figure(title, draw) for title, draw in figures.items()]
    gaps = page.to_seconds(results.table("gaps"), "start")
    body += [
        page.table("Events", events, _EVENT_HEADINGS, "None has been detected."),
        page.table("Gaps", gaps, _GAP_HEADINGS, "None."),
    ]
    if len(results.table("catalogue")["time"]):
        missed = page.to_seconds(results.table("missed"), "time")
        body.append(page.table("Catalogued, and missed", missed, _MISSED_HEADINGS, "None."))
    return page.document(f"{results.cable}: site report", body, is_simulated=results.is_simulated)


def _route(channels: Columns, figure: Figure) -> str:
    plots.known(channels, "latitude", "no channel has coordinates; set cable.geometry")
    latitude = channels["latitude"]
    placed = ~np.isnan(latitude)
    longitude = np.unwrap(channels["longitude"][placed], period=360)
    axes = figure.subplots()
    at_m = channels["distance_m"][placed]
    dots = axes.scatter(longitude, latitude[placed], c=at_m, s=12, **plots.sequential())
    axes.set_aspect(1 / np.cos(np.radians(latitude[placed].mean())), adjustable="datalim")
    axes.ticklabel_format(useOffset=False)
    axes.set(xlabel="Longitude (°E)", ylabel="Latitude (°N)")
    figure.colorbar(dots, label=plots.DISTANCE)
    return f"{placed.sum()} of {len(placed)} channels have coordinates."


def _channels(channels: Columns, figure: Figure) -> str:
    plots.known(channels, "rms", "no channel has had data yet")
    (axes,) = plots.panels(figure, 1)
    at_m, status = channels["distance_m"], channels["status"]
    plots.profile(axes, at_m, np.where(channels["rms"] > 0, channels["rms"], np.nan))
    unit = plots.strain_unit(channels["calibrated"][0], "1/s")
    axes.set(
        ylabel=f"RMS strain rate {unit}", yscale="log" if (channels["rms"] > 0).any() else "linear"
    )
    bad_m = at_m[status != "ok"]
    axes.plot(bad_m, np.full(len(bad_m), 0.04), "r|", transform=axes.get_xaxis_transform())
    counts = ", ".join(f"{count} {name}" for name, count in Counter(status.tolist()).most_common())
    return f"The latest levels: {counts}." + " Red marks: not ok." * bool(len(bad_m))
