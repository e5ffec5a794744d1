"""Amplification along the cable, updated event by event."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from streamdas.amplification.averaging import band_mean, smooth, weighted_mean
from streamdas.amplification.decomposition import Decomposition, Solution
from streamdas.amplification.grid import Grid
from streamdas.amplification.measurement import EventAmplification
from streamdas.block import Epoch
from streamdas.config import AmplificationSettings
from streamdas.dsp.statistics import nan_quantile, running_sum
from streamdas.errors import ConfigError
from streamdas.shown import Shown

# The decomposition's columns are the bands, then these two. An event's errors are alike in
# neighbouring bands, so the scatter of the band mean has to be followed for itself.
_BANDS, _MEAN, _RATIO = slice(-2), -2, -1
_RATIO_STD = 0.2  # of one event's ln ratio
_POOL_M = 400.0
_LEAST_STD = 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class AmplificationProfile(Shown):
    """Linear factors by place, NaN where unknown.

    Each `_std` is a standard error in the factor's own units, from the scatter between events.
    It is unknown where there has been only one.

    Attributes
    ----------
    distance_m
        The middle of each place, in metres along the fibre.
    n_events
        The number of events behind each place's site term.
    site_term_std, spectral_ratio_std, reference_ratio_std, site_term_by_frequency_std
        The standard errors.
    frequency_hz
        The middle of each band, in hertz.
    reference_ratio_by_frequency
        `[frequency, place]`: the ratio to the reference section.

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
    >>> accumulator = AmplificationAccumulator(block.epoch, settings)
    >>> accumulator.add(event)
    >>> round(float(np.nanmin(accumulator.profile().site_term)), 2)
    1.0
    """

    distance_m: NDArray[np.float64]
    n_events: NDArray[np.int64]
    site_term: NDArray[np.float64]
    """The geometric mean over `band_hz`, with the lowest place at 1."""
    site_term_std: NDArray[np.float64]
    band_share: NDArray[np.float64]
    """The share of `band_hz` behind `site_term`: the rest has not risen above the noise yet."""
    spectral_ratio: NDArray[np.float64]
    """Equation 6, with the median place at 1. It is low where the noise is high."""
    spectral_ratio_std: NDArray[np.float64]
    reference_ratio: NDArray[np.float64]
    """The ratio to the `reference_m` section, over `band_hz`."""
    reference_ratio_std: NDArray[np.float64]
    noise_level: NDArray[np.float64]
    """The geometric mean of the events' noise levels. It is not smoothed."""
    frequency_hz: NDArray[np.float64]
    site_term_by_frequency: NDArray[np.float64]
    """`[frequency, place]`. Every frequency has the same mean along the cable as `site_term`."""
    site_term_by_frequency_std: NDArray[np.float64]
    reference_ratio_by_frequency: NDArray[np.float64]
    onsets_ns: NDArray[np.int64]
    """The latest 1,000 events."""
    source_term: NDArray[np.float64]
    """`[event, frequency]`: the event's spectrum at a place whose site term is 1."""


class AmplificationAccumulator:
    """Combines the events of one epoch into site terms. Its size does not grow with their number.

    Parameters
    ----------
    epoch
        The layout and the rate of the events.
    settings
        The band in hertz, and the length of a place in metres.

    Notes
    -----
    In each band it solves ln spectrum = site + source by weighted least squares.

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
    >>> accumulator = AmplificationAccumulator(block.epoch, settings)
    >>> accumulator.add(event)
    >>> int(accumulator.profile().n_events.max())
    1
    """

    def __init__(self, epoch: Epoch, settings: AmplificationSettings) -> None:
        self._settings, self._grid = settings, Grid.of(epoch, settings)
        places = len(self._grid.distance_m)
        self._terms = Decomposition(len(self._grid.share) + 2, places)
        self._noise_sums = np.zeros((2, places))

    def add(self, event: EventAmplification) -> None:
        """Take in an event, unless it is among the latest 1,000 already."""
        self._require_same_grid(event.distance_m, event.frequency_hz)
        if event.onset_ns in self._terms.onsets_ns:
            return
        spectra = np.log(event.spectra)
        mean, mean_std, _ = band_mean(
            spectra, np.nan_to_num(event.spectra_std**-2), self._grid.share
        )
        values = np.vstack([spectra, mean, np.log(event.spectral_ratio)])
        std = np.vstack([event.spectra_std, mean_std, np.full(len(mean), _RATIO_STD)])
        self._terms.add(event.onset_ns, values, std)
        heard = event.noise_level > 0
        noise = np.log(np.where(heard, event.noise_level, 1))
        self._noise_sums = self._noise_sums + np.array([heard, noise])

    def profile(self) -> AmplificationProfile:
        grid, terms = self._grid, self._terms.solve()
        std, scale = _errors(terms, grid.distance_m)
        mean, _, offset = band_mean(terms.site[_BANDS], terms.weight[_BANDS], grid.share)
        raw = np.vstack([terms.site[_BANDS] - offset[:, None], mean, terms.site[_RATIO]])
        site = smooth(
            raw, scale, grid.distance_m, self._settings.smooth_m, self._settings.keep_edges
        )
        lowest = nan_quantile(site[_MEAN], 0)
        factor = np.exp(site - lowest)
        ratio = np.exp(site[_RATIO] - nan_quantile(site[_RATIO], 0.5))
        reference, reference_std = self._reference(raw, std[_MEAN])
        to_reference = np.exp(site - reference[:, None])
        heard, noise = self._noise_sums
        return AmplificationProfile(
            distance_m=grid.distance_m,
            n_events=terms.count[_MEAN].astype(np.int64),
            site_term=factor[_MEAN],
            site_term_std=factor[_MEAN] * std[_MEAN],
            band_share=grid.share @ (terms.count[_BANDS] > 0),
            spectral_ratio=ratio,
            spectral_ratio_std=ratio * std[_RATIO],
            reference_ratio=to_reference[_MEAN],
            reference_ratio_std=to_reference[_MEAN] * np.hypot(std[_MEAN], reference_std),
            noise_level=np.exp(noise / np.where(heard > 0, heard, np.nan)),
            frequency_hz=grid.frequency_hz,
            site_term_by_frequency=factor[_BANDS],
            site_term_by_frequency_std=factor[_BANDS] * std[_BANDS],
            reference_ratio_by_frequency=to_reference[_BANDS],
            onsets_ns=self._terms.onsets_ns,
            source_term=np.exp(terms.source[:, _BANDS] + offset + lowest),
        )

    def save(self) -> dict[str, NDArray[Any]]:
        return self._terms.save() | {
            "distance_m": self._grid.distance_m,
            "frequency_hz": self._grid.frequency_hz,
            "noise_sums": self._noise_sums,
        }

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        """Raises `ConfigError`, and changes nothing, if the state has other places or bands."""
        self._require_same_grid(state["distance_m"], state["frequency_hz"])
        self._terms.restore(state)
        self._noise_sums = state["noise_sums"]

    def _require_same_grid(
        self, distance_m: NDArray[np.float64], frequency_hz: NDArray[np.float64]
    ) -> None:
        pairs = ((distance_m, self._grid.distance_m), (frequency_hz, self._grid.frequency_hz))
        if not all(a.shape == b.shape and np.allclose(a, b, atol=2e-3) for a, b in pairs):
            raise ConfigError(
                "amplification measured with another layout, rate, amplification.stack_m or "
                "amplification.band_hz cannot be combined with this"
            )

    def _reference(
        self, site: NDArray[np.float64], std: NDArray[np.float64]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Each column's mean over the reference section, unsmoothed so that no soil leaks in."""
        start_m, end_m = self._settings.reference_m or (np.inf, np.inf)
        inside = 1.0 * ((self._grid.distance_m >= start_m) & (self._grid.distance_m <= end_m))
        return weighted_mean(site, inside, axis=1), weighted_mean(std, inside, axis=0)


def _errors(
    terms: Solution, distance_m: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The site terms' standard errors, and the same with the expected ones where unknown.

    A few events say little about their own scatter, so it is pooled along the cable.
    """
    freedom = running_sum(np.maximum(terms.count - 1, 0).T, distance_m, _POOL_M).T
    misfit = running_sum(terms.misfit.T, distance_m, _POOL_M).T
    expected = np.where(terms.count > 0, terms.weight, np.nan) ** -0.5
    scale = expected * np.sqrt(np.where(freedom > 0, misfit / np.maximum(freedom, 1), 1))
    return np.where(terms.count > 1, scale, np.nan), np.maximum(scale, _LEAST_STD)
