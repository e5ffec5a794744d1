"""The published dv/v recipe, written plainly with SciPy, one trace at a time."""

import numpy as np
from scipy import signal
from scipy.interpolate import CubicSpline


def band_pass(trace, band_hz, rate_hz):
    return signal.sosfiltfilt(
        signal.butter(4, band_hz, "bandpass", fs=rate_hz, output="sos"), trace
    )


def acf(trace, low_hz, rate_hz):
    peak = np.abs(band_pass(trace, (2, 30), rate_hz)).argmax()
    window = band_pass(trace, (low_hz, 2 * low_hz), rate_hz)
    window = np.sign(window[peak - round(5 * rate_hz) : peak + round(10 * rate_hz)])
    analytic = signal.hilbert((window - window.mean()) * signal.windows.tukey(len(window), 0.1))
    phase = analytic / np.abs(analytic)
    return signal.correlate(phase, phase).real[len(phase) - 1 :][: round(rate_hz)] / len(phase)


def dvv_percent(current, reference, low_hz, rate_hz):
    lags = np.arange(int(0.75 / low_hz * rate_hz) + 1)
    trials = np.arange(-0.4, 0.4, 0.001)
    stretched = CubicSpline(np.arange(len(current)), current)(lags / (1 + trials[:, None]))
    stretched -= stretched.mean(axis=1, keepdims=True)
    match = stretched @ reference[lags] / np.linalg.norm(stretched, axis=1)
    return 100 * trials[match.argmax()]
