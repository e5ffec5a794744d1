"""The vectorised kernels against the same sums in plain NumPy and SciPy."""

import numpy as np
import pytest
from scipy import fft, signal

from streamdas.config import DvvSettings
from streamdas.dsp.jit import aligned_zeros
from streamdas.dsp.spectra import butterworth_gain
from streamdas.events import Acfs
from streamdas.events.dvv.acf import LAGS
from streamdas.events.dvv.library import AcfLibrary
from streamdas.events.dvv.phase_acf import PhaseAcf
from streamdas.events.filtering import BandPass, Points, Windows, edge_taper


@pytest.mark.parametrize("length", [120, 400, 405, 7 * 60, 19 * 64, 1009])
def test_strain_rate_and_strain_at_any_length_with_channels_of_any_size(length):
    sizes, starts = np.array([1e-9, 1e6, 1.0]), np.array([-20, 30, 130])
    data = (sizes * np.random.default_rng(1).normal(3, 1, (500, 3))).astype(np.float32)
    data[200:210, 2] = np.nan
    windows = Windows(400, 100.0)
    band_pass = BandPass(windows, (8, 16), length)

    found = band_pass(windows.spectra(data, 0, starts))

    padded = np.pad(data.astype(float), ((100, 100), (0, 0)), constant_values=np.nan)
    for lane, start in enumerate(starts):
        trace, f_hz = padded[100 + start : 500 + start, lane], fft.rfftfreq(400, 0.01)
        trace = np.nan_to_num(trace - np.nanmean(trace)) * edge_taper(400, 50)
        spectrum = fft.rfft(trace, norm="forward") * butterworth_gain(f_hz, (8, 16))
        strain = spectrum / (2j * np.pi * np.maximum(f_hz, 1e-3) * band_pass.strain_unit)
        for column, expected in ((lane, spectrum), (16 + lane, strain)):
            assert found.values[found.rows, column] == pytest.approx(
                fft.irfft(expected, length, norm="forward"), abs=3e-6 * sizes[lane]
            )


@pytest.mark.parametrize("length", [240, 333])
def test_the_phase_autocorrelation(length):
    traces, own = aligned_zeros(2, PhaseAcf.room(length, LAGS), 32)
    traces[:] = given = np.random.default_rng(2).standard_normal(traces.shape)
    found, peak = aligned_zeros(LAGS, 16), aligned_zeros(16)

    PhaseAcf(length, traces, own)(Points(traces, np.arange(length)), found, peak)

    signs = np.sign(given[:length, :16]).T
    signs = (signs - signs.mean(axis=1, keepdims=True)) * edge_taper(length, round(length / 20))
    analytic = signal.hilbert(signs, fft.next_fast_len(length, real=True))[:, :length]
    expected = [np.correlate(z, z, "full")[length - 1 :][:LAGS] for z in analytic / abs(analytic)]
    np.testing.assert_allclose(found.T, np.real(expected) / length, atol=1e-4)
    assert peak == pytest.approx(np.abs(given[:length, 16:]).max(axis=0))


def test_a_library_changed_in_place_holds_what_sorting_lists_would():
    generator, settings = np.random.default_rng(3), DvvSettings(min_references=2, max_references=4)
    library, lists = AcfLibrary(1, 9, settings), [[] for _ in range(9)]
    for onset in range(1, 30):
        strain, weak, gone = generator.random((3, 9), np.float32)
        values = np.full((1, 9, LAGS), onset, np.float32)
        library.offer(onset, Acfs(np.ones(1), values, strain[None], np.zeros((1, 9))), weak > 0.3)
        library.withdraw(onset - 2, gone > 0.5)
        for at, held in enumerate(lists):
            kept = sorted(held + [(strain[at], onset)] * int(weak[at] > 0.3))[:4]
            held[:] = [one for one in kept if one[1] != onset - 2 or gone[at] <= 0.5]

        expected = [[one for _, one in held] + [0] * (4 - len(held)) for held in lists]
        assert library.save()["onsets_ns"][0].tolist() == expected
        assert library.save()["acfs"][0, :, :, 5].tolist() == expected
        assert library.counts[0].tolist() == list(map(len, lists))
        assert library.onsets_ns == sorted({one for held in lists for _, one in held})
