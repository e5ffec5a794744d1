"""H/V from records: of a three-component seismometer, or of a cable and one vertical."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from scipy import fft, ndimage

from streamdas.config import HvSettings
from streamdas.errors import ConfigError
from streamdas.site.hv.conversion import VelocityConversion
from streamdas.site.hv.curve import HvCurve, steady_windows
from streamdas.site.hv.spectra import PASSBAND, Smoother, amplitudes, log_frequencies, logarithm
from streamdas.site.picks import Picks

_DEFAULTS = HvSettings()
# Spica et al. (2020), section 2.3.2. They give no length for the running mean.
_WINDOW_S, _OVERLAP, _WHITENING_HZ, _RUNNING_S = 20.0, 0.8, 0.7, 10.0


def three_component_hv(
    east: ArrayLike,
    north: ArrayLike,
    vertical: ArrayLike,
    rate_hz: float,
    settings: HvSettings = _DEFAULTS,
) -> HvCurve:
    """The H/V of a three-component seismometer, whose components must share one response.

    Parameters
    ----------
    east, north, vertical
        The three records, of equal length and in one unit.
    rate_hz
        Their sample rate, in hertz.
    settings
        The band in hertz, the length of the windows in seconds, and the smoothing.

    Returns
    -------
    HvCurve
        √((E² + N²) / 2) / Z for the amplitude spectra of each window, as in Geopsy.

    Examples
    --------
    >>> vertical = np.random.default_rng(0).normal(size=30_000)
    >>> curve = three_component_hv(3 * vertical, 3 * vertical, vertical, 100.0)
    >>> round(float(np.nanmedian(curve.ratio)), 2)
    3.0
    """
    _check(rate_hz, settings.window_s, east=east, north=north, vertical=vertical)
    frequency_hz, smooth = _smoother(rate_hz, settings)
    e, n, z = (_spectra(trace, rate_hz, settings) for trace in (east, north, vertical))
    log_ratios = logarithm(smooth(np.sqrt((e**2 + n**2) / 2))) - logarithm(smooth(z))
    return HvCurve(
        frequency_hz=frequency_hz,
        log_ratios=steady_windows(log_ratios),
        window_s=settings.window_s,
        summed=False,
    )


def das_hv(
    strain_rate: ArrayLike,
    vertical_m_s: ArrayLike,
    rate_hz: float,
    picks: Picks,
    settings: HvSettings = _DEFAULTS,
    *,
    gauge_length_m: float | None = None,
) -> HvCurve:
    """One channel's H/V as the monitor measures it: sqrt(2) c(f) |strain| / |vertical|.

    Parameters
    ----------
    strain_rate
        One channel's strain rate, in 1/s.
    vertical_m_s
        The seismometer's vertical velocity at the same times, in m/s.
    rate_hz
        The sample rate of both, in hertz.
    picks
        The dispersion curve, whose fundamental mode turns strain into velocity.
    gauge_length_m
        The gauge length in metres, whose averaging is undone if it is given.
    settings
        The band in hertz, the length of the windows in seconds, and the smoothing.

    Returns
    -------
    HvCurve
        The ratio in each window, with the horizontals summed, after Spica et al. (2020).

    Examples
    --------
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> velocity = np.random.default_rng(0).normal(size=30_000)  # on both components
    >>> strain_rate = np.gradient(velocity, 0.01) / 200
    >>> curve = das_hv(strain_rate, velocity, 100.0, picks)
    >>> round(float(np.interp(3, curve.frequency_hz, curve.ratio)), 1)  # √2
    1.4
    """
    _check(rate_hz, settings.window_s, strain_rate=strain_rate, vertical_m_s=vertical_m_s)
    frequency_hz, smooth = _smoother(rate_hz, settings)
    strain = smooth.strain(_spectra(strain_rate, rate_hz, settings))
    log_ratios = logarithm(strain) - logarithm(smooth(_spectra(vertical_m_s, rate_hz, settings)))
    return VelocityConversion.of(picks, frequency_hz).curve(
        log_ratios, settings.window_s, gauge_length_m
    )


def whitened_hv(
    strain_rate: ArrayLike,
    vertical_m_s: ArrayLike,
    rate_hz: float,
    picks: Picks,
    *,
    gauge_length_m: float | None = None,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Frequencies and one channel's H/V, by equations 6 and 7 of Spica et al. (2020).

    Both records are divided by one running mean, and both spectra by one envelope, so that
    neither step changes their ratio. The records must have no gaps.

    Parameters
    ----------
    strain_rate
        One channel's strain rate, in 1/s.
    vertical_m_s
        The seismometer's vertical velocity at the same times, in m/s.
    rate_hz
        The sample rate of both, in hertz.
    picks
        The dispersion curve, whose fundamental mode turns strain into velocity.
    gauge_length_m
        The gauge length in metres, whose averaging is undone if it is given.

    Returns
    -------
    frequency_hz, ratio
        The frequencies in hertz, and the ratio with the horizontals summed.

    Examples
    --------
    >>> from streamdas.site import Picks
    >>> hz, m_s = np.geomspace(3, 30, 12), np.full(12, 200.0)
    >>> picks = Picks(frequency_hz=hz, velocity_m_s=m_s, std_m_s=m_s / 50, mode=np.zeros(12, int))
    >>> velocity = np.random.default_rng(0).normal(size=30_000)  # on both components
    >>> strain_rate = np.gradient(velocity, 0.01) / 200
    >>> round(float(np.interp(3, *whitened_hv(strain_rate, velocity, 100.0, picks))), 1)  # √2
    1.4
    """
    _check(rate_hz, _WINDOW_S, strain_rate=strain_rate, vertical_m_s=vertical_m_s)
    traces = np.array([strain_rate, vertical_m_s], float)
    if not (np.isfinite(traces).all() and np.ptp(traces, axis=1).all()):
        raise ConfigError("whitened_hv needs records that move and have no gaps")
    traces -= traces.mean(axis=1, keepdims=True)
    sizes = ndimage.uniform_filter1d(np.abs(traces), round(_RUNNING_S * rate_hz))
    traces /= np.fmax((sizes / sizes.mean(axis=1, keepdims=True)).sum(axis=0), 1e-6)
    count = round(_WINDOW_S * rate_hz)
    windows = sliding_window_view(traces, count, axis=1)[:, :: round((1 - _OVERLAP) * count)]
    bins_hz = fft.rfftfreq(count, 1 / rate_hz)[1:]
    gain = VelocityConversion.of(picks, bins_hz).gain_m_s(gauge_length_m) / (2 * np.pi * bins_hz)
    known = np.isfinite(gain) & (bins_hz <= PASSBAND * rate_hz)
    energies = amplitudes(windows, rate_hz)[..., 1:][..., known] ** 2
    energies[0] *= 2 * gain[known] ** 2
    width = 2 * round(_WHITENING_HZ * _WINDOW_S / 2) + 1
    envelope = ndimage.convolve1d(energies.sum(axis=0), np.ones(width))
    horizontal, vertical = (energies / np.fmax(envelope, np.finfo(float).tiny)).mean(axis=1)
    return bins_hz[known], np.sqrt(horizontal / vertical)


def _smoother(rate_hz: float, settings: HvSettings) -> tuple[NDArray[np.float64], Smoother]:
    frequency_hz, count = log_frequencies(settings.band_hz), round(settings.window_s * rate_hz)
    return frequency_hz, Smoother(count, rate_hz, frequency_hz, settings.smoothing)


def _spectra(trace: ArrayLike, rate_hz: float, settings: HvSettings) -> NDArray[np.floating]:
    """`[window, bin]`; NaN for a window that has a gap or does not move."""
    samples: NDArray[np.float64] = np.ma.filled(
        np.ma.masked_invalid(np.ma.asarray(trace, float)), np.nan
    )
    count = round(settings.window_s * rate_hz)
    windows = sliding_window_view(samples, count)[::count]
    return amplitudes(np.where(np.ptp(windows, axis=1)[:, None] > 0, windows, np.nan), rate_hz)


def _check(rate_hz: float, window_s: float, **traces: ArrayLike) -> None:
    if not 0 < rate_hz < np.inf:
        raise ConfigError(f"rate_hz must be positive, not {rate_hz}")
    shapes = [np.shape(trace) for trace in traces.values()]
    if len(set(shapes)) > 1 or len(shapes[0]) != 1:
        raise ConfigError(f"{', '.join(traces)} must be single traces of one length, not {shapes}")
    if shapes[0][0] < round(window_s * rate_hz):
        raise ConfigError(f"{shapes[0][0] / rate_hz:g} s is less than one window of {window_s:g} s")
