"""What one earthquake says about amplification along the cable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from streamdas.amplification.grid import Grid
from streamdas.amplification.picks import pick_s
from streamdas.amplification.spectra import BandFit, fit_bands
from streamdas.amplification.stacking import excuse_steady_noise, remove_drift, stack_places
from streamdas.amplification.wavefield import denoise, trusted
from streamdas.amplification.windows import PhaseWindow
from streamdas.config import AmplificationSettings
from streamdas.dsp.statistics import running_sum
from streamdas.events.peaks import Peaks
from streamdas.events.record import EventRecord
from streamdas.shown import Shown
from streamdas.unknown import Unknown

_BEFORE_S, _AFTER_S = 2.0, 10.0
_GUARD_S = 0.5  # an onset may be declared this late
_NOISE_S = (1.0, 10.0)  # the least and the most that is used
_LEAD_S = 0.2  # so that the taper spares the S pulse itself
_CLEAN_SNR = (1.0, 4.0)  # the filter's effect on noise says nothing of its effect on the event
_DISTURBED_SHARE = 0.3  # of the band
_VEHICLE_MARGIN_M = 45.0  # where it passed just as S came, it looks like the earthquake
_HEARD_SHARE = 0.4  # of as much of the band as the best place has


@dataclass(frozen=True, kw_only=True, eq=False)
class EventAmplification(Shown):
    """One earthquake's S spectra along the cable, as `measure_amplification` returns them.

    Arrays are by place, or `[frequency, place]`, and are NaN where unknown.

    Attributes
    ----------
    onset_ns
        The event's onset, in UTC nanoseconds since 1970.
    distance_m
        The middle of each place, in metres along the fibre.
    frequency_hz
        The middle of each band, in hertz.

    Examples
    --------
    >>> from fractions import Fraction
    >>> from streamdas import Block, Layout
    >>> from streamdas.config import AmplificationSettings
    >>> from streamdas.events import EventRecord, find_peaks
    >>> from streamdas_simulators import Earthquake, Scenario
    >>> cable = Scenario(channels=50, duration_s=35, earthquakes=[Earthquake(time_s=15, snr=50)])
    >>> layout = Layout(cable.distances_m)
    >>> block = Block(data=cable.record(), start_ns=0, rate_hz=Fraction(100), layout=layout)
    >>> record, settings = EventRecord(block=block, onset_ns=15 * 10**9), AmplificationSettings()
    >>> event = measure_amplification(record, find_peaks(record), settings)
    >>> event.spectra.shape == (len(event.frequency_hz), len(event.distance_m))
    True
    """

    onset_ns: int
    distance_m: NDArray[np.float64]
    frequency_hz: NDArray[np.float64]
    s_pick_s: NDArray[np.float64]
    """Seconds after the onset."""
    spectral_ratio: NDArray[np.float64]
    """Equation 6, not normalised: the peak of the S spectrum over the RMS of the noise's."""
    noise_level: NDArray[np.float64]
    """The RMS strain rate in `band_hz` before the event, unfiltered: 1/s if calibrated."""
    spectra: NDArray[np.float64]
    """The Fourier amplitude of S as particle acceleration, less the noise: m/s if calibrated."""
    spectra_std: NDArray[np.float64]
    """The expected scatter of its natural logarithm, by which events are weighted."""
    unknown: NDArray[np.uint8]
    """Why a place has no value in `band_hz`: a `streamdas.unknown.Unknown`."""


@dataclass(frozen=True)
class Unmeasured:
    """An event that gives no amplification anywhere.

    Attributes
    ----------
    reason
        The cause, in words for the user.

    Examples
    --------
    >>> event = Unmeasured("the record ends too soon after S")
    >>> event.reason if isinstance(event, Unmeasured) else "measured"
    'the record ends too soon after S'
    """

    reason: str


def measure_amplification(
    record: EventRecord, peaks: Peaks, settings: AmplificationSettings
) -> EventAmplification | Unmeasured:
    """Measure the spectrum of one earthquake's S wave at each place along the cable.

    Parameters
    ----------
    record
        The earthquake's waveforms, with some seconds of noise before the onset.
    peaks
        The result of `find_peaks(record)`.
    settings
        The band in hertz, and the length of a place in metres.

    Returns
    -------
    EventAmplification or Unmeasured
        The spectra and their ratio to the noise, or why there are none.

    Notes
    -----
    The method follows section 5 and equation 6 of Cheng et al. (2023).

    Examples
    --------
    >>> from fractions import Fraction
    >>> from streamdas import Block, Layout
    >>> from streamdas.config import AmplificationSettings
    >>> from streamdas.events import EventRecord, find_peaks
    >>> from streamdas_simulators import Earthquake, Scenario
    >>> cable = Scenario(channels=50, duration_s=35, earthquakes=[Earthquake(time_s=15, snr=50)])
    >>> layout = Layout(cable.distances_m)
    >>> block = Block(data=cable.record(), start_ns=0, rate_hz=Fraction(100), layout=layout)
    >>> record, settings = EventRecord(block=block, onset_ns=15 * 10**9), AmplificationSettings()
    >>> event = measure_amplification(record, find_peaks(record), settings)
    >>> round(float(np.nanmedian(event.s_pick_s)))  # seconds from P to S
    3
    """
    grid, rate_hz = Grid.of(record.block.epoch, settings), record.rate_hz
    if not grid.share.any():
        return Unmeasured(f"a rate of {rate_hz:g} Hz is too low for amplification.band_hz")
    by_channel = excuse_steady_noise(record, peaks.unknown)
    traces, unknown = stack_places(record.block.data[: record.end_row], by_channel, grid)
    if unknown.all():
        return _nowhere(unknown)
    remove_drift(traces, rate_hz, grid.band_hz[0])
    recorded = np.flatnonzero(~np.isnan(traces).all(axis=0))
    quiet = _quiet_rows(recorded, record.onset_row - round(_GUARD_S * rate_hz), rate_hz)
    if len(quiet) < _NOISE_S[0] * rate_hz:
        return Unmeasured(f"less than {_NOISE_S[0] + _GUARD_S:g} s of data before the onset")

    s_row = pick_s(traces, unknown == Unknown.NO, grid.distance_m, rate_hz, quiet.stop - 1)
    left_s = (recorded[-1] + 1 - s_row) / rate_hz
    after_s = min(_AFTER_S, float(np.quantile(left_s[unknown == Unknown.NO], 0.1)))
    if after_s < settings.signal_s:
        return Unmeasured(f"the record ends less than {settings.signal_s:g} s after S")
    gap = _has_gap(traces, quiet.start, s_row + after_s * rate_hz) | (left_s < after_s - _GUARD_S)
    unknown[gap & (unknown == Unknown.NO)] = Unknown.GAP
    if unknown.all():
        return _nowhere(unknown)

    rows = round((_BEFORE_S + after_s) * rate_hz)
    shaking = PhaseWindow.cut(traces, s_row - _BEFORE_S * rate_hz, rows, rate_hz)
    noise = PhaseWindow.cut(traces, np.full(len(traces), float(quiet.start)), len(quiet), rate_hz)
    windows = _Windows(shaking, noise, s_row / rate_hz, grid, settings)
    return windows.measure(unknown, record)


@dataclass(frozen=True, eq=False)
class _Windows:
    """The S window and the noise before the event."""

    shaking: PhaseWindow
    noise: PhaseWindow
    s_time_s: NDArray[np.float64]
    grid: Grid
    settings: AmplificationSettings

    def measure(
        self, unknown: NDArray[np.uint8], record: EventRecord
    ) -> EventAmplification | Unmeasured:
        grid, width_hz = self.grid, np.diff(self.grid.edges_hz)
        noise_s = float(self.noise.cell_s.sum())
        density = self.noise.energy(grid.edges_hz).sum(axis=2) / noise_s
        density[unknown != Unknown.NO] = np.nan
        energy = self.shaking.energy(grid.edges_hz)
        fit = fit_bands(energy, self.shaking.cell_s, density, noise_s, width_hz)
        unknown = _with_fit(unknown, fit, grid)
        if unknown.all():
            return _nowhere(unknown)

        amplitude = fit.amplitude.copy()
        amplitude[unknown == Unknown.DISTURBED] = np.nan
        amplitude[np.ix_(unknown == Unknown.LOW_SNR, grid.share > 0)] = np.nan
        clean, trust = self._denoise(self.shaking, amplitude)
        trust *= np.interp(np.nan_to_num(fit.snr), _CLEAN_SNR, (0, 1))
        before, after = (np.vecdot(fit.weights, e) for e in (energy, clean.energy(grid.edges_hz)))
        spectra = amplitude * np.sqrt(trusted(before, after, trust, grid))
        ratio = self._peak(clean, trust, amplitude) / self._noise_rms(density)
        known = unknown == Unknown.NO
        return EventAmplification(
            onset_ns=record.onset_ns,
            distance_m=grid.distance_m,
            frequency_hz=grid.frequency_hz,
            s_pick_s=np.where(known, self.s_time_s - record.onset_row / record.rate_hz, np.nan),
            spectral_ratio=np.where(known & np.isfinite(ratio), ratio, np.nan),
            noise_level=np.sqrt(2 * density @ (width_hz * (grid.share > 0))),
            spectra=spectra.T,
            spectra_std=np.where(np.isnan(spectra), np.nan, fit.std).T,
            unknown=unknown,
        )

    def _denoise(
        self, window: PhaseWindow, level: NDArray[np.float64]
    ) -> tuple[PhaseWindow, NDArray[np.float64]]:
        return denoise(window, level, self.s_time_s, self.grid, self.settings.min_velocity_m_s)

    def _peak(
        self, clean: PhaseWindow, trust: NDArray[np.float64], amplitude: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """The numerator of equation 6."""
        part = (_BEFORE_S - _LEAD_S, _LEAD_S + self.settings.signal_s, self.grid.band_hz)
        raw, denoised = (window.amplitude(*part).max(axis=1) for window in (self.shaking, clean))
        # A band that the filter was not given is missing from what it returned.
        whole = np.isfinite(amplitude) @ self.grid.share
        overall = (trust @ self.grid.share) * (whole > 0.8 * whole.max())
        return raw * trusted(raw, denoised, overall, self.grid)

    def _noise_rms(self, density: NDArray[np.float64]) -> NDArray[np.float64]:
        """The denominator of equation 6."""
        clean, trust = self._denoise(self.noise, np.sqrt(density))
        whole_s = np.count_nonzero(self.noise.taper) / self.noise.rate_hz
        length_s = min(self.settings.noise_s, whole_s)
        part = (whole_s - length_s, length_s, self.grid.band_hz)
        raw, denoised = (
            np.sqrt(np.mean(window.amplitude(*part) ** 2, axis=1)) for window in (self.noise, clean)
        )
        factor = trusted(raw, denoised, trust @ self.grid.share, self.grid)
        return np.where(raw > 0, raw * factor, np.nan)


def _quiet_rows(recorded: NDArray[np.int64], end: int, rate_hz: float) -> range:
    """The last unbroken run of rows before the event."""
    before = recorded[(recorded < end) & (recorded >= end - _NOISE_S[1] * rate_hz)]
    run = before[before == end - len(before) + np.arange(len(before))]
    return range(end - len(run), end)


def _has_gap(
    traces: NDArray[np.float32], first_row: int, end_row: NDArray[np.float64]
) -> NDArray[np.bool_]:
    pieces = (trace[first_row : int(end)] for trace, end in zip(traces, end_row, strict=True))
    return np.array([np.isnan(piece).any() for piece in pieces])


def _with_fit(unknown: NDArray[np.uint8], fit: BandFit, grid: Grid) -> NDArray[np.uint8]:
    heard = np.isfinite(fit.amplitude) @ grid.share
    disturbed = (unknown == Unknown.DISTURBED) | (fit.disturbed @ grid.share > _DISTURBED_SHARE)
    reasons = np.select(
        [
            unknown != Unknown.NO,
            running_sum(disturbed, grid.distance_m, 2 * _VEHICLE_MARGIN_M) > 0,
            heard <= _HEARD_SHARE * heard.max(),
        ],
        [unknown, np.uint8(Unknown.DISTURBED), np.uint8(Unknown.LOW_SNR)],
    )
    return reasons.astype(np.uint8)


def _nowhere(unknown: NDArray[np.uint8]) -> Unmeasured:
    counts = np.bincount(unknown)
    reasons = [Unknown(code).reason for code in np.argsort(-counts) if counts[code]]
    return Unmeasured(f"no place can be measured: {', '.join(reasons)}")
