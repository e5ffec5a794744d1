"""`check` on real records, and on a cable whose ground is known."""

import re
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from streamdas.store import Store
from streamdas_simulators import AsnEmulator, Earthquake, Ground, Scenario
from validation.needs import shared_data

pytestmark = pytest.mark.slow


def readiness(folder):
    with Store(folder) as store:
        return store.table("readiness")


def test_rock_soil_and_loose_fibre_are_each_called_what_they_are(cli, tmp_path):
    quakes = [
        Earthquake(time_s=15 + 40 * n, snr=40, azimuth_deg=50 * n, distance_m=12e3 + 2e3 * n)
        for n in range(7)
    ]
    ground = Ground(thickness_scale=[(395, 0), (405, 1)])
    scenario = Scenario(
        channels=125, spacing_m=8, duration_s=290, ground=ground, earthquakes=quakes
    )
    data, loose = scenario.record(), scenario.distances_m >= 850
    data[:, loose] = replace(scenario, ambient_per_s=0, earthquakes=()).record()[:, loose]
    labels = {"dims": "time,distance", "t0": 1.7e9, "dt": 0.01, "dx": 8.0, "unit": "1/s"}
    np.savez(tmp_path / "cable.npz", data=data, **labels)
    np.savez(tmp_path / "noise.npz", data=data[:1400], **labels)

    said = cli("check", tmp_path / "cable.npz", "--data", tmp_path / "store")
    cli("check", tmp_path / "noise.npz", "--data", tmp_path / "first day")

    found, at_first = readiness(tmp_path / "store"), readiness(tmp_path / "first day")
    at_m = found["distance_m"]
    rock, soil, loose = at_m < 300, (at_m > 500) & (at_m < 750), at_m > 875
    for table in (found, at_first):
        assert set(table["coupling"][rock | soil]) == {"coupled"}
        assert set(table["reason"][loose]) == {"its channels are uncoupled"}
    assert not at_first["can_alert"].any() and np.isnan(at_first["f0_hz"]).all()
    assert not found["can_alert"][rock | loose].any() and np.isnan(found["f0_hz"][rock]).all()
    true_hz = np.interp(at_m[soil], scenario.distances_m, scenario.resonance_hz())
    assert found["can_alert"][soil].all() and found["f0_hz"][soil] == pytest.approx(
        true_hz, rel=0.15
    )
    page = (tmp_path / "store/check.html").read_text()
    assert "Scale: plausible" in said and 'alt="Along the cable"' in page


def test_a_store_that_has_learnt_its_references_can_alert(store, demo_scenario, cli):
    cli("check", "--data", store)

    found = readiness(store)
    true_hz = np.interp(
        found["distance_m"], demo_scenario.distances_m, demo_scenario.resonance_hz()
    )
    assert found["can_alert"].mean() > 0.9 and set(found["coupling"]) == {"coupled"}
    assert np.nanmedian(found["f0_hz"] / true_hz) == pytest.approx(1, abs=0.1)


def test_brady_is_uncalibrated_and_no_interrogator_has_a_scale_of_one(brady, cli, tmp_path):
    (config := tmp_path / "one.toml").write_text("[source]\nscale = 1\n")

    assert "Scale: unknown" in cli("check", brady, "--data", tmp_path / "a")
    assert "Scale: not plausible" in cli(
        "check", brady, "--data", tmp_path / "b", "--config", config
    )

    found = readiness(tmp_path / "a")
    assert not found["can_alert"].any() and np.isnan(found["f0_hz"]).all()
    weak = slice(5, 7)  # channels 125 to 175, of the weak ones from 120 to 195
    assert set(found["coupling"][weak]) == {"faint"} and "uncoupled" not in found["coupling"]


def test_a_real_street_is_coupled_and_has_no_references(cli, tmp_path):
    cli("check", shared_data("traffic"), "--data", tmp_path)

    found = readiness(tmp_path)
    assert (set(found["coupling"]), set(found["n_references"])) == ({"coupled"}, {0})
    assert (
        not found["can_alert"].any()
        and all(found["reason"])
        and np.isnan(found["detectable_percent"]).all()
    )


def test_a_live_source_shows_its_clock(cli, tmp_path):
    scenario = Scenario(channels=30, duration_s=8)
    with AsnEmulator(distances_m=scenario.distances_m, rate_hz=100) as emulator:

        def send():
            emulator.wait_for_subscriber(60)
            emulator.send(scenario.record(), time.time_ns() + 3592 * 10**9)

        threading.Thread(target=send).start()
        said = cli("check", emulator.url, "--data", tmp_path, "--minutes", 0.13)

    assert float(re.search(r"Clock: (\S+) s ahead", said)[1]) == pytest.approx(3600, abs=10)
