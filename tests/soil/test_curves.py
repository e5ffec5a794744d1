import numpy as np
import pytest

from streamdas.config import DvvSettings
from streamdas.events.dvv.acf import autocorrelate
from streamdas.events.dvv.strain_map import Stacks
from streamdas.soil.curves import StrainResponse
from streamdas_simulators import Earthquake, Ground, Scenario
from validation import published
from validation.soil.crude import Site
from validation.soil.scoring import monitor
from validation.soil.trials import record_of

PLACES = 300


def response_to(dvv_percent_at, strains):
    """Each place has its own noise of 1 point, and its own reference's error."""
    generator, response = np.random.default_rng(0), StrainResponse((PLACES,))
    offset = generator.normal(0, 0.35, PLACES)
    for strain in strains:
        dvv = dvv_percent_at(strain) + offset + generator.standard_normal(PLACES)
        response.add(np.full(PLACES, strain), dvv, np.ones(PLACES))
    return response


def test_the_reference_strain_is_recovered_within_its_uncertainty():
    response = response_to(
        lambda s: 100 / np.sqrt(1 + s / 2e-4) - 100, np.geomspace(1e-8, 1e-4, 30)
    )

    fit, curves = response.modulus_fit(), response.curves()

    error = np.log(fit.reference_strain / 2e-4)
    assert np.median(np.abs(error)) < 0.05
    assert np.mean(np.abs(error) < 2 * fit.log_std) > 0.9
    assert np.median(fit.log_std) < 0.1
    misfit = curves.g_over_g0 - 1 / (1 + curves.peak_strain / 2e-4)
    assert np.mean((np.abs(misfit) < 2 * curves.g_over_g0_std)[curves.events > 0]) > 0.9
    assert (curves.events.sum(axis=1) == 30).all()


def test_the_onset_is_bracketed_whatever_the_shape():
    onset = response_to(lambda s: -8.0 * (s > 1e-6), np.geomspace(1.1e-8, 9e-5, 32)).onset()

    assert np.mean((onset.linear_strain < 1e-6) & (onset.nonlinear_strain > 1e-6)) > 0.9
    assert np.median(onset.nonlinear_strain / onset.linear_strain) < 2


def test_linear_ground_gets_a_lower_bound_and_no_onset():
    response = response_to(lambda s: 0.0, np.geomspace(1e-8, 1e-5, 30))

    fit, onset = response.modulus_fit(), response.onset()

    assert np.isnan(fit.reference_strain).mean() > 0.98
    assert np.isnan(onset.nonlinear_strain).mean() > 0.98
    assert np.median(fit.at_least) > 1e-4


def test_unknown_values_give_unknown_curves():
    response = StrainResponse((2,))
    response.add([np.nan, 1e-6], [-5, np.nan], [1, 1])

    assert not response.curves().events.any()
    assert np.isnan([response.onset().linear_strain, response.modulus_fit().at_least]).all()


@pytest.mark.slow
def test_hyperbolic_soil_gives_back_its_reference_strain_from_waveforms():
    strains = [*np.geomspace(2e-8, 6e-8, 6), 1e-6, 5e-6, 1e-5, 2e-5, 4e-5]
    quakes = [
        Earthquake(time_s=12 + 60 * n, peak_strain=s, corner_hz=12 if s < 1e-7 else 3)
        for n, s in enumerate(strains)
    ]
    scenario = Scenario(
        channels=50,
        spacing_m=8,
        duration_s=700,
        ground=Ground(reference_strain=5e-5),
        earthquakes=quakes,
    )
    results = list(monitor(record_of(scenario, quake) for quake in quakes))
    response = StrainResponse(results[0].distance_m.shape)

    for result in results:
        response.add(result.peak_strain, result.dvv_percent, result.dvv_std_percent)

    assert np.median(response.modulus_fit().reference_strain) == pytest.approx(5e-5, rel=0.2)
    assert 1e-6 < np.median(response.onset().nonlinear_strain) < 1.5e-5


@pytest.mark.slow
def test_the_map_of_weak_against_strong_stacks_is_the_published_recipes():
    site, settings = Site(length_m=210, spacing_m=25, rate_hz=250), DvvSettings(band_lows_hz=(5.0,))
    stacks, soft = Stacks(site.layout, 1), site.layout.distances_m >= 100
    is_strong, plain = np.arange(12) % 3 == 0, []
    for n, strong in enumerate(is_strong):
        if n == 7:
            assert np.isnan(stacks.compare().dvv_percent).all()
        record = site.record(n, 100 if strong else 1, -15 * soft * strong)
        stacks.add(autocorrelate(record, settings))
        plain.append([published.acf(trace, 5, 250) for trace in record.block.data.T])
    pairs = zip(*(np.array(plain)[which].mean(0) for which in (is_strong, ~is_strong)), strict=True)

    found = stacks.compare()

    dvv, std = found.dvv_percent[0], found.dvv_std_percent[0]
    assert dvv == pytest.approx([published.dvv_percent(*pair, 5, 250) for pair in pairs], abs=0.7)
    assert (dvv[soft] < -3 * std[soft]).all()
    assert (np.abs(dvv[~soft]) < 3 * std[~soft]).all()
    assert np.median(found.strong_strain / found.weak_strain) == pytest.approx(100, rel=0.3)
