"""The event report's verdict, and what it rests on at one place."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from matplotlib.figure import Figure

from streamdas.cable import PLACE_M
from streamdas.errors import ConfigError
from streamdas.events.event import Event
from streamdas.outputs import verdicts
from streamdas.outputs.report import page, plots
from streamdas.outputs.results import Columns, Results
from streamdas.soil.result import SoilEvidence
from streamdas.store.earthquakes.events import why_missing
from streamdas.store.search import members_of_reference
from streamdas.times import iso

_WORDS = {
    "softened": "softened at",
    "possible": "may have softened at",
    "unknown": "is unknown at",
    "held": "held at",
}
_FREQUENCY = "Frequency (Hz)"


def verdict(softening: Columns, event: Event) -> str:
    if not len(softening["verdict"]):
        return page.warning(f"What the soil did is unknown: {why_missing(event, 'softening')}.")
    found = verdicts.tally(softening)
    parts = ", ".join(f"{text} {found[name]}" for name, text in _WORDS.items() if found[name])
    why = "; ".join(f"{one['reason']} ({one['places']})" for one in found["reasons"])
    text = f"Of {found['places']} places, the soil {parts}." + f" Why unknown: {why}." * bool(why)
    return page.paragraph(text) if found["held"] == found["places"] else page.warning(text)


def sections(results: Results, event: Event, softening: Columns, at_m: float | None) -> list[str]:
    """At a distance, or else in the middle of the longest stretch of the gravest verdict."""
    if not len(softening["verdict"]):
        return []
    place = _Place.chosen(results, event, verdicts.with_reasons(softening), at_m)
    where = f"at {place.row['distance_m']:.0f} m"
    return [
        page.section(f"The evidence {where}", page.facts(place.facts())),
        page.figure(f"Spectrum over its reference {where}", place.spectra),
        page.figure(f"The resonance through the shaking {where}", place.spectrogram),
    ]


@dataclass(frozen=True)
class _Place:
    results: Results
    event: Event
    row: dict[str, Any]

    @classmethod
    def chosen(cls, results: Results, event: Event, found: Columns, at_m: float | None) -> Self:
        places_m = found["distance_m"]
        if at_m is None:
            run = min(
                verdicts.stretches(places_m, verdict=found["verdict"]),
                key=lambda one: (
                    verdicts.VERDICTS.index(one["verdict"]),
                    one["start_m"] - one["end_m"],
                ),
            )
            at_m = (run["start_m"] + run["end_m"]) / 2
        elif not np.abs(places_m - at_m).min() <= PLACE_M:
            raise ConfigError(
                f"no place is at {at_m:g} m: they run from {places_m[0]:.0f} to "
                f"{places_m[-1]:.0f} m"
            )
        index = np.abs(places_m - at_m).argmin()
        return cls(results, event, {name: values[index] for name, values in found.items()})

    def facts(self) -> dict[str, object]:
        row = self.row

        def known(name: str, text: str) -> str:
            return text.format(**row) if np.isfinite(row[name]) else "unknown"

        found: dict[str, object] = {
            "Verdict": row["verdict"] + (f": {row['reason']}" if row["reason"] else ""),
            "dv/v": known("dvv_percent", "{dvv_percent:.1f} ± {dvv_std_percent:.1f} %"),
            "Detectable drop": known("detectable_percent", "{detectable_percent:.1f} %"),
            "Resonance": known("f0_hz", "{f0_hz:.2f} Hz"),
            "Cable used": known("pooled_m", "{pooled_m:.0f} m"),
        }
        if row["basis"] and row["reference_id"]:
            found["Measured against"] = row["basis"]
        if "events" in (row["basis"] or "") and row["reference_id"]:
            members = members_of_reference(self.results.database, row["reference_id"])
            times = [page.moment(iso(one.onset_ns)) for one in members if one != self.event]
            found["References (UTC)"] = ", ".join(times)
        return found

    def spectra(self, figure: Figure) -> str:
        found, f0_hz, dvv = self._evidence(), self.row["f0_hz"], self.row["dvv_percent"]
        if np.isnan(found.strong).all() and np.isnan(found.coda).all():
            raise page.MissingError(self.row["reason"] or "nothing was compared")
        axes = figure.subplots()
        for values, label, colour in (
            (found.coda, "Coda", "silver"),
            (found.reference, "Reference", "black"),
            (found.strong, "Strongest shaking", "tab:red"),
        ):
            if np.isfinite(values).any():
                axes.loglog(found.frequency_hz, np.exp(values), color=colour, label=label)
        for hz in verdicts.resonances_hz(found, f0_hz):
            axes.axvline(hz, color="black", linestyle="--", linewidth=0.8)
            axes.axvline(hz * (1 + dvv / 100), color="tab:red", linestyle="--", linewidth=0.8)
        axes.set(xlabel=_FREQUENCY, ylabel="Amplitude over its trend (factor)")
        axes.legend()
        for axis in (axes.xaxis, axes.yaxis):
            axis.set(major_formatter=plots.PlainLog(), minor_formatter=plots.PlainLog())
        caption = "Softer soil moves every peak to the left."
        if np.isnan(f0_hz * dvv):
            return caption
        return (
            f"{caption} Dashed: the resonances before, and shifted by {dvv:.1f} %. The one at "
            f"{f0_hz:.2f} Hz reads {f0_hz * (1 + dvv / 100):.2f} Hz in the strongest shaking."
        )

    def spectrogram(self, figure: Figure) -> str:
        f0_hz = self.row["f0_hz"]
        found = verdicts.spectrogram_at(
            self.results.database, self.event, self.row["distance_m"], f0_hz
        )
        if found is None:
            raise page.MissingError(self.row["reason"] or "the record is too short")
        grid = (found.after_onset_s, found.frequency_hz, found.level_db)
        labels = ("Time after the onset (s)", _FREQUENCY, "Power over its trend (dB)")
        axes = plots.image(figure, grid, labels, plots.sequential(), log_y=True)
        for mesh in axes.collections:
            mesh.set_clim(*np.nanquantile(found.level_db, [0.05, 0.995]))
        caption = f"{found.channels} channels, in windows of {found.window_s:.1f} s."
        if np.isnan(f0_hz) or np.isnan((course := self._evidence()).course_percent).all():
            return f"{caption} The resonance is not tracked: {self.row['reason'] or 'no match'}."
        tracked_hz = f0_hz * (1 + course.course_percent / 100)
        axes.axhline(f0_hz, color="white", linestyle="--", linewidth=0.8)
        reach_hz = 2 * f0_hz * course.course_std_percent / 100
        axes.errorbar(course.after_onset_s, tracked_hz, reach_hz, fmt=".", color="red", lw=0.8)
        return (
            f"{caption} Red: the resonance as it was tracked, with two standard deviations. "
            "Dashed: at small strain."
        )

    def _evidence(self) -> SoilEvidence:
        if self.row["reason"] == verdicts.NOT_JUDGED:
            raise page.MissingError(f"it was {verdicts.NOT_JUDGED}")
        return self.results.evidence(self.event.event_id, self.row["distance_m"])
