from dataclasses import asdict, replace

import numpy as np
import pytest

from streamdas.amplification import AmplificationAccumulator, EventAmplification
from streamdas.amplification.grid import Grid
from streamdas.block import Epoch
from streamdas.cable import Layout
from streamdas.config import AmplificationSettings
from streamdas.errors import ConfigError

EPOCH = Epoch(layout=Layout.regular(60, 20.0), rate_hz=100, calibrated=True)
GRID = Grid.of(EPOCH, AmplificationSettings())
X_M, HZ = GRID.distance_m, GRID.frequency_hz
SITE = 1 + np.outer(HZ / (2 + HZ), np.where(X_M > 500, 2 + np.sin(X_M / 200), 0))
MEAN = np.exp(GRID.share @ np.log(SITE))


def event(seed, scatter=0.0, missing=0.0):
    """Site times source, and the source. The stated error is not the true one."""
    generator = np.random.default_rng(seed)
    source = np.exp(generator.normal(0, 2, len(HZ)))
    errors = generator.normal(0, scatter, SITE.shape) + generator.normal(0, scatter, len(X_M))
    absent = np.where(generator.random(len(X_M)) < missing, np.nan, 1)
    measured = EventAmplification(
        onset_ns=seed,
        distance_m=X_M,
        frequency_hz=HZ,
        s_pick_s=absent,
        spectral_ratio=MEAN * source[0] * absent,
        noise_level=4.0 ** (seed % 2) * absent,
        spectra=SITE * source[:, None] * np.exp(errors) * absent,
        spectra_std=np.full(SITE.shape, 0.3) * absent,
        unknown=np.isnan(absent).astype(np.uint8),
    )
    return measured, source


def accumulated(events, **settings):
    accumulator = AmplificationAccumulator(EPOCH, AmplificationSettings(**settings))
    for measured, _ in events:
        accumulator.add(measured)
    return accumulator


def test_site_and_source_are_separated_though_places_are_missing():
    events = [event(seed, missing=0.3) for seed in range(24)]
    profile = accumulated(events, smooth_m=0, reference_m=(0, 400)).profile()
    np.testing.assert_allclose(profile.site_term, MEAN, rtol=2e-3)
    np.testing.assert_allclose(profile.spectral_ratio, MEAN / np.median(MEAN), rtol=2e-3)
    np.testing.assert_allclose(profile.reference_ratio, MEAN, rtol=2e-3)
    np.testing.assert_allclose(profile.reference_ratio_by_frequency, SITE, rtol=2e-3)
    for (_, source), term in zip(events, profile.source_term, strict=True):
        spectra = profile.site_term_by_frequency * term[:, None]
        np.testing.assert_allclose(spectra, SITE * source[:, None], rtol=2e-3)
    np.testing.assert_array_equal(profile.n_events, sum(e.unknown == 0 for e, _ in events))


def test_what_is_not_known_yet_is_nan():
    empty, one = accumulated([]).profile(), accumulated([event(0)]).profile()
    assert np.isnan([empty.site_term, empty.spectral_ratio, empty.noise_level]).all()
    assert np.isfinite([one.site_term, one.spectral_ratio, one.noise_level]).all()
    assert np.isnan([one.site_term_std, one.spectral_ratio_std, one.reference_ratio]).all()
    two = accumulated([event(0), event(1)], reference_m=(5000, 6000)).profile()
    assert np.isfinite([two.site_term_std, two.spectral_ratio_std]).all()
    assert np.isnan(two.reference_ratio).all()
    np.testing.assert_allclose(two.noise_level, 2)


def test_a_band_that_was_never_heard_shows_in_the_band_share():
    measured, _ = event(0)
    measured.spectra[HZ < 2] = np.nan
    heard_hz = 5 - GRID.edges_hz[np.argmax(HZ > 2)]
    np.testing.assert_allclose(accumulated([(measured, _)]).profile().band_share, heard_hz / 4.5)


@pytest.mark.parametrize("count", [4, 40])
def test_the_uncertainty_matches_the_error(count):
    scores = []
    for first in (0, 100, 200):
        events = [event(first + seed, scatter=0.15) for seed in range(count)]
        profile = accumulated(events, smooth_m=0).profile()
        error = np.log(profile.site_term / MEAN)
        scores.append((error - error.mean()) / (profile.site_term_std / profile.site_term))
    assert 0.8 < np.std(scores) < 1.25


def test_a_wild_first_event_is_outvoted():
    events = [event(seed) for seed in range(6)]
    events[0][0].spectra[:, 10:16] *= 30
    np.testing.assert_allclose(accumulated(events, smooth_m=0).profile().site_term, MEAN, rtol=0.03)


def test_the_papers_smoothing_is_a_plain_running_mean():
    profile = accumulated([event(0)], keep_edges=False).profile()
    expected = np.exp([np.log(MEAN)[abs(X_M - x_m) <= 200].mean() for x_m in X_M])
    np.testing.assert_allclose(profile.site_term, expected, rtol=1e-4)


def test_save_restore_and_repeat_change_nothing():
    events = [event(seed, 0.1, 0.1) for seed in range(24)]
    resumed = accumulated([])
    resumed.restore(
        {key: np.array(value) for key, value in accumulated(events[:19]).save().items()}
    )
    for measured, _ in events[17:]:
        resumed.add(measured)
    np.testing.assert_equal(asdict(resumed.profile()), asdict(accumulated(events).profile()))


def test_the_state_is_bounded(monkeypatch):
    monkeypatch.setattr("streamdas.amplification.decomposition._KEPT_SOURCES", 20)
    few, many = (accumulated(map(event, range(count))) for count in (20, 45))
    assert [a.shape for a in few.save().values()] == [a.shape for a in many.save().values()]
    assert many.profile().onsets_ns.tolist() == list(range(25, 45))
    assert (many.profile().n_events == 45).all()


def test_another_grid_is_refused():
    with pytest.raises(ConfigError, match="band_hz"):
        accumulated([], band_hz=(1, 8)).restore(accumulated([event(0)]).save())
    with pytest.raises(ConfigError, match="layout"):
        accumulated([]).add(replace(event(0)[0], distance_m=X_M + 5))
