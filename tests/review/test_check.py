"""`check` on real records, and on a cable whose ground is known."""

import re
import threading
import time
from dataclasses import replace

import numpy as np
import pytest

from streamdas.store import Store
from streamdas_simulators import AsnEmulator, Ground, Scenario
from validation.needs import shared_data

pytestmark = pytest.mark.slow


def readiness(folder):
    with Store(folder) as store:
        return store.table("readiness")


def test_rock_soil_and_loose_fibre_are_each_called_what_they_are(cli, tmp_path):
    ground = Ground(thickness_scale=[(395, 0), (405, 1)])
    scenario = Scenario(channels=125, spacing_m=8, duration_s=180, ground=ground)
    data, loose = scenario.record(), scenario.distances_m >= 850
    data[:, loose] = replace(scenario, ambient_per_s=0).record()[:, loose]
    labels = {"dims": "time,distance", "t0": 1.8e9, "dt": 0.01, "dx": 8.0, "unit": "1/s"}
    np.savez(tmp_path / "cable.npz", data=data, **labels)

    said = cli("check", tmp_path / "cable.npz", "--data", tmp_path / "store")

    found = readiness(tmp_path / "store")
    at_m = found["distance_m"]
    rock, soil, loose = at_m < 300, (at_m > 500) & (at_m < 750), at_m > 875
    assert set(found["coupling"][rock | soil]) == {"coupled"}
    assert set(found["reason"][loose]) == {"its channels are uncoupled"}
    assert not found["can_alert"][rock | loose].any() and np.isnan(found["f0_hz"][rock]).all()
    true_hz = np.interp(at_m[soil], scenario.distances_m, scenario.resonance_hz())
    # Simulated noise is Rayleigh waves, which need not show a resonance, but no wrong one.
    assert not (np.abs(found["f0_hz"][soil] / true_hz - 1) > 0.25).any()
    assert all(found["reason"][soil])
    assert (
        "Scale: plausible" in said
        and 'alt="Along the cable"' in (tmp_path / "store/check.html").read_text()
    )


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
    weak = (found["distance_m"] > 125) & (found["distance_m"] < 175)  # as its source says
    assert set(found["coupling"][weak]) == {"faint"} and "uncoupled" not in found["coupling"]


def test_a_real_street_is_coupled_and_has_no_references(cli, tmp_path):
    cli("check", shared_data("traffic"), "--data", tmp_path)

    found = readiness(tmp_path)
    assert (set(found["coupling"]), set(found["n_references"])) == ({"coupled"}, {0})
    assert all(found["reason"]) and np.isnan(found["detectable_percent"]).all()


def test_a_live_source_shows_its_clock(cli, tmp_path):
    scenario = Scenario(channels=30, duration_s=8)
    with AsnEmulator(distances_m=scenario.distances_m, rate_hz=100) as emulator:

        def send():
            emulator.wait_for_subscriber(60)
            emulator.send(scenario.record(), time.time_ns() + 3592 * 10**9)

        threading.Thread(target=send).start()
        said = cli("check", emulator.url, "--data", tmp_path, "--minutes", 0.13)

    assert float(re.search(r"Clock: (\S+) s ahead", said)[1]) == pytest.approx(3600, abs=10)
