"""The report on one earthquake."""

from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure

from streamdas.events.event import Event
from streamdas.outputs import verdicts
from streamdas.outputs.report import evidence, page, plots
from streamdas.outputs.report.plots import DISTANCE, DVV
from streamdas.outputs.results import Columns, Results
from streamdas.store.earthquakes.events import why_missing
from streamdas.store.earthquakes.traces import blank_silent, silent_channels
from streamdas.times import iso


def event_page(results: Results, event: Event, place_m: float | None = None) -> str:
    calibrated = results.epoch(event.epoch_id).calibrated
    figures = _Figures(results, event, calibrated)
    peak = "unknown"
    if event.peak_strain is not None:
        peak = f"{'at least ' if event.clipped else ''}{event.peak_strain:.2g}"
        peak += "" if calibrated else " (uncalibrated)"
    facts: dict[str, object] = {
        "Event": event.event_id,
        "First onset": iso(event.onset_ns),
        "Channels triggered": event.n_channels,
        "Peak strain": peak,
        "Status": event.status,
        "Earthquake": event.earthquake,
        "Epicentral distance": None if event.distance_km is None else f"{event.distance_km:.1f} km",
        "Review": event.review,
        "Remarks": results.table("events", event.event_id)["remarks"][0],
        "Source file": event.source_file,
        "Analysed by": event.release and f"release {event.release}, settings {event.settings_id}",
    }
    body = [page.facts({name: value for name, value in facts.items() if value is not None})]
    if event.is_rejected:
        body.append(page.warning(f"It was rejected ({event.merged_into or event.rejected_as})."))
    if "reanalysis" in event.notes:
        body.append(page.warning(f"At the last reanalysis {event.notes['reanalysis']}."))
    if not calibrated:
        body.append(page.warning(page.UNCALIBRATED))
    if event.clipped:
        body.append(page.warning("Channels clipped. Nothing is known of the soil there."))
    no_alert = "None was raised. That says nothing of places where softening is unknown."
    softening = results.table("softening", event.event_id)
    body += [
        evidence.verdict(softening, event),
        page.alerts(figures.alerts, no_alert),
        page.figure("Softening", figures.softening),
        *evidence.sections(results, event, softening, place_m),
        page.figure("Softening through the event", figures.windows),
        page.figure("Record section", figures.record),
        page.figure("Peak strain", figures.peak_strain),
        page.figure("Published dv/v, which alerts do not use", figures.dvv),
    ]
    title = f"{results.cable}: earthquake at {page.moment(iso(event.onset_ns))} UTC"
    return page.document(title, body, is_simulated=results.is_simulated)


@dataclass(frozen=True)
class _Figures:
    results: Results
    event: Event
    calibrated: bool

    @property
    def alerts(self) -> Columns:
        return self.results.table("alerts", self.event.event_id)

    def record(self, figure: Figure) -> str:
        block = self.results.record(self.event.event_id).block
        blank_silent(block.data, silent_channels(self.results.database, self.event))
        grid, stride = plots.record_grid(block, self.event.onset_ns), plots.channel_stride(block)
        scale = f"Strain rate {plots.strain_unit(self.calibrated, '1/s')}"
        figure.set_figheight(5.5)
        axes = plots.image(
            figure,
            grid,
            (DISTANCE, "Time after the onset (s)", scale),
            plots.diverging(grid[2]),
        )
        axes.invert_yaxis()
        picks = self.results.table("picks", self.event.event_id)
        caption = "Hatched: no data." + (
            f" One channel in {stride} is shown." if stride > 1 else ""
        )
        if not len(picks["distance_m"]):
            return f"{caption} No S picks: {why_missing(self.event, 'amplification')}."
        axes.plot(picks["distance_m"], picks["after_onset_s"], "k--", linewidth=1)
        return f"{caption} Dashed: the S picks."

    def peak_strain(self, figure: Figure) -> str:
        if not self.calibrated:
            raise page.MissingError("the data is uncalibrated")
        found = self._table("softening", "peak_strain")
        (axes,) = plots.panels(figure, 1)
        plots.profile(axes, found["distance_m"], found["peak_strain"])
        axes.set(ylabel="Peak strain (m/m)", ylim=(0, 1.1 * np.nanmax(found["peak_strain"])))
        clipped = " A lower bound where it clipped." if self.event.clipped else ""
        return f"Band-passed, for each place.{clipped}"

    def softening(self, figure: Figure) -> str:
        found, alerts = self._table("softening", "dvv_percent"), self.alerts
        (axes,) = plots.panels(figure, 1)
        axes.axhline(0, color="black", linewidth=0.6)
        plots.profile(axes, found["distance_m"], found["dvv_percent"], found["dvv_std_percent"])
        axes.set_ylabel(DVV)
        alerted = [index for index, kind in enumerate(alerts["kind"]) if kind == "nonlinear_soil"]
        for index in alerted:
            span = (alerts["start_m"][index], alerts["end_m"][index])
            axes.axvspan(*span, color="tab:red", alpha=0.12, linewidth=0)
        for run in verdicts.stretches(found["distance_m"], verdict=found["verdict"]):
            if run["verdict"] == "unknown":
                span = (run["start_m"], run["end_m"])
                axes.axvspan(*span, fill=False, hatch="////", color="silver", linewidth=0)
        return (
            "The change in shear velocity against weak events, with two standard deviations."
            + " Red: the alerted stretch." * bool(alerted)
            + " Hatched: the verdict is unknown." * ("unknown" in found["verdict"].tolist())
            + plots.unknown_note(found, "dvv_percent")
        )

    def windows(self, figure: Figure) -> str:
        found = self._table("softening_windows", "dvv_percent")
        grid = plots.gridded(found, "distance_m", "after_onset_s", "dvv_percent")
        labels = (DISTANCE, "Time after the onset (s)", DVV)
        plots.image(figure, grid, labels, plots.diverging(grid[2], least=2)).invert_yaxis()
        return "In moving windows. Hatched: unknown." + plots.unknown_note(found, "dvv_percent")

    def dvv(self, figure: Figure) -> str:
        found = self._table("dvv", "dvv_percent")
        plots.dvv_by_band(figure, found)
        return (
            "From autocorrelations, as in Viens et al. (2022). A large or distant earthquake can "
            "read as a drop here on ground that stayed linear: judge by Softening. "
            "Hatched: unknown."
        ) + plots.unknown_note(found, "dvv_percent")

    def _table(self, name: str, column: str) -> Columns:
        found = self.results.table(name, self.event.event_id)
        why = "no place has a value" if len(found[column]) else why_missing(self.event, name)
        return plots.known(found, column, why)
