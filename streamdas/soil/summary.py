"""All that the softening measure needs of one earthquake, so that its waveforms can go.

`summarise(record)` gives a `Summary`; `streamdas.arrays` turns it into plain arrays
and back. It depends on no setting. A place is `PLACE_M` of cable.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.block import Block
from streamdas.cable import PLACE_M
from streamdas.dsp.statistics import nan_quantile
from streamdas.dsp.threads import in_halves
from streamdas.events.peaks import Peaks, find_peaks
from streamdas.events.record import EventRecord
from streamdas.shown import Brief
from streamdas.soil.drive import STAGES, Drive, stage_of
from streamdas.soil.spectra import (
    FRAME_S,
    FREQUENCY_HZ,
    STRETCHES,
    Floats,
    equalise,
    frame_power,
    frame_spans,
    noise_spectrum,
    normalised,
    pool_channels,
)
from streamdas.unknown import Unknown

__all__ = ["Summary", "summarise"]

_NEIGHBOURHOOD_PLACES = 40
_UNBROKEN_S = (-8.0, 5.0)  # around the peak. A gap elsewhere only costs some frames.
_MIN_SECONDS_HZ = 15.0
_WHOLE, _NOISE, _FIRST_STAGE, _FIRST_WINDOW = 0, 1, 2, 2 + STAGES


def _absent() -> NDArray[Any]:
    return np.zeros(0, np.float16)


@dataclass(frozen=True, kw_only=True, eq=False)
class Summary(Brief):
    """One earthquake's spectra along the cable. Arrays have a row for each place.

    Make it with `summarise`. Spectra are held for three lengths of frame, of 3, 6 and 12 s.

    Attributes
    ----------
    onset_ns
        The earthquake's onset, in UTC nanoseconds since 1970.
    calibrated
        Whether the data's scale is known.
    distance_m
        The middle of each place, in metres along the fibre.
    unknown
        Why a place has no spectrum, or 0.
    stage_seconds
        How many clean frames lie behind each value of `stage_log_amplitude`.
    fit_for_reference
        Whether the earthquake passed detection's stricter test.

    Examples
    --------
    >>> from streamdas import Block, Layout
    >>> from streamdas.events import EventRecord
    >>> layout = Layout.regular(10, 10.0)
    >>> block = Block(data=np.zeros((3000, 10)), start_ns=0, rate_hz=100, layout=layout)
    >>> bool(summarise(EventRecord(block=block, onset_ns=10**10)).unknown.all())  # dead channels
    True
    """

    onset_ns: int
    calibrated: bool
    distance_m: NDArray[np.float64]
    log_amplitude: NDArray[np.float16]
    """Of the whole earthquake, but for a constant: the three frames' frequencies in a row."""
    seconds: NDArray[np.float16]
    """How many clean frames lie behind each of those values. The shortest come once a second."""
    peak: Floats
    """The median channel's peak strain, or the same in the data's own unit if uncalibrated."""
    unknown: NDArray[np.uint8]
    stage_log_amplitude: NDArray[np.float16] = field(default_factory=_absent)
    """`[place, frame length, stage, frequency]`: the noise before it, then from the strongest
    shaking down to the late coda."""
    stage_seconds: NDArray[np.float16] = field(default_factory=_absent)
    stage_drive: Floats = field(default_factory=_absent)
    """How hard each stage was shaken, beside the strongest 10 s."""
    long_drive: Floats = field(default_factory=_absent)
    """The same of the strongest 20 s."""
    noise_ratio: NDArray[np.float64] = field(default_factory=_absent)
    """The strongest shaking over the noise before it, in amplitude."""
    fit_for_reference: bool = True

    def __post_init__(self) -> None:
        """One that has only the whole earthquake, as the first release made them, is one stage."""
        places, shape = len(self.distance_m), (len(self.distance_m), len(STRETCHES), 1 + STAGES)
        for name in ("log_amplitude", "seconds"):
            object.__setattr__(self, name, widened(getattr(self, name)))
            if not getattr(self, f"stage_{name}").size:
                staged = np.zeros((*shape, len(FREQUENCY_HZ)), np.float16)
                staged[:, :, 1] = by_frame(getattr(self, name))
                object.__setattr__(self, f"stage_{name}", staged)
        for name, values in (
            ("stage_drive", np.ones(shape)),
            ("long_drive", np.ones(places)),
            ("noise_ratio", np.full(places, np.nan)),
        ):
            if not getattr(self, name).size:
                object.__setattr__(self, name, values)


@dataclass(frozen=True, eq=False)
class WindowSpectra:
    """`[place, frame length, window, frequency]`"""

    log_amplitude: NDArray[np.float16]
    seconds: NDArray[np.float16]


def by_frame(spectra: NDArray[Any]) -> NDArray[Any]:
    """From `[..., frequency]` in a row to `[..., frame length, frequency]`."""
    return spectra.reshape(*spectra.shape[:-1], len(STRETCHES), len(FREQUENCY_HZ))


def widened(spectra: NDArray[Any]) -> NDArray[Any]:
    """The first release kept only the shortest frame, from 2 Hz."""
    if spectra.shape[-1] == len(STRETCHES) * len(FREQUENCY_HZ):
        return spectra
    room = (len(FREQUENCY_HZ) - spectra.shape[-1], (len(STRETCHES) - 1) * len(FREQUENCY_HZ))
    return np.pad(spectra, [(0, 0)] * (spectra.ndim - 1) + [room])


def summarise(record: EventRecord, peaks: Peaks | None = None) -> Summary:
    """Reduce an earthquake's waveforms to the spectra that `measure` and `Library` take.

    Parameters
    ----------
    record
        The earthquake, best with 10 s or more before its onset and with its coda.
    peaks
        The record's `find_peaks`, which saves finding them again.

    Examples
    --------
    >>> import numpy as np
    >>> from streamdas import Block, Layout
    >>> from streamdas.events import EventRecord
    >>> data = np.random.default_rng(0).normal(size=(3000, 10))
    >>> data[1000:] *= 100 * np.exp(-np.arange(2000) / 500)[:, None]
    >>> block = Block(data=data, start_ns=0, rate_hz=100, layout=Layout.regular(10, 10.0))
    >>> len(summarise(EventRecord(block=block, onset_ns=10**10)).distance_m)
    4
    """
    return summarise_windows(record, peaks, [])[0]


def summarise_windows(
    record: EventRecord,
    peaks: Peaks | None,
    windows_s: Sequence[tuple[float, float]],
    wanted: NDArray[np.bool_] | None = None,
) -> tuple[Summary, WindowSpectra]:
    """Also the spectra of spans of time after the onset.

    `wanted` is `[place, frame length]`, and saves working out the others.
    """
    peaks = peaks or find_peaks(record)
    layout = record.block.layout
    edges = layout.groups(PLACE_M)
    places = len(edges) - 1
    shape = (places, len(STRETCHES), _FIRST_WINDOW + len(windows_s))
    log_amplitude, seconds = np.zeros((2, *shape, len(FREQUENCY_HZ)), np.float16)
    stage_drive, (long_drive, noise_ratio) = (
        np.zeros((*shape[:2], 1 + STAGES)),
        np.ones((2, places)),
    )
    unknown = np.empty(places, np.uint8)
    parts = list(_neighbourhoods(places))

    def work(numbers: range) -> None:
        for part in (parts[number] for number in numbers):
            local = _Neighbourhood(record, peaks, edges[part.start : part.stop + 1])
            unknown[part] = local.unknown
            long_drive[part], noise_ratio[part] = local.drive.long_window, local.drive.noise_ratio
            for at, stretch in enumerate(STRETCHES):
                if (wanted is None or wanted[part, at].any()) and (
                    found := local.spectra(stretch, windows_s)
                ):
                    log_amplitude[part, at], seconds[part, at], stage_drive[part, at, 1:] = found

    in_halves(work, range(len(parts)), layout.channels)
    signal = seconds[:, :, _WHOLE].sum(axis=2, dtype=float) * STRETCHES
    is_faint = signal.max(axis=1) / FRAME_S < _MIN_SECONDS_HZ
    unknown[is_faint & (unknown == Unknown.NO)] = Unknown.LOW_SNR
    seconds[unknown != Unknown.NO] = 0
    summary = Summary(
        onset_ns=record.onset_ns,
        calibrated=record.block.calibrated,
        distance_m=layout.centres_m(edges),
        log_amplitude=log_amplitude[:, :, _WHOLE].reshape(places, -1),
        seconds=seconds[:, :, _WHOLE].reshape(places, -1),
        peak=_place_medians(peaks.strain, edges),
        unknown=unknown,
        stage_log_amplitude=log_amplitude[:, :, _NOISE:_FIRST_WINDOW].copy(),
        stage_seconds=seconds[:, :, _NOISE:_FIRST_WINDOW].copy(),
        stage_drive=stage_drive,
        long_drive=long_drive,
        noise_ratio=noise_ratio,
        fit_for_reference=record.fit_for_reference,
    )
    return summary, WindowSpectra(
        log_amplitude[:, :, _FIRST_WINDOW:], seconds[:, :, _FIRST_WINDOW:]
    )


def noise_spectra(block: Block) -> tuple[Floats, Floats]:
    """`[place, frame length, frequency]` log amplitudes of a quiet block, and their frames."""
    edges, rate_hz = block.layout.groups(PLACE_M), float(block.rate_hz)
    shape = (len(edges) - 1, len(STRETCHES), len(FREQUENCY_HZ))
    log_amplitude, seconds = np.zeros((2, *shape), np.float16)
    for part in _neighbourhoods(len(edges) - 1):
        channels = slice(edges[part.start], edges[part.stop])
        traces, starts = normalised(block.data[:, channels]), edges[part] - channels.start
        for at, stretch in enumerate(STRETCHES):
            if spans := frame_spans(len(traces), 0, rate_hz, stretch):
                power, every = (
                    frame_power(traces, spans, rate_hz, stretch),
                    np.ones(len(spans), bool),
                )
                pooled = pool_channels(power, every, ~block.clipped[channels], starts)
                log_amplitude[part, at], seconds[part, at] = noise_spectrum(pooled, every)
    return log_amplitude, seconds


class _Neighbourhood:
    """About a kilometre of cable, over which an earthquake has one envelope."""

    def __init__(self, record: EventRecord, peaks: Peaks, edges: NDArray[np.int64]) -> None:
        channels, self._starts = slice(edges[0], edges[-1]), edges[:-1] - edges[0]
        self._rate_hz, self._onset_row = record.rate_hz, record.onset_row
        self._traces = normalised(record.block.data[: max(record.end_row, 1), channels])
        unknown = peaks.unknown[channels].copy()
        rows = peaks.row[channels][unknown == Unknown.NO]
        peak_row = int(np.median(rows)) if len(rows) else record.onset_row
        first, end = (peak_row + round(lag_s * record.rate_hz) for lag_s in _UNBROKEN_S)
        unbroken = self._traces[max(first, record.onset_row) : end]
        unknown[np.isnan(unbroken).any(axis=0) & (unknown == Unknown.NO)] = Unknown.GAP
        self.unknown, self._good = self._place_reasons(unknown), unknown == Unknown.NO
        good = np.flatnonzero(self._good) if self._good.any() else np.zeros(1, int)
        self.drive = Drive(
            self._traces[:, good[:: len(good) // 48 + 1]], record.onset_row, record.rate_hz
        )

    def spectra(
        self, stretch: int, windows_s: Sequence[tuple[float, float]]
    ) -> tuple[Floats, Floats, Floats] | None:
        """Of the whole, the noise, each stage and each window; and each stage's drive."""
        spans = frame_spans(len(self._traces), self._onset_row, self._rate_hz, stretch)
        time_s = np.array([(span.start + span.stop) / 2 - self._onset_row for span in spans])
        time_s /= self._rate_hz
        if not (time_s > 0).any():
            return None
        before = np.array([span.stop <= self._onset_row for span in spans])
        power = frame_power(self._traces, spans, self._rate_hz, stretch)
        pooled = pool_channels(power, before, self._good, self._starts)
        frames = equalise(pooled, before, time_s > 0)

        drive, share = self.drive.of_frames(spans)
        stages = share * (stage_of(drive) == np.arange(STAGES)[:, None])
        windows = [(time_s >= start_s) & (time_s < end_s) for start_s, end_s in windows_s]
        log_amplitude, seconds = frames.spectra(np.vstack([share, 0 * share, stages, *windows]))
        log_amplitude[:, _NOISE], seconds[:, _NOISE] = noise_spectrum(pooled, before)
        counted = stages * frames.weight.sum(axis=(0, 2))
        return log_amplitude, seconds, counted @ drive / (counted.sum(axis=1) + 1e-9)

    def _place_reasons(self, unknown: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """A place needs more good channels than spoilt ones, else it has their main reason."""
        counts = np.add.reduceat(np.eye(len(Unknown), dtype=int)[unknown], self._starts)
        spoilt = counts[:, Unknown.CLIPPED :]
        reasons = np.where(spoilt.any(axis=1), Unknown.CLIPPED + spoilt.argmax(1), Unknown.NO_DATA)
        return np.where(counts[:, Unknown.NO] > spoilt.sum(1), Unknown.NO, reasons).astype(np.uint8)


def _neighbourhoods(places: int) -> Iterator[slice]:
    count = max(round(places / _NEIGHBOURHOOD_PLACES), 1)
    for first, end in pairwise(np.linspace(0, places, count + 1).round().astype(int)):
        yield slice(first, end)


def _place_medians(values: Floats, edges: NDArray[np.int64]) -> Floats:
    channel = edges[:-1, None] + np.arange(np.diff(edges).max())
    inside = channel < edges[1:, None]
    return nan_quantile(np.where(inside, values[channel * inside], np.nan), 0.5)
