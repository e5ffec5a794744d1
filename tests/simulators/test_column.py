"""The hysteretic column against a closed form, another code, and a plain deconvolution."""

import numpy as np
import pytest
from scipy import fft, signal

from streamdas_simulators import Earthquake, Layer, Scenario, VelocityChange
from streamdas_simulators._column import SoilColumns

RATE_HZ, COUNT = 100, 4000
F_HZ = fft.rfftfreq(COUNT, 1 / RATE_HZ)
LAYERS = [Layer(thickness_m=4.0, vs_m_s=vs_m_s) for vs_m_s in (150, 190, 230, 260)]
ROCK_M_S, ROCK_KG_M3, DAMPING = 900, 2200, 0.02


def columns(layers=LAYERS, count=4):
    return SoilColumns(layers, ROCK_M_S * ROCK_KG_M3, DAMPING, np.ones(count), np.ones(count))


def motions(peak_m_s2=1.0, count=4):
    """Ten seconds of steady shaking, and then rest."""
    envelope = np.pad(signal.windows.tukey(1300, 0.2), (300, COUNT - 1600))
    noise = np.random.default_rng(0).standard_normal((count, COUNT)) * envelope
    waves = fft.irfft(
        fft.rfft(noise) * F_HZ**2 / (1 + F_HZ**2) * np.exp(-0.13 * F_HZ - (F_HZ / 30) ** 8)
    )
    return waves * peak_m_s2 / np.abs(waves).max()


def test_one_layer_rings_as_the_textbook_says():
    layer = Layer(thickness_m=12.5, vs_m_s=200)
    velocity = 200 * (1 + 1j * DAMPING)
    phase, contrast = 2 * np.pi * F_HZ * 12.5 / velocity, 1800 * velocity / (ROCK_M_S * ROCK_KG_M3)
    expected = np.abs(1 / (np.cos(phase) + 1j * contrast * np.sin(phase)))

    gain = np.abs(columns([layer]).transfer(F_HZ)[0])

    band = F_HZ < 7  # Higher up, the dispersion that real damping brings begins to show.
    assert gain[band] == pytest.approx(expected[band], rel=0.05)


@pytest.mark.parametrize("scale", [0.2, 1, 7])
def test_small_strains_give_the_closed_form_and_no_drop(scale):
    site = columns(
        [Layer(thickness_m=scale * one.thickness_m, vs_m_s=one.vs_m_s) for one in LAYERS]
    )

    response = site.shake(motions(), RATE_HZ, reference_strain=1e3)

    expected = fft.irfft(fft.rfft(motions()) * site.transfer(F_HZ))
    assert np.std(response.surface - expected) < 0.03 * expected.std()
    assert response.dvv_percent == pytest.approx(0, abs=0.3)


def test_the_truth_is_the_delay_that_deconvolution_picks():
    def delay_s(response):
        top, base = (
            fft.rfft(one[:, response.strongest], 4096) for one in (response.surface, response.base)
        )
        power = np.abs(base) ** 2
        pulse = fft.irfft(top * base.conj() / (power + 0.1 * power.mean()), 16 * 4096)
        return np.median(pulse[:, :300].argmax(axis=1))

    weak, strong = (columns().shake(motions(), RATE_HZ, strain) for strain in (1e3, 4e-4))

    picked_percent = 100 * (delay_s(weak) / delay_s(strong) - 1)
    assert picked_percent < -6
    assert np.median(strong.dvv_percent) == pytest.approx(picked_percent, rel=0.25)


@pytest.mark.slow
@pytest.mark.parametrize("reference_strain", [1e3, 1e-3])
def test_pystrata_agrees_on_the_resonance_and_the_surface_motion(reference_strain):
    """Its equivalent-linear method only approximates hysteresis, so the strain is moderate."""
    import pystrata

    strain = np.geomspace(1e-7, 1e-1, 60)
    ratio = np.maximum(strain / reference_strain, 1e-3)
    masing = 4 / np.pi * (1 + 1 / ratio) * (1 - np.log1p(ratio) / ratio) - 2 / np.pi
    curves = (
        pystrata.site.NonlinearProperty(
            "", strain, 1 / (1 + strain / reference_strain), "mod_reduc"
        ),
        pystrata.site.NonlinearProperty("", strain, DAMPING + masing, "damping"),
    )
    soil = pystrata.site.SoilType("soil", 1800 * 9.80665e-3, *curves)
    rock = pystrata.site.SoilType("rock", ROCK_KG_M3 * 9.80665e-3, None, 0.0)
    layers = [pystrata.site.Layer(soil, 1.0, one.vs_m_s) for one in LAYERS for _ in range(4)]
    profile = pystrata.site.Profile([*layers, pystrata.site.Layer(rock, 0, ROCK_M_S)])
    outcrop = motions(count=1)
    motion = pystrata.motion.TimeSeriesMotion("", "", 1 / RATE_HZ, outcrop[0] / 9.80665)
    peer, base = (
        pystrata.propagation.EquivalentLinearCalculator(),
        profile.location("outcrop", index=-1),
    )
    peer(motion, profile, base)
    transfer = peer.calc_accel_tf(base, profile.location("outcrop", index=0))
    theirs = 9.80665 * motion.calc_time_series(transfer)[:COUNT]

    ours = columns(count=1).shake(outcrop, RATE_HZ, reference_strain, depth_exponent=0).surface[0]

    assert np.corrcoef(ours, theirs)[0, 1] > (0.98 if reference_strain > 1 else 0.92)
    assert ours.std() == pytest.approx(theirs.std(), rel=0.1)
    linear = fft.irfft(fft.rfft(outcrop[0]) * columns().transfer(F_HZ)[0])
    assert (np.corrcoef(linear, theirs)[0, 1] < 0.9) == (reference_strain < 1)


def test_some_of_the_loss_lasts_if_asked():
    brief, lasting = (
        columns().shake(motions(), RATE_HZ, 4e-4, lasting_share=share) for share in (0, 0.3)
    )

    assert brief.lasting_percent == pytest.approx(0, abs=1e-3)
    assert (lasting.lasting_percent < -2).all()


def test_a_hysteretic_stretch_of_a_scenario_slows_as_asked():
    change = VelocityChange(start_m=0, end_m=60, dvv_percent=-12, hysteretic=True)
    quake = Earthquake(time_s=5, peak_strain=1e-5, corner_hz=2, velocity_changes=[change])

    truth = Scenario(channels=32, earthquakes=[quake]).truth(quake).dvv_percent

    assert np.median(truth[:16]) == pytest.approx(-12, abs=1.5)
    assert not truth[16:].any()
