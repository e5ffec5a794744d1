"""Analysing a monitor's events again, and corrections that keep their history."""

import shutil

import numpy as np
import pytest

from streamdas.store import Store, drafts
from streamdas.store.alerting.notifications import queued
from streamdas.store.database import Database
from streamdas_services.reanalysis import draft
from validation.monitor import rows
from validation.results import differences, results

pytestmark = pytest.mark.slow


class Killed(BaseException):
    pass


def config(tmp_path, text):
    (path := tmp_path / "streamdas.toml").write_text(text)
    return ("--config", path)


def soil_alerts(store):
    return [row for row in rows("alerts", store) if row["kind"] == "nonlinear_soil"]


def test_cut_short_twice_it_gives_the_monitors_own_results(store, demo_store, cli, monkeypatch):
    analysed, analyse = [], draft.analyse

    def die_once_at_the_fourth(*arguments):
        analysed.append(arguments[-1].event_id)
        if len(analysed) == 4:
            raise Killed
        analyse(*arguments)

    def die(*_):
        raise Killed

    monkeypatch.setattr(draft, "analyse", die_once_at_the_fourth)
    with pytest.raises(Killed):
        cli("reanalyse", "--data", store)
    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(drafts, "_adopt_event", die)
        cli("reanalyse", "--data", store)
    said = cli("reanalyse", "--data", store)

    assert len(analysed) == len(rows("events", store)) + 1
    assert "Alerts: none changed" in said
    assert differences(results(demo_store), results(store)) == []
    assert not (store / drafts.FOLDER).exists()


def test_a_threshold_is_tried_applied_and_taken_back_without_a_notification(
    store, demo_store, cli, tmp_path
):
    (alert,) = soil_alerts(store)
    cli("alert", "acknowledge", alert["alert_id"], "--data", store)
    last = ("--data", store, "--since", rows("events", store)[-1]["time"])
    options = (
        *last,
        *config(tmp_path, "[alerts]\nmin_drop_percent = 40\ncritical_drop_percent = 50"),
    )

    said = cli("reanalyse", *options, "--dry-run")
    assert "1 of 9 events" in said and "alerts.min_drop_percent was 4.0 and is 40.0" in said
    assert f"{alert['event_id']} gives" in said
    assert differences(results(demo_store), results(store)) == []

    assert f"withdrawn: {alert['alert_id']}" in cli("reanalyse", *options)
    made_with = rows("events", store)[-1]["settings_id"]
    kept = {
        row["setting"]: row["value"]
        for row in rows("settings", store)
        if row["settings_id"] == made_with
    }
    assert (soil_alerts(store), kept["alerts.min_drop_percent"]) == ([], "40.0")

    cli("reanalyse", *last)
    assert differences(results(demo_store), results(store)) == []
    assert soil_alerts(store)[0]["acknowledged"] is not None
    with Database(store) as database:
        assert queued(database) == []


def test_events_without_waveforms_keep_their_results_and_still_serve_as_references(
    store, demo_store, cli
):
    for path in sorted(store.glob("events/*/waveforms.h5"))[:7]:
        path.unlink()

    assert "waveforms are gone: 7" in cli("reanalyse", "--data", store)

    assert differences(results(demo_store), results(store)) == [("events", "notes")]
    marked = ["old results were kept" in (event["notes"] or "") for event in rows("events", store)]
    assert marked == [True] * 7 + [False] * 2


def test_after_a_reset_the_references_can_be_learnt_again(store, demo_store, cli):
    last = ("--data", store, "--since", rows("events", store)[-1]["time"])
    cli("reference", "reset", "--data", store)
    assert list(store.glob("libraries/reference*")) == []

    cli("reference", "reset", "--relearn", "--data", store)

    assert len(list(store.glob("libraries/reference*"))) == len(
        list(demo_store.glob("libraries/reference*"))
    )
    cli("reanalyse", *last)
    assert differences(results(demo_store), results(store)) == []


def test_an_exclusion_and_a_geometry_reach_the_stored_events(store, cli, tmp_path):
    (tmp_path / "route.csv").write_text("distance_m,latitude,longitude\n0,46,7\n792,46.00712,7\n")
    options = config(tmp_path, '[cable]\ngeometry = "route.csv"\nexcluded_m = [[0, 100]]')

    cli("reanalyse", "--data", store, "--since", rows("events", store)[-1]["time"], *options)

    last = rows("events", store)[-1]
    with Store(store) as opened:
        found = opened.table("dvv", last["event_id"])
    assert np.isnan(found["dvv_percent"][found["distance_m"] <= 100]).all()
    assert 46 < soil_alerts(store)[0]["start_latitude"] < 46.007


def test_a_corrected_scale_keeps_the_epoch_its_references_and_the_alert(
    demo_files, demo_store, cli, tmp_path
):
    from validation.monitor import streamdas

    store, files = tmp_path / "store", sorted(demo_files.glob("*.h5"))
    streamdas("replay", *files[:6], "--data", store)
    options = ("--data", store, *config(tmp_path, "[source]\nscale = 1.02"))

    said = streamdas("replay", *files, *options).stderr

    assert "source.scale was unset and is 1.02" in said and "streamdas reanalyse" in said
    for attempt in ("as stored", "analysed again"):
        before, after = results(demo_store), results(store)
        assert set(after["events", "epoch_id"]) == set(before["events", "epoch_id"])
        for table, column in [
            ("softening", "peak_strain"),
            ("amplification", "noise_level"),
            ("source_terms", "source_term"),
        ]:
            expected = pytest.approx(1.02 * np.nanmedian(before[table, column]), rel=0.004)
            assert np.nanmedian(after[table, column]) == expected, (attempt, column)
        assert after["events", "peak_strain"] == pytest.approx(
            1.02 * before["events", "peak_strain"], rel=0.002
        )
        assert np.nanmedian(after["softening", "shaking_ratio"][-30:]) == pytest.approx(
            np.nanmedian(before["softening", "shaking_ratio"][-30:]), rel=0.002
        )
        assert len(soil_alerts(store)) == 1
        if attempt == "as stored":
            cli("reanalyse", *options)


def test_giving_a_scale_at_last_calibrates_what_is_stored(brady_store, cli, tmp_path):
    store = shutil.copytree(brady_store, tmp_path / "store")
    (before,) = rows("events", store)

    cli("reanalyse", "--data", store, *config(tmp_path, "[source]\nscale = 1e-6"))

    (after,) = rows("events", store)
    assert (before["calibrated"], after["calibrated"], after["epoch_id"]) == (
        False,
        True,
        before["epoch_id"],
    )
    assert after["peak_strain"] == pytest.approx(1e-6 * before["peak_strain"], rel=1e-4)
