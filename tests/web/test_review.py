"""Alerts and reviews in the page, behind a proxy that serves it under a path, and can fail."""

import time

import pytest
from playwright.sync_api import expect

from streamdas.store.alerting.alerts import AlertLog
from streamdas.store.database import Database
from tests.web import stores
from validation.monitor import rows
from validation.pages import PHONE, Proxy, Tab, serving

pytestmark = pytest.mark.slow


@pytest.fixture
def proxy(own_store):
    with serving(own_store) as dashboard, Proxy(dashboard) as found:
        yield found
        assert found.strays == found.faults == []


def done(proxy):
    found = proxy.dashboard.get("actions")["actions"][::-1]
    return [(one["action"], one["by"], one["note"]) for one in found]


def test_an_acknowledgement_is_one_signed_and_true_whatever_the_network_does(proxy, browser):
    tab = Tab(browser, f"{proxy.url}#/event", PHONE)
    tab.says("#alarm", "Soil softened")
    tab("#alarm button").dblclick()
    tab("#review [name=by]").fill("Ada")
    tab("#review [name=note]").fill("Crew sent")
    tab("#review .primary").dblclick()
    expect(tab("#done")).to_be_focused()
    assert done(proxy) == [("acknowledge", "Ada", "Crew sent")]
    tab.page.keyboard.press("Escape")  # the second click may have opened something
    tab.settles()
    tab.page.evaluate("scrollTo(0, 3000)")
    expect(tab("#soil-alarm")).to_be_in_viewport(ratio=1)
    (alert,) = [
        one for one in proxy.dashboard.get("alerts")["alerts"] if one["kind"] == "nonlinear_soil"
    ]
    tab.says("#soil-alarm", f"{alert['end_m']:.0f} m, {alert['time'][:10]} {alert['time'][11:19]}")
    tab.says("#soil-alarm", "Acknowledged by Ada, and still active")
    tab.press("#done", "Undo")
    tab.sign()
    tab.says("#alarm", "Soil softened")

    for count, fault in enumerate(("cut", "drop", "hang"), 1):
        proxy.faults.append(("/acknowledge", fault))
        alert_id = tab("#alarm button").get_attribute("value")
        tab("#alarm button").click()
        tab.sign("Bo")
        expect(tab(f"#alarm button[value='{alert_id}']")).to_have_count(0)
        assert done(proxy).count(("acknowledge", "Bo", None)) == count


def test_events_are_reviewed_and_a_refused_one_is_asked_for_again(proxy, own_store, browser):
    event_id = rows("events", own_store)[-1]["event_id"]
    proxy.faults.append((f"/events/{event_id}", "refuse"))
    tab = Tab(browser, f"{proxy.url}#/event")
    tab.says("#event", "Trying again")
    tab.says("#verdict", "softened at")
    tab.press("#event", "Confirm")
    tab.sign()
    tab.says("#event", "Confirmed")
    proxy.faults.append(("/note", "cut"))
    tab.press("#event", "Note")
    tab.sign(note="<b>Felt</b> in town")
    tab.says("#log", "<b>Felt</b> in town")
    tab.press("#event", "Reject")
    tab("#review select").select_option("blast")
    tab.sign()
    tab.says("#event", "Rejected (blast)")
    expect(tab("#alarm")).not_to_contain_text("Soil softened")
    tab.press("#log", "Undo")
    tab.sign()
    tab.says("#event", "Confirmed")
    tab.says("#pinned", "Soil softened")
    assert [one[0] for one in done(proxy)] == ["confirm", "note", "reject", "undo"]

    tab.open("catalogue")
    tab("[type=search]").fill("felt TOWN")
    expect(tab("#catalogue tbody tr")).to_have_count(1)
    tab.press("#catalogue", "Add an event")
    tab("#review [name=time]").fill("teatime")
    tab("#review .primary").click()
    tab.says("#review .outcome", "teatime")
    tab("#review [name=time]").fill("2026-01-01 00:06:25")
    tab.sign()
    tab.says("#event h1", "2026-01-01 00:06:25")


def test_long_lists_are_paged_and_an_unread_alert_outlasts_its_end(tmp_path, browser):
    with Database.for_cable(tmp_path, "long") as database:
        stores.write_catalogue(database, 10_000)
    with serving(tmp_path) as dashboard:
        tab = Tab(browser, dashboard.url)
        tab.says("#summary", "none has come yet")
        assert tab("#summary .ok").count() == 0
        tab.open("catalogue")
        tab.says("#catalogue", "Page 1 of 200")
        tab.press("#catalogue", "Next")
        tab.says("#catalogue tbody tr >> nth=0", "Place 9949")
        tab.page.get_by_label("Magnitude from").fill("4.85")
        tab.says("#catalogue", "200 events of 10,000")
        tab.page.get_by_label("To", exact=True).fill("2026-01-05")
        expect(tab("#catalogue tbody tr")).to_have_count(2)
        tab.says("#catalogue tbody tr >> nth=0", "M 4.9")
        assert dashboard.get("events", search="place 1234")["total"] == 1
        assert "teatime" in dashboard.get("events", 400, since="teatime")["error"]

        tab.open("alerts")
        tab.says("#active", "no all-clear")
        stores.raise_alert(tmp_path)
        tab.says("#alarm", "Cable break")
        with Database(tmp_path, writable=True) as database:
            AlertLog(database, notify=False).resolve("cable_break", time.time_ns(), "0")
        tab.says("#alarm", "Cable break (ended, unread)")
        tab.press("#unread", "Acknowledge this page")
        tab.sign()
        expect(tab("#alarm")).to_be_hidden()

        for second in range(1, 122):
            stores.raise_alert(tmp_path, second)
        tab.says("#active", "121 alerts")
        for _ in range(2):
            tab.press("#active", "Next")
        expect(tab("#active li")).to_have_count(21)
        assert tab.errors == []
