"""Every view while a new monitor records an earthquake, and the first screen while it learns."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from streamdas_simulators import Earthquake, Instrument, Scenario
from validation.live import live_monitor
from validation.monitor import rows, wait_until
from validation.pages import Dashboard, Tab

pytestmark = pytest.mark.slow

QUAKE = Earthquake(time_s=60, peak_strain=4e-5, distance_m=15_000, corner_hz=2.0)
STORY = Scenario(channels=100, duration_s=200, earthquakes=[QUAKE])
STORY = replace(STORY, instrument=Instrument(dead_channels=range(35)))


def test_the_page_follows_an_earthquake_from_its_first_seconds(tmp_path, browser):
    data, record = tmp_path / "data", STORY.record().reshape(200, -1, STORY.channels)
    settings = "[site]\nenabled = false\n[watch]\nstalled_s = 600\n"
    with live_monitor(tmp_path, STORY, settings) as (emulator, monitor):

        def send(start_s, end_s):
            for second in range(start_s, end_s):
                emulator.send(record[second], STORY.start_ns + second * 10**9)

        url = Dashboard(monitor).url
        tab, alerts = Tab(browser, url), Tab(browser, f"{url}#/alerts")
        send(0, 55)
        tab.says("#summary", "65 of 100")
        expect(tab("#state.warning")).to_have_text("Live, learning")
        tab.says("#summary .double", "its channels are dead")
        tab.says("#summary", "no all-clear")
        assert tab("#summary .ok").count() == 0

        send(55, 80)
        tab.open("event")
        tab.says("#verdict", "unknown: it is still being recorded")
        expect(tab("#event button").filter(has_text="Reject")).to_be_disabled()
        tab.choose_place(300)
        tab.says("#trace", "still being recorded")
        for view in ("catalogue", "soil", "ground", "overview", "event"):
            tab.open(view)
            tab.settles()
            assert tab("[data-state=failed], #summary .ok, #event .ok").count() == 0
        tab.press("#event", "Note")
        tab.sign(note="Felt it")
        alerts.says("#active", "Strong shaking")
        alerts.says("#active", "These figures are early")

        send(80, 200)
        wait_until(lambda: rows("events", data)[0]["status"] == "analysed")
        tab.says("#verdict", "Of 16 places")
        tab.has_drawn("record", "trace", "spectrogram")
        for final in rows("alerts", data):
            if final["kind"] == "strong_shaking":
                alerts.says("main", final["message"])
        expect(alerts("body")).not_to_contain_text("These figures are early")
        assert tab.errors == alerts.errors == []
