"""Shaking is no cut, and a cut stands until its channels work."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from streamdas import Settings
from streamdas.store.alerting import notifications
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.alerting.listing import list_alerts
from streamdas.store.runtime.checkpoints import Checkpoint, read_checkpoint, write_checkpoint
from streamdas_services.health import Health
from streamdas_services.runtime import stage
from streamdas_services.runtime.service import Job, Service
from streamdas_simulators import Earthquake, Scenario
from validation import mainshock
from validation.cuts import as_block


class Monitor:
    """The health service's stage, on a store of its own."""

    def __init__(self, folder, **settings):
        self.service = Service("health", Job(folder=folder, settings=Settings(**settings)))
        self.database = self.service.database
        self.stages = stage.Stages(self.service, Health, read_checkpoint(self.database, "health"))

    def run(self, block):
        """Gives where each alert begins, and whether it stands."""
        with self.database:
            self.stages.process(block)
            where = {"stream_id": 0, "keep_from": 0, "sequence": 0, "end_ns": block.end_ns}
            state = {"fingerprint": self.stages.fingerprint, "arrays": self.stages.current.save()}
            write_checkpoint(self.database, "health", Checkpoint(**where, **state))
            self.told = [one["change"] for one in notifications.queued(self.database)]
            return [(one["start_m"], not one["resolved_ns"]) for one in list_alerts(self.database)]


@cache
def calm():
    return as_block(Scenario(channels=48, spacing_m=10, duration_s=300))


def spell(start_s, end_s, cut=48, beyond=0.0):
    block = calm().cut(*(calm().first_index + 100 * at_s for at_s in (start_s, end_s)))
    data = block.data.copy()
    data[:, cut:] = beyond * np.random.default_rng(start_s).standard_normal(data[:, cut:].shape)
    return replace(block, data=data)


@pytest.mark.parametrize("time_s", [2, 5, 12, 20])
def test_a_strong_earthquake_just_after_the_first_data_is_no_break(tmp_path, time_s):
    quakes = [Earthquake(time_s=time_s, peak_strain=1e-4)]
    scenario = Scenario(channels=32, duration_s=150, earthquakes=quakes)
    assert Monitor(tmp_path).run(as_block(scenario)) == []


@pytest.mark.slow
@pytest.mark.parametrize("time_s", [-30, 40])
def test_a_long_mainshock_and_its_aftershocks_are_no_break(tmp_path, time_s):
    scenario = mainshock.sequence(
        1, time_s=40, n_sub_events=15, n_aftershocks=25, aftershocks_s=300, channels=24
    )
    assert Monitor(tmp_path).run(as_block(scenario, 40 - time_s)) == []


@pytest.mark.parametrize("beyond", [0.0, 1e-11, 1e-4])
@pytest.mark.parametrize("change", ["setting", "release", "checkpoint", "epoch"])
def test_a_break_stands_through_any_restart_until_its_channels_work(
    tmp_path, monkeypatch, change, beyond
):
    assert Monitor(tmp_path).run(spell(0, 65)) == []
    assert Monitor(tmp_path).run(spell(65, 120, 30, beyond)) == [(300, True)]
    settings, later = {}, {}
    if change == "setting":
        settings = {"detection": {"sta_s": 0.6}}
    elif change == "release":
        monkeypatch.setattr(stage, "version", lambda name: "99")
    elif change == "epoch":
        later = {"acquisition": "another"}
    else:
        with Monitor(tmp_path).database as database:
            database.execute("DELETE FROM checkpoints")

    still_cut, repaired = (
        replace(one, **later) for one in (spell(120, 240, 30, beyond), spell(240, 300))
    )
    assert Monitor(tmp_path, **settings).run(still_cut) == [(300, True)]
    monitor = Monitor(tmp_path, **settings)
    assert monitor.run(repaired) == [(300, False)]
    assert monitor.told == ["raised", "resolved"]


@pytest.mark.parametrize("beyond", [0.0, 1e-4])
def test_the_alert_follows_a_second_cut_and_its_repair(tmp_path, beyond):
    Monitor(tmp_path).run(spell(0, 60))
    assert Monitor(tmp_path).run(spell(60, 110, 35, beyond)) == [(350, True)]
    assert Monitor(tmp_path).run(spell(110, 160, 15, beyond)) == [(150, True)]
    monitor = Monitor(tmp_path)
    assert monitor.run(spell(160, 210, 35, beyond)) == [(350, True)]
    assert monitor.told == ["raised", "moved", "moved"]


def test_once_a_person_has_accepted_a_cut_a_nearer_one_is_a_new_alert(tmp_path):
    Monitor(tmp_path).run(spell(0, 60))
    Monitor(tmp_path).run(spell(60, 110, 35))
    with Monitor(tmp_path).database as database:
        AlertLog(database, notify=True).resolve_by_person(list_alerts(database)[0]["alert_id"])

    assert Monitor(tmp_path).run(spell(110, 200, 35)) == [(350, False)]
    assert Monitor(tmp_path).run(spell(200, 250, 15)) == [(350, False), (150, True)]
