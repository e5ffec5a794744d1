"""The onset of the one earthquake in a cut-out."""

import numpy as np
import pytest

from streamdas import Block, Layout
from streamdas.events.cutout import find_onset
from streamdas_simulators import Earthquake, Scenario


def onset_of(*earthquakes, from_s=0.0, padded_s=0):
    scenario = Scenario(
        channels=24,
        spacing_m=8,
        duration_s=earthquakes[-1].time_s + 15 if earthquakes else 20,
        earthquakes=earthquakes,
    )
    data = scenario.record(from_s)
    data[: 100 * padded_s] = 0
    found = find_onset(
        Block(data=data, start_ns=round(from_s * 1e9), rate_hz=100, layout=Layout.regular(24, 8))
    )
    return found.onset_ns / 1e9 if found.is_clear else None


@pytest.mark.parametrize("lead_s", [0.5, 4, 40])
def test_it_is_the_p_wave_whatever_the_lead_in(lead_s):
    assert onset_of(Earthquake(time_s=lead_s, snr=20, distance_m=50e3)) == pytest.approx(
        lead_s, abs=0.2
    )


def test_neither_padding_nor_the_coda_of_a_larger_earthquake_is_taken_for_it():
    quake = Earthquake(time_s=30, snr=20)

    assert onset_of(quake, padded_s=20) == pytest.approx(30, abs=0.2)
    assert onset_of(Earthquake(time_s=1, snr=500), quake, from_s=8) == pytest.approx(30, abs=0.2)


def test_noise_and_blank_files_have_no_clear_onset():
    blank = Block(
        data=np.full((500, 3), np.nan), start_ns=0, rate_hz=100, layout=Layout.regular(3, 8)
    )

    assert onset_of() is None
    assert not find_onset(blank).is_clear


def test_shaking_that_grows_for_minutes_is_kept_from_its_start_to_past_its_peak():
    time_s = np.arange(30_000) / 100
    envelope = 1 + 300 * np.interp(time_s, [40, 220, 260], [0, 1, 0]) ** 2
    data = envelope[:, None] * np.random.default_rng(0).standard_normal((len(time_s), 12))

    found = find_onset(Block(data=data, start_ns=0, rate_hz=100, layout=Layout.regular(12, 10.0)))

    assert 40 <= found.onset_ns / 1e9 <= 55
    assert 235 <= found.last_strong_ns / 1e9 <= 250
