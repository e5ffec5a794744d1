"""Hysteretic ground through `streamdas replay`: from a cable's first earthquake to its recovery."""

import dascore
import numpy as np
import pytest

from streamdas.store import Store
from validation.monitor import rows, streamdas
from validation.soil.hysteretic import DAY_S, Quake, Site, healed

pytestmark = pytest.mark.slow

SITE = Site(f0_hz=1.5, resonant_noise=True, length_m=600, shared=0.5, coherence_m=100)
DAMAGE_PERCENT, STRONG_S = -6, 100 * DAY_S
AFTER_S = (1800, DAY_S / 2, 10 * DAY_S)


def strong(time_s):
    return Quake(time_s, snr=8000, duration_s=25, corner_hz=0.3, drop_percent=14)


def weak(time_s, state_percent=0.0):
    return Quake(time_s, snr=80, duration_s=6, corner_hz=4, slower_percent=state_percent)


QUAKES = [
    strong(0),
    *(weak(STRONG_S - 3600 * hours) for hours in range(6, 0, -1)),
    strong(STRONG_S),
    *(weak(STRONG_S + at_s, healed(DAMAGE_PERCENT, at_s)) for at_s in AFTER_S),
]
RAIN = Quake(STRONG_S + 20 * DAY_S, snr=1e-3, duration_s=90, corner_hz=4, slower_percent=-5)


@pytest.fixture(scope="module")
def store(made_once):
    def make(folder):
        (folder / "files").mkdir(parents=True)
        for number, quake in enumerate([*QUAKES, RAIN]):
            block = SITE.record(number, quake)[0].block
            times = (block.start_ns + 10**7 * np.arange(len(block.data))).astype("datetime64[ns]")
            patch = dascore.Patch(
                data=block.data,
                dims=("time", "distance"),
                coords={"time": times, "distance": block.layout.distances_m},
                attrs={"data_type": "strain_rate"},
            )
            dascore.write(patch, folder / "files" / f"{number:02}.h5", "DASDAE")
        (config := folder / "settings.toml").write_text(
            "[site]\nenabled = false\n[softening]\nnoise_interval_s = 60\n"
        )
        streamdas("replay", folder / "files", "--data", folder / "data", "--config", config)

    return made_once("hysteretic-store", make) / "data"


def test_the_first_earthquake_alerts_and_so_does_a_later_one(store):
    events = [row["event_id"] for row in rows("events", store)]
    with Store(store) as opened:
        first, later = (opened.table("softening", events[at]) for at in (0, 7))
        evidence = opened.evidence(events[7], 300)

    for table, basis in ((first, "own coda"), (later, "earlier events")):
        assert np.nanmedian(table["dvv_percent"]) == pytest.approx(-14, rel=0.25)
        assert (table["verdict"] == "softened").mean() > 0.8
        assert all(basis in text for text in table["basis"])
        assert np.nanmedian(table["f0_hz"]) == pytest.approx(np.median(SITE.resonances_hz), rel=0.1)
    soil = [row for row in rows("alerts", store) if row["kind"] == "nonlinear_soil"]
    assert [row["event_id"] for row in soil] == [events[0], events[7]]
    assert soil[0]["outcome"] != "recovered"  # nothing shows the ground before the first
    assert evidence.trial_percent[evidence.fit.argmax()] == pytest.approx(-14, rel=0.3)
    assert np.nanmin(evidence.course_percent) < -9
    assert np.nanmedian(evidence.course_percent[-5:]) > -5


def test_the_state_follows_the_healing_and_then_the_rain(store):
    with Store(store) as opened:
        state, recovery, ready = map(opened.table, ("soil_state", "recovery", "readiness"))

    times = sorted(set(state["time"][state["source"] == "weak event"]))[-3:]
    found = [np.median(state["dvv_percent"][state["time"] == time]) for time in times]
    assert found == pytest.approx([healed(DAMAGE_PERCENT, at_s) for at_s in AFTER_S], abs=1)
    last = state["time"] == state["time"][-1]
    assert (set(state["source"][last]), set(state["event_id"][last])) == ({"noise"}, {None})
    assert np.median(state["dvv_percent"][last]) == pytest.approx(-5, abs=1)
    assert recovery["n_points"].max() >= 4
    assert ready["can_alert"].all()
