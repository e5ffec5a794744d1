"""The `demo` command, watched from one page that is never reloaded."""

import re
import signal
import time
from urllib.parse import urlsplit

import psutil
import pytest
from playwright.sync_api import expect

from streamdas.alerts.alert import Alert
from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from streamdas_simulators import SCENARIOS
from validation.live import suspend
from validation.monitor import rows, running, streamdas, wait_until
from validation.pages import PHONE, Dashboard, Tab

pytestmark = pytest.mark.slow

CHANNELS = 150
STORY = SCENARIOS["demo"](channels=CHANNELS)
SOFT = STORY.earthquakes[-1].velocity_changes[0]
PLOTS = {
    "overview": "waterfall channels map",
    "event": "softening spectra spectrogram fit record trace peaks course bands acf",
    "ground": "soil-state soil-history readiness",
    "soil": "curve modulus band-curves onset dvv-map amplification amplification-spectra",
    "site": "gather noise-acf",
}


@pytest.mark.timeout(900)
def test_the_demo_tells_its_story_in_every_view(tmp_path, browser):
    data, config = tmp_path / "data", tmp_path / "demo.toml"
    config.write_text("[watch]\nstalled_s = 8\n[site]\nenabled = false\n")
    options = ("--channels", CHANNELS, "--speed", 30, "--port", 0, "--config", config)
    with running("demo", "--data", data, *options) as demo:
        dashboard = Dashboard(demo)
        assert "SIMULATED" in demo.output
        tab = Tab(browser, f"{dashboard.url}#/alerts")
        tab.says("#tags", "Simulated data")
        tab.page.evaluate("window.isSamePage = true")
        tab.page.wait_for_selector("#active >> text=Soil softened", timeout=600_000)
        wait_until(lambda: [e["status"] for e in rows("events", data)] == ["analysed"] * 9)
        check_the_story(tab, data)
        check_every_plot(tab)
        check_the_event(tab, data)
        check_a_new_alert(tab, data)
        wait_until(lambda: dashboard.get("health")["status"] == "ok")
        check_a_stopped_detector(tab, demo, data)
        tab.page.set_viewport_size(PHONE)
        check_every_plot(tab)
        check_silence(tab, demo)
        assert tab.page.evaluate("window.isSamePage")
        assert tab.errors == [] and tab.asked == {urlsplit(dashboard.url).netloc}
        children = psutil.Process(demo.process.pid).children()
        demo.process.send_signal(signal.SIGINT)
        assert demo.process.wait(120) == 0 and "Traceback" not in demo.output
        assert "connecting again" not in demo.output
        assert not any(child.is_running() for child in children)
    assert "needs a new one" in streamdas("demo", "--data", data, check=False).stderr


def check_the_story(tab, data):
    *weak, large, softening = rows("events", data)
    assert large["peak_strain"] > 10 * max(event["peak_strain"] for event in weak)
    (alert,) = [row for row in rows("alerts", data) if row["kind"] == "nonlinear_soil"]
    assert alert["event_id"] == softening["event_id"]
    assert (alert["start_m"], alert["end_m"]) == pytest.approx((SOFT.start_m, SOFT.end_m), abs=50)
    tab.says("#active", alert["message"])
    tab(f"#active button[value='{alert['alert_id']}']").click()
    tab.sign()
    tab.says("#active", "Acknowledged")
    assert [row["kind"] for row in rows("alerts", data) if row["acknowledged"]] == [alert["kind"]]


def check_every_plot(tab):
    for view, panels in PLOTS.items():
        tab.open(view)
        tab.has_drawn(*panels.split())
        tab.fits()
        assert tab("[data-state=failed]").count() == 0


def check_the_event(tab, data):
    tab.open("overview")
    expect(tab("#events a")).to_have_count(9)
    tab("#events a").filter(has_text="Soil softened").click()
    tab.has_drawn("course", "bands")
    middle = (SOFT.start_m + SOFT.end_m) / 2 / STORY.distances_m[-1]
    red, _, blue = tab.colour_at("course", middle + 0.05, 0.05)  # in the strongest shaking
    assert red > blue + 50  # a drop is red

    tab.page.mouse.click(*tab.point("bands", 20 / (CHANNELS - 1), 0.5))
    tab.says("#acf", re.compile("Channel (19|20|21) at"))  # a pixel is about a channel
    note, event_id = tab("#acf .note").inner_text(), rows("events", data)[-1]["event_id"]
    (row,) = [
        row
        for row in rows("dvv", data)
        if (row["event_id"], row["channel"]) == (event_id, int(note.split()[1]))
        and f" {row['band_low_hz']:g}\N{EN DASH}" in note
    ]
    assert row["band_low_hz"] in (11, 12)
    assert f"{row['dvv_percent']:.1f} ± {row['dvv_std_percent']:.1f} %" in note.replace(
        "\N{MINUS SIGN}", "-"
    )
    tab.says("#acf .key", "Reference")
    tab("#event button").first.click()
    tab.says("#event", rows("events", data)[-2]["time"][11:19])
    expect(tab("#event")).not_to_contain_text("Soil softened")


def check_a_new_alert(tab, data):
    """Timed by the page itself, which is drawing the live waterfall meanwhile."""
    tab.open("overview")
    tab.has_drawn("waterfall")
    tab.page.evaluate("""() => {
        const banner = document.querySelector("#alarm");
        const look = () => /Look now/.test(banner.textContent) && (window.seenMs ??= Date.now());
        new MutationObserver(look).observe(banner, { childList: true });
    }""")
    with Database(data, writable=True) as database:
        alert = Alert(kind="test", time_ns=time.time_ns(), severity="critical", message="Look now.")
        AlertLog(database, notify=False).raise_alert(alert)
        raised_s = time.time()
    tab.says("#alarm", "Look now.")
    assert tab.page.evaluate("window.seenMs") / 1000 - raised_s < 2


def check_a_stopped_detector(tab, demo, data):
    expect(tab("#state.ok")).to_have_text("Live")
    expect(tab("#summary .double.ok")).to_contain_text("100 % of the cable")
    detector = suspend(demo, data, "events")
    expect(tab("#state.critical")).to_have_text("Not watching")
    tab.says("#stale", "An earthquake could be missed")
    tab.says("#summary .double", "None of the cable")
    assert tab("#summary .ok").count() == 0
    detector.resume()
    expect(tab("#state.ok")).to_have_text("Live")


def check_silence(tab, demo):
    tab.open("overview")
    expect(tab("#waterfall canvas")).to_have_css("filter", "none")
    demo.services()["simulator"].suspend()
    tab.says("#stale", "No data for")
    expect(tab("#stale button")).to_be_visible()  # its alert has no banner of its own
    expect(tab("#alarm")).not_to_contain_text("Data stalled")
    expect(tab("#waterfall canvas")).not_to_have_css("filter", "none")
