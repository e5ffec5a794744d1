"""Soil that is soft only while it is shaken hard. `benchmarks.hysteretic` has the full trial."""

from functools import cache

import numpy as np
import pytest

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.soil.evidence import evidence_of
from streamdas.soil.library import Library
from streamdas.soil.listening import hear_state
from streamdas.soil.readiness import assess
from streamdas.soil.recovery import fit_recovery
from streamdas.soil.result import Basis, SoilVerdict
from streamdas.soil.softening import measure, measure_in_full
from streamdas.soil.summary import noise_spectra, summarise
from validation.soil.hysteretic import DAY_S, Quake, Site, healed
from validation.soil.scoring import SETTINGS, monitor

pytestmark = pytest.mark.slow

SAND = Site(f0_hz=4, resonant_noise=True, length_m=500)
BASIN = Site(f0_hz=0.9, velocities_m_s=(150, 200, 250), delays=(1, 1, 1), length_m=500)
HOUR_S = 3600


@cache
def _learnt(site):
    library = Library(site.layout, SETTINGS)
    quakes = [Quake(HOUR_S * n, snr=60, duration_s=8, corner_hz=3 + n) for n in range(6)]
    list(monitor([site.record(n, quake)[0] for n, quake in enumerate(quakes)], library))
    return library.save()


def learnt(site):
    return Library.restore(site.layout, SETTINGS, _learnt(site))


@cache
def strong(site, duration_s=30, **fields):
    quake = Quake(7 * HOUR_S, snr=5000, duration_s=duration_s, corner_hz=0.3, **fields)
    record, truth, _ = site.record(99, quake)
    return summarise(record), np.median(truth)


def kinds(result):
    return {alert.kind for alert in earthquake_alerts(result, SETTINGS.alerts)} - {"strong_shaking"}


@pytest.mark.parametrize("site", [SAND, BASIN], ids=["sand", "basin"])
@pytest.mark.parametrize("is_first", [False, True], ids=["with references", "the first"])
def test_the_drop_is_what_a_borehole_pair_reads(site, is_first):
    summary, truth = strong(site, drop_percent=12)

    result = measure(summary, Library(site.layout, SETTINGS) if is_first else learnt(site))

    assert np.median(result.dvv_percent) == pytest.approx(truth, rel=0.25)
    assert "nonlinear_soil" in kinds(result)
    assert np.median(result.f0_hz / site.resonances_hz) == pytest.approx(1, abs=0.1)
    assert (result.basis & (Basis.CODA if is_first else Basis.EVENTS)).all()


@pytest.mark.parametrize("site", [SAND, BASIN], ids=["sand", "basin"])
def test_linear_ground_holds(site):
    result = measure(strong(site)[0], learnt(site))

    assert (result.verdict == SoilVerdict.HELD).all()
    assert kinds(result) == set()
    assert (result.detectable_percent < 10).all()


def test_its_own_coda_alone_gives_no_all_clear():
    result = measure(strong(BASIN)[0], Library(BASIN.layout, SETTINGS))

    assert result.dvv_percent == pytest.approx(0, abs=4)
    assert (result.verdict == SoilVerdict.UNKNOWN).all()
    assert kinds(result) == {"soil_unknown"}


def test_rain_that_the_noise_shows_is_the_state_and_not_the_drop():
    result = measure(strong(SAND, slower_percent=-6)[0], learnt(SAND))

    assert result.dvv_percent == pytest.approx(0, abs=3)
    assert (result.basis & Basis.NOISE).all()
    assert np.median(result.state_percent) == pytest.approx(-6, abs=1)
    assert kinds(result) <= {"soil_unknown"}


@pytest.mark.parametrize("site", [SAND, BASIN], ids=["sand", "basin"])
def test_a_record_of_p_alone_raises_no_drop(site):
    result = measure(strong(site, 10, p_over_s=np.inf)[0], learnt(site))

    assert kinds(result) == {"soil_unknown"}


def test_noise_gives_the_state_only_where_it_has_been_shown_to_carry_the_resonance():
    def heard(site):
        record = site.record(50, Quake(DAY_S, 20, 2, 5, slower_percent=-4))[0]
        quiet = record.block.cut(
            record.block.first_index, record.block.first_index + record.onset_row - 50
        )
        return hear_state(record.onset_ns, *noise_spectra(quiet), learnt(site))[0]

    assert heard(SAND) == pytest.approx(-4, abs=1.5)
    assert np.isnan(heard(BASIN)).all()


def test_the_evidence_shows_the_resonance_lowered_and_the_fit_at_the_drop():
    measured = measure_in_full(strong(SAND, drop_percent=12)[0], learnt(SAND))

    shown = evidence_of(measured)

    near = (shown["frequency_hz"] > 2.5) & (shown["frequency_hz"] < 7)
    strong_hz, reference_hz = (
        shown["frequency_hz"][near][shown[name][10, near].argmax()]
        for name in ("strong", "reference")
    )
    assert 0.7 < strong_hz / reference_hz < 0.95
    best_percent = shown["trial_percent"][shown["fit"].argmax(axis=1)]
    assert best_percent == pytest.approx(measured.softening.dvv_percent, abs=2)


def test_readiness_says_what_the_references_allow():
    ready, empty = assess(learnt(BASIN)), Library(SAND.layout, SETTINGS)

    assert ready.can_alert.all()
    assert np.median(ready.f0_hz / BASIN.resonances_hz) == pytest.approx(1, abs=0.1)
    assert ((ready.detectable_percent >= 4) & (ready.detectable_percent < 12)).all()
    assert not assess(empty).can_alert.any()


def test_aftershocks_give_the_recovery_with_the_logarithm_of_time():
    after_s = np.geomspace(300, 30 * DAY_S, 6)
    quakes = [
        Quake(7 * HOUR_S + at_s, 60, 8, 5, slower_percent=healed(-8, at_s)) for at_s in after_s
    ]

    results = list(
        monitor([SAND.record(60 + n, one)[0] for n, one in enumerate(quakes)], learnt(SAND))
    )

    states = [
        np.array([getattr(one, name) for one in results])
        for name in ("state_percent", "state_std_percent")
    ]
    recovery = fit_recovery(after_s, *states, np.zeros(len(SAND.resonances_hz)))
    per_decade = healed(-8, 10 * HOUR_S) - healed(-8, HOUR_S)
    assert np.median(recovery.per_decade_percent) == pytest.approx(per_decade, abs=0.4)
    assert np.median(recovery.after_hour_percent) == pytest.approx(healed(-8, HOUR_S), abs=0.8)
