import numpy as np
import pytest
from pydantic import ValidationError

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.config import AlertSettings
from streamdas.soil.softening import Softening
from streamdas.unknown import Unknown

X_M = 12.5 + 25 * np.arange(120)


def between(start_m, end_m):
    return (start_m < X_M) & (end_m > X_M)


def alerts(dvv=0.0, *, std=1.0, strain=1e-6, ratio=50.0, unknown=0, noise_ratio=(), **settings):
    ones = np.ones(len(X_M))
    known = np.where(unknown, np.nan, ones)
    softening = Softening(
        time_ns=5,
        library_id="",
        distance_m=X_M,
        dvv_percent=dvv * known,
        dvv_std_percent=std * known,
        peak_strain=strain * ones,
        reference_strain=strain / ratio * ones,
        shaking_ratio=ratio * ones,
        noise_ratio=noise_ratio,
        references=np.full(len(X_M), 8),
        unknown=(unknown * ones).astype(np.uint8),
    )
    return earthquake_alerts(softening, AlertSettings(**settings), "quake")


def spans(raised):
    return [(alert.kind, alert.start_m, alert.end_m) for alert in raised]


def test_a_softened_stretch_is_one_alert_that_says_everything():
    (alert,) = alerts(-10 * between(500, 900))

    assert spans([alert]) == [("nonlinear_soil", 500, 900)]
    assert (alert.dvv_percent, alert.dvv_std_percent, alert.peak_strain) == (-10, 1, 1e-6)
    assert alert.g_over_g0 == pytest.approx(0.81)
    assert (alert.severity, alert.event_id, alert.time_ns) == ("warning", "quake", 5)
    assert "from 500 to 900 m: its shear velocity fell by 10.0 ± 1.0 %" in alert.message


def test_stretches_apart_have_their_own_severity():
    raised = alerts(-6 * between(0, 300) - 20 * between(700, 1000))

    assert [(a.start_m, a.severity) for a in raised] == [(0, "warning"), (700, "critical")]


@pytest.mark.parametrize(
    "case",
    [
        {"dvv": -3.5, "std": 0.2},
        {"dvv": -10, "std": 4},
        {"dvv": -10 * between(500, 575)},
        {"dvv": -10, "ratio": 1.5},
        {"dvv": 10},
    ],
    ids=["small", "uncertain", "short", "weak shaking", "a rise"],
)
def test_no_soil_alert_without_every_condition(case):
    assert "nonlinear_soil" not in [alert.kind for alert in alerts(**case)]


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ({"dvv": -1}, []),
        ({"dvv": -10, "ratio": 1.5}, []),
        ({"dvv": -3.5, "std": 0.2}, [("possible_softening", "info")]),
        ({"dvv": -10, "std": 4}, [("possible_softening", "warning")]),
        ({"dvv": -3, "std": 4}, [("soil_unknown", "info")]),
        ({"dvv": -3, "std": 4, "ratio": 3}, []),
        ({"unknown": Unknown.OUT_OF_RANGE, "strain": np.nan}, [("soil_unknown", "warning")]),
        ({"unknown": Unknown.NO_RESONANCE}, [("soil_unknown", "info")]),
    ],
)
def test_strong_shaking_passes_in_silence_only_if_the_ground_is_known_to_have_held(case, expected):
    assert [(alert.kind, alert.severity) for alert in alerts(**case)] == expected


def test_with_no_reference_a_strong_strain_counts_whatever_the_noise():
    """An aftershock may stand little above the coda before it."""
    quiet = np.full(len(X_M), 30.0)
    raised = alerts(-25, std=2, strain=1e-4, ratio=np.nan, noise_ratio=quiet)

    assert spans(raised) == [("nonlinear_soil", 0, 3000), ("strong_shaking", 0, 3000)]


def test_a_vehicle_does_not_split_an_alert():
    raised = alerts(-10 * between(500, 1200), unknown=Unknown.DISTURBED * between(700, 900))

    assert spans(raised) == [("nonlinear_soil", 500, 1200)]


@pytest.mark.parametrize(
    ("threshold", "case"),
    [
        ({"min_drop_percent": 2}, {"dvv": -3, "std": 0.5}),
        ({"min_sigmas": 2}, {"dvv": -10, "std": 4}),
        ({"min_shaking_ratio": 1}, {"dvv": -10, "ratio": 1.5}),
        ({"strong_strain": 5e-7}, {}),
    ],
)
def test_a_section_has_its_own_thresholds(threshold, case):
    levee = {"name": "levee", "start_m": 1000, "end_m": 1400, **threshold}

    (alert,) = [one for one in alerts(**case, sections=[levee]) if one.kind != "possible_softening"]

    assert (alert.section, alert.start_m, alert.end_m) == ("levee", 1000, 1400)
    assert "(levee)" in alert.message


def test_a_section_can_be_less_sensitive():
    quarry = {"name": "quarry", "start_m": 0, "end_m": 1000, "min_drop_percent": 12}

    assert spans(alerts(-10, sections=[quarry])) == [
        ("nonlinear_soil", 1000, 3000),
        ("possible_softening", 0, 1000),
    ]


def test_sections_may_not_overlap():
    sections = [{"name": "a", "start_m": 0, "end_m": 9}, {"name": "b", "start_m": 8, "end_m": 20}]

    with pytest.raises(ValidationError, match="a and b overlap"):
        AlertSettings(sections=sections)


def test_strong_shaking_needs_no_reference_and_says_what_is_unknown():
    strain = np.where(between(200, 800), 2e-4, 1e-6)

    _, alert = alerts(strain=strain, ratio=np.nan, unknown=Unknown.LEARNING)

    assert spans([alert]) == [("strong_shaking", 200, 800)]
    assert (alert.severity, alert.peak_strain, alert.dvv_percent) == ("critical", 2e-4, None)
    assert "unknown (learning)" in alert.message
    assert "unknown" not in alerts(strain=strain)[0].message


def test_shaking_that_hovers_about_the_threshold_is_one_alert():
    assert len(alerts(strain=1e-5 * (1 + 0.3 * np.sin(X_M / 70)))) == 1


def test_uncalibrated_data_can_soften_but_have_no_strain():
    (alert,) = alerts(-10, strain=np.nan)

    assert (alert.kind, alert.peak_strain) == ("nonlinear_soil", None)


def test_patchy_clipping_is_one_alert_and_strain_a_lower_bound():
    clipped = Unknown.CLIPPED * (between(500, 700) | between(800, 1000))

    *doubts, shaking, saturated = alerts(strain=2e-5, unknown=clipped)

    assert "at least 2.0e-05" in shaking.message
    assert spans([saturated]) == [("saturated", 500, 1000)]
    assert saturated.dvv_percent is None
    assert spans(doubts) == [("soil_unknown", 500, 700), ("soil_unknown", 800, 1000)]
