"""A subarray's stack as coherence against offset, one frequency at a time."""

import math

import numpy as np
from numpy.typing import NDArray

from streamdas.config import DispersionSettings
from streamdas.noise.stack import Stack
from streamdas.noise.subarray import Subarray
from streamdas.site.dispersion.cleaning import fold, trace_snr
from streamdas.site.picks import NoResult

_LEAST_OFFSETS = 6
_USUAL_GAUGE_M = 10.0
_STEPS_PER_OCTAVE = 12
_TAPER_PERIODS = 2.0
_LATE_SHARE = 0.3  # of the lags
_RINGING = 5.0  # late energy, over what chance gives
_LEAST_SNR_OVER_RINGING = 5.0
_LEAST_POWER = 0.01  # of the peak of the spectrum at zero offset: less is outside the band


def usable_traces(subarray: Subarray, settings: DispersionSettings) -> NDArray[np.bool_] | NoResult:
    """Those with data and enough SNR, but not those within a gauge length, which share noise."""
    stack = subarray.stack
    offsets_m, has_data = stack.offsets_m[0], stack.counts[0] > 0
    if not (offsets_m > 0).any():
        return NoResult("it has no two channels on one straight section")
    if not has_data[0]:
        return NoResult("no window was stacked: its channels are bad, or its fkSNR is too low")
    usable = has_data & (offsets_m >= 0.99 * (subarray.gauge_length_m or _USUAL_GAUGE_M))
    if usable.sum() < _LEAST_OFFSETS:
        return NoResult(
            f"{usable.sum()} offsets beyond the gauge length have data, and {_LEAST_OFFSETS} are "
            "needed: it has bad channels, or noise.subarray_m is too short"
        )
    times_s = stack.lags_s[len(stack.lags_s) // 2 :]
    snr = trace_snr(fold(stack.linear[0]), offsets_m, times_s, settings.velocity_m_s)
    usable &= ~(snr < settings.min_snr)
    if usable.sum() < _LEAST_OFFSETS:
        return NoResult(f"only {usable.sum()} traces have an SNR of {settings.min_snr:g} or more")
    return usable


class Coherency:
    """Spectra of the folded traces, which hold waves that travel outward from offset 0.

    Their real part is the coherence that SPAC fits. Lags after the slowest wave are tapered away.
    """

    def __init__(
        self, subarray: Subarray, usable: NDArray[np.bool_], settings: DispersionSettings
    ) -> None:
        stack, self._usable = subarray.stack, usable
        self._is_inward = settings.fk_filter and settings.fk_quadrant == "inward"
        self.offsets_m = stack.offsets_m[0, usable]
        self.gauge_length_m = subarray.gauge_length_m or 0.0
        self.spacing_m = float(np.median(np.diff(self.offsets_m)))
        counts = stack.counts[0, usable]
        self.weights = np.sqrt(counts / counts.max())
        """Midway between random errors, which more pairs reduce, and those of the model."""

        times_s = stack.lags_s[len(stack.lags_s) // 2 :]
        low_hz, high_hz = settings.band_hz[0], min(settings.band_hz[1], 0.48 / times_s[1])
        steps = np.arange(math.floor(_STEPS_PER_OCTAVE * math.log2(high_hz / low_hz) + 1e-6) + 1)
        self.frequencies_hz = low_hz * 2 ** (steps / _STEPS_PER_OCTAVE)

        last_s = np.append(0, self.offsets_m)[:, None] / settings.velocity_m_s[0]
        periods = (times_s - last_s) * self.frequencies_hz[:, None, None]
        self._taper = taper = (periods <= _TAPER_PERIODS).astype(float)
        falling = (periods > _TAPER_PERIODS) & (periods < 2 * _TAPER_PERIODS)
        taper[falling] = np.sin(np.pi / 2 * periods[falling] / _TAPER_PERIODS) ** 2
        taper *= np.sin(np.pi / 2 * np.minimum(5 * (1 - times_s / times_s[-1]), 1)) ** 2
        taper[..., 0] /= 2
        self._turns = np.exp(-2j * np.pi * self.frequencies_hz[:, None] * times_s)
        kept = np.einsum("fot,fot->fo", taper, taper)

        # Incoherent noise: each sample is in two windows, and a gauge length shares it.
        sharing = max(1.0, (subarray.gauge_length_m or _USUAL_GAUGE_M) / self.spacing_m)
        kept_s = kept[:, 1:] * times_s[1]
        self.variance = 4 * sharing**2 * kept_s / (counts * subarray.window_s)
        """`[frequency, offset]`: what the spectra would have by chance."""

        late = np.sin(np.pi * np.clip((1 - times_s / times_s[-1]) / _LATE_SHARE, 0, 1))
        passed = last_s < (1 - _LATE_SHARE) * times_s[-1]
        # Scaled to hold as much noise as the early lags do.
        self._late_scale = np.sqrt(kept / max(np.square(late).sum(), 1)) * passed.T
        self._late_turns = late * self._turns

    def of(self, stack: Stack, phase_weighted: bool = False) -> NDArray[np.complex128]:
        """`[frequency, offset]`, over the spectrum at offset 0.

        It is 0 outside the band, and where a machine's tone rings through all lags.
        """
        traces = (stack.phase_weighted if phase_weighted else stack.linear)[0]
        folded = fold(np.nan_to_num(np.concatenate([traces[:1], traces[self._usable]])))
        parts = self._turns[..., None].view(np.float64)  # real and imaginary
        early = (self._taper * folded @ parts).view(np.complex128)[..., 0]
        late = self._late_scale * (self._late_turns @ folded.T)
        power = early[:, :1].real
        power = np.where(power > _LEAST_POWER * power.max(initial=0), power, np.inf)
        spectra = early[:, 1:] / power
        signal, ringing = (
            np.abs(one) ** 2 @ self.weights for one in (spectra, late[:, 1:] / power)
        )
        is_tone = ringing > _RINGING * self.variance @ self.weights
        spectra[is_tone & (signal < _LEAST_SNR_OVER_RINGING * ringing)] = 0
        return np.asarray(spectra.conj() if self._is_inward else spectra)
