"""The main paths through the page, in Debian's Firefox."""

import pytest

from tests.web.damaged import DEAD_M
from validation.monitor import rows, wait_until
from validation.pages import COLOURED_PIXELS, firefox, serving

pytestmark = pytest.mark.slow

ENTER = "\ue007"
PLOTS = {
    "overview": "waterfall channels map",
    "soil": "curve amplification",
    "ground": "soil-state soil-history readiness",
    "event": "softening spectra spectrogram record trace acf",
}


def test_the_evidence_the_address_and_a_review_work_in_firefox(own_store, tmp_path):
    with serving(own_store) as dashboard, firefox(tmp_path) as driver:

        def find(selector):
            return driver.find_element("css selector", selector)

        def says(selector, text):
            script = "return document.querySelector(arguments[0])?.innerText ?? ''"
            wait_until(lambda: text in driver.execute_script(script, [selector]))

        def has_drawn(panel):
            canvas = find(f"#{panel}[data-state=drawn]:not([data-loading]) canvas")
            script = f"return ({COLOURED_PIXELS})(arguments[0])"
            wait_until(lambda: driver.execute_script(script, [canvas]) > 15)

        driver.navigate(dashboard.url)
        says("#summary", "its channels are dead")
        for view, panels in PLOTS.items():
            find(f"nav a[data-view={view}]").click()
            for panel in panels.split():
                has_drawn(panel)
        says("#values", "Softened")
        driver.execute_script("document.querySelector('#place').select()")
        find("#place").send_keys(f"{DEAD_M}{ENTER}")
        says("#spectra", "dead or excluded")
        driver.refresh()
        says("#spectra", "dead or excluded")
        driver.go_back()
        says("#values", "Softened")

        find("#alarm button").click()
        find("#review [name=by]").send_keys(f"Ada{ENTER}")
        says("#soil-alarm", "Acknowledged by Ada")
        assert [(one["action"], one["by"]) for one in rows("actions", own_store)] == [
            ("acknowledge", "Ada")
        ]
        find("nav a[data-view=catalogue]").click()
        says("#catalogue", "9 events")
