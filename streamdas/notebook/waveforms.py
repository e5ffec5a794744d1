"""Reading a record, and turning its strain into velocity."""

from typing import Any, Literal, Unpack

import numpy as np
from scipy import fft

from streamdas.block import Block
from streamdas.dsp.spectra import butterworth_gain
from streamdas.notebook.inputs import GivenSettings, Input
from streamdas.notebook.results import ParticleVelocity
from streamdas.site.hv.conversion import VelocityConversion
from streamdas.site.picks import Picks
from streamdas.sources.reading import About

_CHANNELS_AT_ONCE = 64
_PADDING_PERIODS = 8


def read(source: Any, *, settings: GivenSettings = None, **about: Unpack[About]) -> Block:
    """A whole record as strain rate at the working rate, with NaN in its gaps.

    Parameters
    ----------
    source
        A file or folder, a DASCore Patch or Spool, an ObsPy Stream, an xarray or xdas array, a
        NumPy array `[time, channel]`, a `Block` or an earthquake's record, or a list of them.
    settings : Settings or path, optional
        The settings, or a TOML file of them. Unset: the defaults.
    rate_hz, spacing_m : float, optional
        For what has no times or distances of its own.
    start : str, datetime or numpy.datetime64, optional
        The time of the first sample, for what has no dates. Unset: 1970-01-01.
    gauge_length_m, quantity, scale : optional
        As the `[source]` settings of those names. `scale=1` says that it is in SI units.

    Examples
    --------
    >>> noise = np.random.default_rng(0).standard_normal((1000, 8))
    >>> read(noise, rate_hz=500, spacing_m=4).data.shape
    (200, 8)
    """
    return Input(source, settings, about).whole()


def to_velocity(
    source: Any,
    phase_velocity_m_s: Any,
    *,
    band_hz: tuple[float, float] = (0.8, 8.0),
    towards: Literal["greater", "smaller"] = "greater",
    settings: GivenSettings = None,
    **about: Unpack[About],
) -> ParticleVelocity:
    """Particle velocity along the fibre, as in figure 3 of Spica et al. (2020).

    For a plane wave of phase velocity c, `v = -c(f) strain`. The gauge's response is divided out,
    and frequencies that it averages away are dropped. Faster waves come out too small.

    Parameters
    ----------
    source, settings, **about
        As for `read`.
    phase_velocity_m_s : float, Picks or Dispersion
        Beyond the picks of the fundamental mode, that of the nearest holds.
    band_hz : (float, float)
        The band that is kept.
    towards : "greater" or "smaller"
        The distance towards which the waves travel. It decides only the sign.

    Examples
    --------
    >>> wave = np.cos(2 * np.pi * 3 * np.arange(2000) / 100)[:, None] * 2 * np.pi * 3
    >>> found = to_velocity(wave, 300.0, rate_hz=100, spacing_m=4)
    >>> round(float(found.data[500:1500].max()), -1)
    300.0
    """
    block = Input(source, settings, about).whole()
    rows, rate_hz = len(block.data), float(block.rate_hz)
    if not 0 < band_hz[0] < band_hz[1] < rate_hz / 2:
        raise ValueError(f"band_hz is (low, high), between 0 and {rate_hz / 2:g} Hz")
    if towards not in ("greater", "smaller"):
        raise ValueError(f'towards is "greater" or "smaller", not {towards!r}')
    length = fft.next_fast_len(rows + round(_PADDING_PERIODS * rate_hz / band_hz[0]), real=True)
    hz = fft.rfftfreq(length, 1 / rate_hz)[1:]
    gain = VelocityConversion.of(_picks(phase_velocity_m_s), hz).gain_m_s(
        block.layout.gauge_length_m
    )
    gain = np.nan_to_num(gain) * butterworth_gain(hz, band_hz) / (2j * np.pi * hz)
    gain = np.append(0, gain * (-1 if towards == "greater" else 1))[:, None]
    data = np.empty_like(block.data)
    for first in range(0, block.layout.channels, _CHANNELS_AT_ONCE):
        own = np.ma.masked_invalid(block.data[:, first : first + _CHANNELS_AT_ONCE])
        spectra = fft.rfft(np.ma.filled(own - own.mean(axis=0), 0), length, axis=0)
        velocity = fft.irfft(spectra * gain, length, axis=0)[:rows]
        data[:, first : first + _CHANNELS_AT_ONCE] = np.where(own.mask, np.nan, velocity)
    return ParticleVelocity(data=data, strain_rate=block)


def _picks(given: Any) -> Picks:
    if isinstance(picks := getattr(given, "picks", given), Picks):
        return picks
    if not isinstance(given, int | float | np.number):
        raise TypeError(
            f"the phase velocity is a number, Picks or a Dispersion, not {given!r:.200}"
        )
    if not 0 < given < np.inf:
        raise ValueError(f"the phase velocity must be positive, not {given}")
    one = np.ones(1)
    return Picks(
        frequency_hz=one,
        velocity_m_s=np.full(1, given, float),
        std_m_s=0 * one,
        mode=np.zeros(1, int),
    )
