"""Decimation and cross-coherence alone, beside their peers on the same input. Times are CPU time.

python -m benchmarks.kernels
"""

import dascore
import numpy as np
import xdas
import xdas.signal
from scipy import fft, signal

from benchmarks.measuring import Sheet, cpu_s_of
from streamdas import Layout
from streamdas.config import NoiseSettings
from streamdas.dsp import decimate
from streamdas.noise.batch import WINDOWS, Batch
from streamdas.noise.coherence import Coherence
from streamdas.noise.pairs import gather_pairs, section_numbers
from streamdas.noise.spectra import as_complex


def decimation(sheet, generator):
    data = generator.standard_normal((5000, 6912), np.float32)
    times = np.datetime64("2026-01-01", "ns") + np.arange(len(data)) * np.timedelta64(2, "ms")
    coordinates = {"time": times, "distance": 4.0 * np.arange(data.shape[1])}
    patch = dascore.Patch(data=data, coords=coordinates, dims=("time", "distance"))
    array = xdas.DataArray(data, coordinates)
    times_s = {
        "SciPy": cpu_s_of(lambda: signal.resample_poly(data, 1, 5)),
        "DASCore": cpu_s_of(lambda: patch.decimate(time=5)),
        "xdas": cpu_s_of(lambda: xdas.signal.decimate(array, 5, ftype="fir", dim="time")),
    }
    ours_s = cpu_s_of(lambda: decimate(data, 5))
    for name, time_s in (times_s | {"streamdas": ours_s}).items():
        print(f"{name}: {data.size / time_s / 1e6:.0f} million samples a second")
    sheet.at_least("Decimation, times the fastest peer", min(times_s.values()) / ours_s, 10)


def coherence(sheet, generator):
    """Granada's gathers, from whitened spectra to sums at each lag."""
    layout, settings = Layout.regular(4167, 4.8), NoiseSettings(band_hz=(0.5, 19.2))
    recipe = Coherence(40.0, settings.window_s, settings)
    pairs = gather_pairs(layout, section_numbers(layout, None), settings)
    batch, spectra = Batch(layout.channels, recipe.length), []
    for _ in range(WINDOWS):
        generator.standard_normal(dtype=np.float32, out=batch.vacant)
        spectra.append(as_complex(batch.vacant, layout.channels, np.arange(recipe.bins)).copy())
        batch.keep(np.ones(layout.channels, bool))
    ours, plain = np.zeros((2, pairs.offsets_m.size, len(recipe.lags_s)), np.float32)
    traces, lags = np.flatnonzero(np.diff(pairs.edges)), np.arange(len(recipe.lags_s))

    def with_kernels():
        batch.correlate(pairs, ours)

    def with_numpy():
        for window in spectra:
            for first in range(0, len(traces), 500):
                some = slice(first, first + 500)
                cross = window[pairs.first[some]].conj() * window[pairs.second[some]]
                plain[traces[some]] += fft.irfft(cross)[:, lags - recipe.max_lag]

    ours_s, plain_s = cpu_s_of(with_kernels), cpu_s_of(with_numpy)
    np.testing.assert_allclose(ours, plain, atol=1e-4 * np.abs(plain).max())
    print(f"{len(traces)} pairs: {ours_s / WINDOWS:.3f} s a window, NumPy {plain_s / WINDOWS:.3f}")
    sheet.at_least("Cross-coherence, times NumPy", plain_s / ours_s, 5)


if __name__ == "__main__":
    with Sheet() as sheet:
        decimation(sheet, np.random.default_rng(0))
        coherence(sheet, np.random.default_rng(0))
