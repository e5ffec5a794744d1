"""A dashboard as a script, Chromium and Firefox see it, directly or through a proxy."""

import base64
import json
import re
import threading
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlencode, urlsplit

import numpy as np
from playwright.sync_api import expect, sync_playwright

from validation.monitor import free_port, running, wait_until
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
COLOURED_PIXELS = """canvas => {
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

    def request(self, path, method="GET", headers=None, body=None):
        connection = HTTPConnection(urlsplit(self.url).netloc, timeout=120)
        try:
            connection.request(method, path, body, dict(headers or {}))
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


@contextmanager
def firefox(folder):
    """Playwright cannot drive Debian's build, so Marionette does. It looks up no name."""
    from marionette_driver.marionette import Marionette

    driver = Marionette(
        bin=program("firefox-esr"),
        port=free_port(),
        headless=True,
        prefs={"network.dns.disabled": True, "network.proxy.type": 0},
        workspace=str(folder),
        gecko_log=str(folder / "gecko.log"),
    )
    try:
        driver.start_session()
        driver.timeout.implicit = PATIENCE_MS / 1000
        yield driver
    finally:
        driver.cleanup()


class Proxy(ThreadingHTTPServer):
    """Serves a dashboard under a path. Each of `faults`, (part of a path, fault), strikes once.

    `refuse` answers 503, `drop` loses the request, `cut` loses the answer, and `hang` keeps it.
    """

    PATH = "/monitors/das/"

    def __init__(self, dashboard):
        super().__init__(("127.0.0.1", 0), _Forwarder)
        self.dashboard, self.faults, self.strays, self.ended = dashboard, [], [], threading.Event()
        self.url = f"http://127.0.0.1:{self.server_port}{self.PATH}"
        threading.Thread(target=self.serve_forever, daemon=True).start()

    def __exit__(self, *_):
        self.ended.set()
        self.shutdown()
        self.server_close()


class _Forwarder(BaseHTTPRequestHandler):
    def forward(self):
        proxy = self.server
        if not self.path.startswith(proxy.PATH):
            proxy.strays.append(self.path)
            return self.send_error(404)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        struck = next((one for one in proxy.faults if self.path.endswith(one[0])), (None, None))
        if fault := struck[1]:
            proxy.faults.remove(struck)
        if fault in ("refuse", "drop"):
            return self.send_error(503) if fault == "refuse" else None
        path = self.path[len(proxy.PATH) - 1 :]
        status, answer, headers = proxy.dashboard.request(path, self.command, self.headers, body)
        if fault:
            return fault == "hang" and proxy.ended.wait()
        with suppress(ConnectionError):  # the page has gone
            self.send_response_only(status)
            for name, value in headers.items():
                self.send_header(name, value)
            self.end_headers()
            self.wfile.write(answer)
        return None

    do_GET = do_POST = forward

    def log_message(self, *_):
        pass


class Tab:
    """A page that keeps its console's errors, and every address that it asks for."""

    def __init__(self, browser, url, viewport=DESKTOP, before=None):
        self.page, self.errors, self.asked = browser.new_page(viewport=viewport), [], set()
        self.page.set_default_timeout(PATIENCE_MS)
        self.page.on("console", lambda m: m.type == "error" and self.errors.append(m.text))
        self.page.on("pageerror", lambda error: self.errors.append(error.stack))
        self.page.on("request", lambda request: self.asked.add(urlsplit(request.url).netloc))
        if before:
            self.page.add_init_script(before)
        self.page.goto(url)

    def __call__(self, selector):
        return self.page.locator(selector)

    def open(self, view):
        self(f"nav a[data-view={view}]").click()
        expect(self(f"nav a[data-view={view}]")).to_have_attribute("aria-current", "page")

    def says(self, selector, text):
        expect(self(selector)).to_contain_text(text)

    def sign(self, name="Ada", note=""):
        """Fill in the dialog of a review, send it, and wait for it to be done."""
        self("#review [name=by]").fill(name)
        self("#review [name=note]").fill(note)
        self("#review .primary").click()
        expect(self("#review")).to_be_hidden()

    def press(self, selector, text):
        self(selector).get_by_role("button", name=text, exact=True).first.click()

    def choose_place(self, distance_m):
        self("#place").fill(str(distance_m))
        self("#place").press("Enter")

    def settles(self):
        """Every panel in sight has its answer."""
        panels = "document.querySelectorAll('.panel:not([hidden])')"
        done = "one => one.dataset.state && !one.hasAttribute('data-loading')"
        self.page.wait_for_function(
            f"() => document.querySelector('main > *') && [...{panels}].every({done})"
        )

    def drag(self, panel, start, end):
        """Between two pairs of shares, as `point` takes them."""
        self.page.mouse.move(*self.point(panel, *start))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(panel, *end), steps=3)
        self.page.mouse.up()

    def readout(self, panel, across, down=0.5):
        self.page.mouse.move(0, 0)
        self.page.mouse.move(*self.point(panel, across, down))
        self.page.evaluate("new Promise(requestAnimationFrame)")
        return self(f"#{panel} .readout").inner_text().replace("\N{MINUS SIGN}", "-")

    def has_drawn(self, *panels):
        for panel in panels:
            canvas = self(f"#{panel}[data-state=drawn]:not([data-loading]) canvas")
            wait_until(lambda canvas=canvas: canvas.evaluate(COLOURED_PIXELS) > 15)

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
