import json
import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import expect

from streamdas.config import DashboardSettings
from streamdas.errors import ConfigError
from streamdas_services.dashboard.web.address import TOKEN, read_token
from streamdas_services.dashboard.web.app import ROUTES
from tests.web.stores import raise_alert
from validation.monitor import rows, streamdas
from validation.pages import Tab, serving

pytestmark = pytest.mark.slow

SECRET = "a token for this test only"


def is_acknowledged(store, alert_id):
    return any(row["acknowledged"] for row in rows("alerts", store) if row["alert_id"] == alert_id)


def test_only_this_page_or_a_script_acknowledges(long_cable, long_store):
    alert_id = raise_alert(long_store, 1)
    post = partial(long_cable.request, f"/api/v1/alerts/{alert_id}/acknowledge", "POST")
    for headers in (
        {"Origin": "http://other.test"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.test", "Origin": "http://other.test", "Sec-Fetch-Site": "same-origin"},
        {"Host": "127.0.0.1.other.test"},
    ):
        assert post(headers)[0] == 403, headers
    assert not is_acknowledged(long_store, alert_id)
    first, again = (json.loads(post(h)[1]) for h in ({}, {"Origin": long_cable.url[:-1]}))
    assert first == again and is_acknowledged(long_store, alert_id)
    assert long_cable.request("/api/v1/alerts/nothing/acknowledge", "POST")[0] == 404
    for host in ("localhost:9000", "[::1]:9000"):  # as through an SSH tunnel
        assert long_cable.request("/api/v1/status", headers={"Host": host})[0] == 200


def test_another_sites_page_cannot_post_frame_or_rebind(long_cable, long_store, browser, tmp_path):
    alert_id = raise_alert(long_store, 2)
    action = f"{long_cable.url}api/v1/alerts/{alert_id}/acknowledge"
    (tmp_path / "index.html").write_text(
        f'<iframe src="{long_cable.url}"></iframe><form method="post" action="{action}"><button>'
    )
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as other:
        threading.Thread(target=other.serve_forever, daemon=True).start()
        tab = Tab(browser, f"http://other.test:{other.server_port}/")
        tab.page.evaluate(
            "url => fetch(url, { method: 'POST', mode: 'no-cors' }).catch(() => 0)", action
        )
        assert tab.page.frames[1].locator("nav").count() == 0
        tab("button").click()
        tab.says("body", "another site's page may not")
        other.shutdown()
    assert tab.page.goto(long_cable.url.replace("127.0.0.1", "rebound.test")).status == 403
    assert not is_acknowledged(long_store, alert_id)


def test_a_token_guards_every_route_but_health(long_store, browser):
    with serving(long_store, env=os.environ | {TOKEN: SECRET}) as dashboard:
        for route in ROUTES:
            method, path = route.replace("{", "").replace("}", "").split()
            for headers in ({}, {"Authorization": f"Bearer {SECRET[:-1]}é"}):
                status = dashboard.request(f"/api/v1{path}", method, headers)[0]
                assert status == (200 if path == "/health" else 401), route
        known = {"Authorization": f"Bearer {SECRET}", "Host": "observatory.test"}
        assert dashboard.request("/api/v1/status", headers=known)[0] == 200

        tab = Tab(browser, dashboard.url.replace("127.0.0.1", "observatory.test"))
        expect(tab("#login")).to_be_visible()
        expect(tab("#token")).to_be_focused()
        assert tab.errors == []
        for token, selector, text in (
            ("wrong", "#login", "refused"),
            (SECRET, "#state", "Stopped"),
        ):
            tab("#token").fill(token)
            tab("#login button").click()
            tab.says(selector, text)
        alert_id = raise_alert(long_store, 50)
        tab(f"#alarm button[value='{alert_id}']").click()
        tab.sign()
        expect(tab(f"#alarm button[value='{alert_id}']")).to_have_count(0)
        assert is_acknowledged(long_store, alert_id)
        tab("#sign-out").click()
        expect(tab("#token")).to_be_focused()
        assert tab.page.evaluate("localStorage.getItem('streamdas.token')") is None

        blocked = "Object.defineProperty(window, 'localStorage', { get() { throw new Error(); } })"
        tab = Tab(browser, dashboard.url, before=blocked)
        tab("#token").fill(SECRET)
        tab("#login button").click()
        tab.says("#state", "Stopped")


def test_off_loopback_the_monitor_does_not_start_without_a_token(tmp_path, monkeypatch):
    monkeypatch.delenv(TOKEN, raising=False)
    (config := tmp_path / "open.toml").write_text('[dashboard]\nhost = "0.0.0.0"\n')
    done = streamdas("run", tmp_path, "--data", tmp_path / "data", "--config", config, check=False)
    assert done.returncode == 1 and f"needs a token: set {TOKEN}" in done.stderr
    monkeypatch.setenv(TOKEN, "1234")
    with pytest.raises(ConfigError, match="at least 16"):
        read_token(DashboardSettings())
