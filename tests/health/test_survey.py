"""Loose fibre, noise levels and the plausibility of a scale."""

from dataclasses import replace

import numpy as np
import pytest

from streamdas import Block, Layout
from streamdas.config import HealthSettings
from streamdas.health.noise_floor import doubt_of_scale, noise_density, noise_floor
from streamdas.health.status import Status
from streamdas.health.survey import survey_cable
from streamdas_simulators import Scenario


def block_of(data, spacing_m, gauge_length_m=8.0):
    layout = Layout.regular(data.shape[1], spacing_m, gauge_length_m=gauge_length_m)
    return Block(data=data, start_ns=0, rate_hz=100, layout=layout, calibrated=True)


def surveyed(block):
    return survey_cable(block, HealthSettings(), np.zeros(block.layout.channels, bool))


@pytest.mark.parametrize("gain", [1, 4], ids=["quiet", "as loud as the ground"])
@pytest.mark.parametrize("spacing_m", [4.0, 8.0])
def test_a_stretch_of_instrument_noise_is_uncoupled(spacing_m, gain):
    scenario = Scenario(channels=round(500 / spacing_m), spacing_m=spacing_m, duration_s=10)
    data, at_m = scenario.record(), scenario.distances_m
    loose = (at_m >= 200) & (at_m < 350)
    data[:, loose] = gain * replace(scenario, ambient_per_s=0).record()[:, loose]

    status = surveyed(block_of(data, spacing_m)).status

    assert (status[(at_m >= 215) & (at_m < 335)] == Status.UNCOUPLED).all()
    assert (status[(at_m < 185) | (at_m >= 365)] == Status.OK).all()


def test_where_no_channel_hears_the_ground_coupling_is_unknown_even_if_gauges_overlap():
    white = np.random.default_rng(0).normal(size=(1000, 109))
    overlapping = np.lib.stride_tricks.sliding_window_view(white, 10, axis=1).mean(axis=-1)

    survey = surveyed(block_of(overlapping, 1.0, gauge_length_m=10.0))

    assert (set(survey.coupling), set(survey.status)) == ({"unknown"}, {Status.OK})


def test_the_noise_density_is_that_of_white_strain_and_a_wrong_scale_is_doubted():
    density, rate_hz = 1e-11, 100
    strain = np.random.default_rng(0).normal(size=(6001, 20)) * density * np.sqrt(rate_hz / 2)
    block = block_of(np.diff(strain, axis=0) * rate_hz, 4.0)

    floor = noise_floor(noise_density(block))

    assert floor == pytest.approx(density, rel=0.15)
    assert [doubt_of_scale(floor * wrong) is None for wrong in (1, 1e6, 1e-6)] == [
        True,
        False,
        False,
    ]


def test_waves_too_short_for_the_spacing_are_not_taken_for_loose_fibre():
    data = Scenario(channels=60, spacing_m=4, duration_s=10).record()
    data[:, 40:] = Scenario(channels=20, spacing_m=60, duration_s=10).record()

    assert set(surveyed(block_of(data, 8.0)).status) == {Status.OK}
