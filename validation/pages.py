"""A dashboard as a script and as Chromium see it."""

import base64
import json
import re
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import numpy as np
from playwright.sync_api import expect, sync_playwright

from validation.monitor import running, wait_until
from validation.needs import program

DESKTOP, PHONE = {"width": 1280, "height": 800}, {"width": 375, "height": 740}
PATIENCE_MS = 120_000
_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP *.test 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Axes, grids and hatching are grey or nearly so. Data is not.
_COLOURED_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let count = 0;
    for (let at = 0; at < data.length && count < 100; at += 4) {
        const rgb = [data[at], data[at + 1], data[at + 2]];
        count += data[at + 3] > 200 && Math.max(...rgb) - Math.min(...rgb) > 45;
    }
    return count;
}"""

expect.set_options(timeout=PATIENCE_MS)


class Dashboard:
    """That of a running command."""

    def __init__(self, command):
        def address():
            assert command.process.poll() is None, command.output
            return re.search(r"Dashboard: (\S+)\n", command.output)

        self.url = wait_until(address)[1]

    def request(self, path, method="GET", headers=None):
        connection = HTTPConnection(urlsplit(self.url).netloc, timeout=120)
        try:
            connection.request(method, path, headers=headers or {})
            response = connection.getresponse()
            return response.status, response.read(), response.headers
        finally:
            connection.close()

    def get(self, route, status=200, **query):
        code, body, _ = self.request(f"/api/v1/{route}?{urlencode(query)}")
        assert code == status, body
        return json.loads(body)

    def grid(self, route, **query):
        """The values `[y, x]`, and the cells of x and of y."""
        found = self.get(route, **query)
        x, y = np.array(found["x"]), np.array(found["y"])
        return np.frombuffer(base64.b64decode(found["values"]), "<f4").reshape(len(y), len(x)), x, y


@contextmanager
def serving(data, *arguments, **options):
    with running("dashboard", "--data", data, "--port", 0, *arguments, **options) as command:
        yield Dashboard(command)
        assert command.stop() == 0 and "Traceback" not in command.output


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program("chromium"), args=_FLAGS)


class Tab:
    """A page that keeps its console's errors, and every address that it asks for."""

    def __init__(self, browser, url, viewport=DESKTOP):
        self.page, self.errors, self.asked = browser.new_page(viewport=viewport), [], set()
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("request", lambda request: self.asked.add(urlsplit(request.url).netloc))
        self.page.goto(url)

    def __call__(self, selector):
        return self.page.locator(selector)

    def open(self, view):
        self(f"nav a[href='#/{view}']").click()
        expect(self(f"nav a[href='#/{view}']")).to_have_attribute("aria-current", "page")

    def says(self, selector, text):
        expect(self(selector)).to_contain_text(text)

    def has_drawn(self, *panels):
        for panel in panels:
            canvas = self(f"#{panel}[data-state=drawn]:not([data-loading]) canvas")
            wait_until(lambda canvas=canvas: canvas.evaluate(_COLOURED_PIXELS) > 15)

    def fits(self):
        """Nothing is wider than the screen."""
        self.page.wait_for_function("() => document.documentElement.scrollWidth <= innerWidth")

    def point(self, panel, across, down=0.5):
        """The place on the screen at these shares of a plot's width and height."""
        area = self(f"#{panel} .u-over")
        area.evaluate("area => area.scrollIntoView({ block: 'center' })")
        box = area.bounding_box()
        return box["x"] + across * box["width"], box["y"] + down * box["height"]

    def colour_at(self, panel, across, down=0.5):
        script = """(area, [across, down]) => {
            const [x, y] = [area.offsetLeft + across * area.offsetWidth,
                            area.offsetTop + down * area.offsetHeight];
            const canvas = area.parentNode.querySelector("canvas");
            return [...canvas.getContext("2d").getImageData(x, y, 1, 1).data].slice(0, 3);
        }"""
        return self(f"#{panel} .u-over").evaluate(script, [across, down])
