"""H/V along the cable: the stored windows, seen through the latest dispersion curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.metrics.points import bin_width_m, profile_lines
from streamdas.site import NoResult, Picks
from streamdas.site.hv.conversion import VelocityConversion
from streamdas.site.hv.curve import HvCurve
from streamdas.site.hv.self_noise import drowned
from streamdas.site.hv.sesame import CLARITY, RELIABILITY, find_f0
from streamdas.site.hv.spectra import log_frequencies
from streamdas.store.alerting import outbox
from streamdas.store.array_files import pack, unpack
from streamdas.store.database import Database
from streamdas.store.ground import hv_windows
from streamdas.store.ground.sites import read_picks

_REACH_M = 300.0  # how far along the cable a dispersion curve is taken to hold
_FEWEST_PICKS = 3
_NO_CURVE = "no dispersion curve nearby to turn strain into velocity (see hv.dispersion)"
_NUMBERS = ("f0_hz", "f0_std_hz", "peak_hz", "peak_ratio", "windows")
FLAGS = ("reliable", "clear", "velocity_measured", *RELIABILITY, *CLARITY)


class F0Profile(NamedTuple):
    distances_m: NDArray[np.float64]
    f0_hz: NDArray[np.float64]
    """NaN unless the peak is reliable and clear by the SESAME checks."""


@dataclass(frozen=True)
class ChannelHv:
    distance_m: float
    curve: HvCurve
    conversion: VelocityConversion


def read_f0(database: Database) -> F0Profile:
    """Empty if there is no H/V."""
    peaks = read_peaks(database)
    return F0Profile(peaks["distance_m"], peaks["f0_hz"]) if peaks else F0Profile(*np.zeros((2, 0)))


def read_curves(database: Database, distance_m: float | None = None) -> Iterator[ChannelHv]:
    """Of each channel that has a dispersion curve near it, or only the one nearest to a place."""
    if (profile := _Profile.read(database)) is not None:
        yield from filter(None, profile.curves(distance_m))


def read_peaks(database: Database) -> Arrays:
    """The columns of `hv_f0` as last published, flags as 0, 1 or NaN. Empty with no H/V."""
    if stored := database.value("SELECT arrays FROM hv_peaks"):
        return unpack(stored)
    profile = _Profile.read(database)
    return profile.peaks() if profile else {}


def publish_hv(database: Database) -> None:
    """Find the peaks anew, keep them, and queue them for InfluxDB."""
    if (profile := _Profile.read(database)) is None:
        return
    peaks = profile.peaks()
    lines = profile_lines(
        "hv",
        {"cable": database.cable},
        int(peaks["end_ns"]),
        bin_width_m(profile.series.epoch.layout),
        peaks["distance_m"],
        f0_hz=peaks["f0_hz"],
        peak_ratio=np.where(np.isfinite(peaks["f0_hz"]), peaks["peak_ratio"], np.nan),
    )
    with database.transaction():
        # The windows may have been dropped meanwhile, with a change of layout.
        if hv_windows.read_series(database) == profile.series:
            database.insert("hv_peaks", "REPLACE", only_row=1, arrays=pack(peaks))
        outbox.enqueue(database, lines)


class _Profile:
    def __init__(self, database: Database, series: hv_windows.WindowSeries) -> None:
        self._database, self.series = database, series
        self.rows = hv_windows.paired_rows(database)
        self._conversions = _conversions(database, series)

    @classmethod
    def read(cls, database: Database) -> "_Profile | None":
        series = hv_windows.read_series(database)
        profile = cls(database, series) if series else None
        return profile if profile and profile.rows else None

    def curves(self, distance_m: float | None = None) -> Iterator[ChannelHv | None]:
        epoch, distances_m = self.series.epoch, self.series.distances_m
        first = 0 if distance_m is None else int(np.abs(distances_m - distance_m).argmin())
        end = len(distances_m) if distance_m is None else first + 1
        centres_m = np.array([at_m for at_m, _ in self._conversions] + [np.inf])
        reach_m = np.inf if self.series.settings.dispersion else _REACH_M
        ratios = hv_windows.read_ratios(self._database, self.rows, first, end)
        for at_m, (log_ratios, coherence) in zip(
            distances_m[first:end].tolist(), ratios, strict=True
        ):
            nearest = np.abs(centres_m - at_m).argmin()
            if abs(centres_m[nearest] - at_m) > reach_m:
                yield None
                continue
            conversion, window_s = self._conversions[nearest][1], self.series.settings.window_s
            gauge_m = epoch.layout.gauge_length_m
            log_ratios[:, drowned(coherence, conversion, epoch.layout)] = np.nan
            curve = conversion.curve(log_ratios, window_s, gauge_m, epoch.calibrated)
            yield ChannelHv(at_m, curve, conversion)

    def peaks(self) -> Arrays:
        found = [_peak(channel) for channel in self.curves()]
        columns = {
            name: np.array([values.get(name, np.nan) for values, _ in found], float)
            for name in _NUMBERS + FLAGS
        }
        return columns | {
            "distance_m": self.series.distances_m,
            "reason": np.array([reason for _, reason in found], str),
            "calibrated": np.array(self.series.epoch.calibrated),
            "start_ns": np.array(min(row["start_ns"] for row in self.rows)),
            "end_ns": np.array(max(row["end_ns"] for row in self.rows)),
        }


def _peak(channel: ChannelHv | None) -> tuple[dict[str, float], str]:
    if channel is None:
        return {}, _NO_CURVE
    curve, peak = channel.curve, find_f0(channel.curve)
    if isinstance(peak, NoResult):
        return {"windows": curve.windows}, peak.reason
    top = np.abs(np.log(curve.frequency_hz / peak.f0_hz)).argmin()
    values = {
        "windows": curve.windows,
        "peak_hz": peak.f0_hz,
        "peak_ratio": peak.peak_ratio,
        "reliable": peak.reliable,
        "clear": peak.clear,
        "velocity_measured": channel.conversion.measured[top],
        **peak.checks,
    }
    if peak.reliable and peak.clear:
        return values | {"f0_hz": peak.f0_hz, "f0_std_hz": peak.f0_std_hz}, ""
    failed = ", ".join(name for name, passed in peak.checks.items() if not passed)
    return values, f"the peak fails the SESAME checks: {failed}"


def _conversions(
    database: Database, series: hv_windows.WindowSeries
) -> list[tuple[float, VelocityConversion]]:
    """Each with its place on the cable."""
    frequency_hz = log_frequencies(series.settings.band_hz)
    if not series.settings.dispersion:
        return [
            (at_m, VelocityConversion.of(picks, frequency_hz))
            for at_m, picks in read_picks(database)
            if (picks.mode == 0).sum() >= _FEWEST_PICKS
        ]
    hz, m_s = np.array(series.settings.dispersion).T
    picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=0 * hz, mode=np.zeros(len(hz), int))
    return [(0.0, VelocityConversion.of(picks, frequency_hz))]
