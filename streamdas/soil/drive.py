"""How hard the ground is being shaken at each moment. Hysteretic soil is soft in step with that.

An earthquake is sorted into stages by it, from its strongest seconds down to its late coda.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import fft, ndimage

from streamdas.dsp.statistics import nan_quantile
from streamdas.soil.spectra import Floats

STAGE_EDGES = np.array([1.1, 0.85, 0.6, 0.35, 0.16])
"""Of drive. The strongest stage lies above the first, and the late coda under the last."""
STAGES = len(STAGE_EDGES) + 1
STRONGEST_S = (10.0, 20.0)
"""The window in which softening is reported, and the longest that eight site periods can be."""

_STEP_S, _SMOOTH_S = 0.25, 0.7
_EXPONENT = 0.8  # of strain: the drop grows a little slower than that on a hyperbolic backbone
_MOST_CHANNELS = 24
_S_HAS_COME = 0.5  # of the largest amplitude. What comes before is mostly P.


class Drive:
    """It is 1 on average over the strongest 10 s, weighted by energy as a borehole pair would."""

    def __init__(self, traces: Floats, onset_row: int, rate_hz: float) -> None:
        """From `[time, channel]` traces of good channels."""
        self._step = max(round(_STEP_S * rate_hz), 1)
        onset = min(onset_row // self._step, max(len(traces) // self._step - 1, 0))
        energy = _energy(traces, rate_hz, self._step, onset)
        lead = energy[: max(onset - round(1 / _STEP_S), 0)]
        noise = float(np.median(lead)) if len(lead) else 0.0
        energy = np.maximum(energy - noise, 1e-12 * energy.max() + 1e-30)
        energy[:onset] = energy.min()
        raw = energy ** (_EXPONENT / 2)
        short, long = (_mean_of_strongest(raw, energy, span_s) for span_s in STRONGEST_S)
        self._energy, self._drive = energy, raw / short
        self.long_window = long / short
        """The mean over the longer window."""
        self.noise_ratio = float(np.sqrt(energy.max() / noise)) if noise > 0 else np.nan
        self._s_step = int(np.argmax(energy >= _S_HAS_COME**2 * energy.max()))

    def of_frames(self, spans: list[slice]) -> tuple[Floats, Floats]:
        """Each frame's drive, and its share from 0 to 1.

        A frame whose energy sits at its edge only repeats its neighbour, and one before S has none.
        """
        rows = (np.arange(len(self._energy)) + 0.5) * self._step
        starts, ends = (np.array([[span.start, span.stop] for span in spans]).T)[..., None]
        inside = (rows >= starts) & (rows < ends)
        taper = inside * np.sin(np.pi * (rows - starts) / (ends - starts)) ** 4
        energy = taper @ self._energy + 1e-300
        centred = energy / (inside @ self._energy + 1e-300) / (3 / 8)
        after_s = taper[:, self._s_step :] @ self._energy[self._s_step :] / energy
        return taper @ (self._energy * self._drive) / energy, np.minimum(centred, 1) * (
            after_s > 0.6
        )


def stage_of(drive: Floats) -> NDArray[np.intp]:
    return np.digitize(drive, STAGE_EDGES)


def _energy(traces: Floats, rate_hz: float, step: int, onset: int) -> NDArray[np.float64]:
    """The median channel's, which no vehicle sways, of something between strain and its rate."""
    chosen = np.nan_to_num(traces[:, :: -(-traces.shape[1] // _MOST_CHANNELS)].T)
    length = fft.next_fast_len(max(chosen.shape[1], step) + round(4 * rate_hz), real=True)
    frequency_hz = fft.rfftfreq(length, 1 / rate_hz)
    gain = frequency_hz**2 / (frequency_hz**2 + 0.5**2) / np.sqrt(frequency_hz + 1)
    steps = max(chosen.shape[1] // step, 1)
    filtered = fft.irfft(fft.rfft(chosen, length) * gain.astype(np.float32), length)
    energy = np.square(filtered[:, : steps * step], dtype=float).reshape(-1, steps, step).mean(2)
    energy = ndimage.gaussian_filter1d(energy, _SMOOTH_S / _STEP_S, axis=1, truncate=2.5)
    loudest = np.median(energy[:, onset:], axis=0).argmax() + onset
    gains = energy[:, max(loudest - 20, 0) : loudest + 20].mean(axis=1, keepdims=True)
    return np.asarray(nan_quantile((energy / (gains + 1e-300)).T, 0.5))


def _mean_of_strongest(values: Floats, energy: Floats, span_s: float) -> float:
    width = round(span_s / _STEP_S)
    first = max(int(np.convolve(energy, np.ones(width)).argmax()) - width + 1, 0)
    window = slice(first, first + width)
    return float(np.average(values[window], weights=energy[window]))
