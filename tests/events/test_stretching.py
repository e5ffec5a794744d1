import numpy as np
import pytest
from scipy.io import loadmat

from streamdas.events import stretch
from validation.needs import shared_data


def wavelet(scale, lags=60):
    cycles = np.arange(lags) / 24 * scale
    return np.cos(2 * np.pi * 1.4 * cycles) * np.exp(-(cycles**2))


@pytest.mark.parametrize("low_hz", [10, 15])
def test_the_published_sanriku_values_are_reproduced(low_hz):
    folder = shared_data("sanriku_dvv")
    events = loadmat(folder / f"Data_Figure_2_Channel_5000_{low_hz}-{2 * low_hz}_Hz.mat")
    published = loadmat(folder / "Data_Figure_3ab_channel_5000-5010.mat")["dv"][0, low_hz - 3]
    weakest = np.argsort(events["Filtered_PGS"].ravel())[:20]

    found = stretch(events["ACFs"], events["ACFs"][weakest, : int(0.75 / low_hz * 500) + 1])

    # The authors' search stopped at -27.78 %, where three of their values lie. Ours goes on.
    rms = np.sqrt(np.mean((np.maximum(found.dvv_percent, -27.78) - published) ** 2))
    print(f"{low_hz}-{2 * low_hz} Hz: {rms:.2f} points RMS")
    assert rms <= 0.6


@pytest.mark.parametrize("change", [-0.3, -0.1234, 0.0, 0.0071, 0.2])
def test_a_slower_medium_reads_as_a_drop_of_that_size(change):
    found = stretch(wavelet(1 + change)[None], wavelet(1)[None, :19])

    assert found.dvv_percent[0] == pytest.approx(100 * change, abs=0.02)
    assert found.correlation[0] == pytest.approx(1, abs=1e-4)


def test_the_spread_is_the_standard_error_of_the_references():
    scales = 1 + 0.02 * np.random.default_rng(0).standard_normal(20)
    references = np.array([wavelet(scale)[:19] for scale in scales])

    found = stretch(wavelet(1)[None], references, bootstraps=1000)

    expected = 100 * scales.std() * np.sqrt(np.mean(1 / np.arange(5, 21)))
    assert found.dvv_std_percent[0] == pytest.approx(expected, rel=0.1)


def test_a_match_beyond_the_search_is_unknown():
    assert np.isnan(stretch(wavelet(0.4)[None], wavelet(1)[None, :19]).dvv_percent[0])


def test_acfs_too_short_to_stretch_are_refused():
    with pytest.raises(ValueError, match="twice as long"):
        stretch(wavelet(1, 30)[None], wavelet(1)[None, :19])
