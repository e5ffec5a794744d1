import re
import shutil

import numpy as np
import pytest
from matplotlib import colormaps
from playwright.sync_api import expect

from streamdas.store.database import Database
from streamdas_simulators import Ground, Instrument, Layer, Scenario, write_files
from tests.web import stores
from validation.monitor import rows, streamdas, wait_until
from validation.pages import PHONE, Tab, serving
from validation.seismometer import CHANNEL, geophone_trace, resonance, vertical_for, write_station

pytestmark = pytest.mark.slow


def test_names_stay_text_and_uncalibrated_data_says_so(long_cable, long_store, browser):
    stores.raise_alert(long_store, 3)
    tab = Tab(browser, long_cable.url, PHONE)
    tab.has_drawn("waterfall", "channels", "map")
    for selector in ("#cable", "#alarm", "#services"):
        tab.says(selector, stores.NAME)
    assert stores.NAME in tab.page.title()
    tab.says("#stale", "The monitor is not running")
    tab.says("#waterfall", "RMS strain rate (uncalibrated)")
    tab.says("#map", "Drawn straight")
    tab("#map select").select_option("strain")
    tab.says("#map .note", "Uncalibrated")
    tab.fits()
    tab.open("event")
    tab.has_drawn("record", "softening", "peaks")
    tab.says("#record", "Strain rate (uncalibrated)")
    tab.says("#softening", "Unknown where it is hatched")
    tab.says("#verdict", "clipped (400 places)")
    tab.says("#spectra", "`streamdas reanalyse` gives it a verdict")
    tab.says("#bands", "the rate is too low for every band")
    tab.open("soil")
    tab.says("#modulus", "uncalibrated")
    tab.open("alerts")
    tab.says("#active", stores.SECTION)
    tab.fits()
    assert tab("img").count() == 1 and tab("#active b").count() == 0 and tab.errors == []


def test_the_waterfall_scrolls_and_zooms_with_every_value_in_its_place(
    long_store, tmp_path, browser
):
    data = shutil.copytree(long_store, tmp_path / "data", ignore=shutil.ignore_patterns("events"))

    def readout(second, end):
        """At the loud channels, which are in the middle."""
        tab.page.mouse.move(0, 0)
        tab.page.mouse.move(*tab.point("waterfall", 0.5, (end - second - 0.5) / 120))
        return tab("#waterfall .readout").inner_text()

    with serving(data) as dashboard:
        tab = Tab(browser, dashboard.url)
        tab("#waterfall select").select_option("120")
        tab.has_drawn("waterfall")
        tab.page.mouse.move(*tab.point("waterfall", 0.45))
        tab.page.mouse.down()
        tab.page.mouse.move(*tab.point("waterfall", 0.551), steps=3)
        tab.page.mouse.up()
        tab.page.wait_for_function("() => document.querySelector('input[type=range]').min > 31e3")
        tab("input[type=range]").fill("35032")
        for _ in range(4):
            tab("[aria-label='Zoom in']").click()
        wait_until(lambda: "rate: 1,000 uncalibrated" in readout(stores.LOUD_SECOND, 240))
        assert "rate: unknown" in readout(stores.GAP[-3], 240)

        with Database(data, writable=True) as database:
            for second in range(240, 270):
                stores.add_second(database, second)
        wait_until(lambda: "rate: 1,000" in readout(stores.LOUD_SECOND, 270))
        assert "00:03:21 UTC" in readout(stores.LOUD_SECOND, 270)
        assert "rate: 10 " in readout(265, 270)
        loud, calm = (tab.colour_at("waterfall", 0.53, (269.5 - s) / 120) for s in (201, 220))
        assert sum(loud) > 500 and sum(calm) < 100 and tab.errors == []
    tab.says("#stale", "No connection")
    tab.says("#stale", "The last data is of 2026-01-01 00:04:00 UTC")
    expect(tab("#waterfall canvas")).not_to_have_css("filter", "none")


def test_the_colour_scales_are_perceptually_uniform(long_cable, browser):
    script = "import('./colours.js').then(all => [all.VIRIDIS, all.INFERNO, all.DIVERGING])"
    viridis, inferno, diverging = np.array(Tab(browser, long_cable.url).page.evaluate(script)) / 255
    for ramp, name in ((viridis, "viridis"), (inferno, "inferno")):
        assert np.abs(ramp - colormaps[name](np.linspace(0, 1, 255))[:, :3]).mean() < 1 / 255
    linear = np.where(diverging > 0.04045, ((diverging + 0.055) / 1.055) ** 2.4, diverging / 12.92)
    lightness = 116 * np.cbrt(linear @ [0.2126, 0.7152, 0.0722]) - 16  # CIE L*
    red, blue = lightness[127::-21], lightness[127::21]
    assert np.abs(red - blue).max() < 4 and np.ptp(diverging[127]) == 0
    np.testing.assert_allclose(np.diff([red, blue]), np.diff(red).mean(), rtol=0.12)


@pytest.fixture
def site_store(tmp_path):
    """Ten minutes of noise, beside a seismometer that gives a resonance at 6 Hz."""
    layers = [Layer(thickness_m=12, vs_m_s=170), Layer(thickness_m=30, vs_m_s=280)]
    ground = Ground(layers=layers, variation=0)
    dead = Instrument(dead_channels=[26, 27])
    scenario = Scenario(channels=28, rate_hz=50, duration_s=600, ground=ground, instrument=dead)
    write_files(scenario, tmp_path / "files", file_s=300)
    vertical = vertical_for(scenario, scenario.record()[:, 12], 12, lambda hz: resonance(hz, 6))
    geophone_trace(vertical, scenario.start_ns, 50).write(tmp_path / "z.mseed", "MSEED")
    (tmp_path / "site.toml").write_text(
        f"[hv]\nseismometer = '{tmp_path / 'z.mseed'}'\nchannel = '{CHANNEL}'\n"
        f"response = '{write_station(tmp_path / 'station.xml')}'\n"
        "[site]\nmembers = 8\n[noise]\nsubstack_s = 120\n"
        "[noise_dvv]\nstack_s = 240\nreference_s = 300\n"
    )
    data = tmp_path / "data"
    streamdas("replay", tmp_path / "files", "--data", data, "--config", tmp_path / "site.toml")
    return data


def test_the_site_view_draws_every_product(site_store, browser):
    with serving(site_store) as dashboard:
        tab = Tab(browser, f"{dashboard.url}#/site")
        tab.has_drawn(
            "gather", "dispersion", "vs", "vs-profile", "vs30", "noise-acf", "hv", "hv-curve"
        )
        tab.page.mouse.move(*tab.point("noise-dvv", 0.45, 0.03))
        latest = rows("noise_dvv", site_store)[-1]["dvv_percent"]
        tab.says("#noise-dvv .readout", "dv/v")
        shown = tab("#noise-dvv .readout").inner_text().split()[-2].replace("\N{MINUS SIGN}", "-")
        assert float(shown) == pytest.approx(latest, rel=0.05)
        site = rows("site", site_store)[0]
        tab.says("#vs30", f"NEHRP class {site['site_class']}")
        tab.page.mouse.move(*tab.point("vs30", 0.5))
        tab.says("#vs30 .readout", f"{site['vs30_m_s']:.0f} m/s")
        resonance_hz = float(tab("#hv-curve .note").inner_text().split()[-2])
        assert resonance_hz == pytest.approx(6, rel=0.1)

        image, hz, m_s = dashboard.grid("noise/dispersion", distance_m=50)
        picks = dashboard.get("tables/dispersion/place", distance_m=50)["columns"]
        at = (
            hz[:, 1].searchsorted(picks["frequency_hz"]),
            m_s[:, 1].searchsorted(picks["velocity_m_s"]),
        )
        assert image.T[at].mean() > 0.8 > 2 * image.mean()

        check_the_dispersion_panel(tab, picks)
        tab.choose_place(108)
        tab.says("#hv-curve", re.compile("Unknown at 108 m: .*dead"))

        tab.open("event")
        tab.says("#event", "Waiting for the first earthquake")
        tab.open("soil")
        tab.says("#amplification", "Waiting for an earthquake")
        assert tab.errors == []


def check_the_dispersion_panel(tab, picks):
    middle = len(picks["mode"]) // 2
    hz, m_s = picks["frequency_hz"][middle], picks["velocity_m_s"][middle]
    tab.page.evaluate(
        "hash => location.hash = hash",
        f"#/site?place=50&hz={hz - 1},{hz + 1}&speed={m_s / 1.2},{m_s * 1.2}",
    )
    tab.says("#dispersion .key", "Fitted model")
    wait_until(lambda: f"Phase velocity: {m_s:.0f} m/s ±" in tab.readout("dispersion", 0.5))
    tab.drag("dispersion", (0.25, 0.25), (0.75, 0.75))
    low, high = map(float, re.search(r"hz=([\d.]+),([\d.]+)", tab.page.url).groups())
    assert (low, high) == pytest.approx((hz - 0.5, hz + 0.5), abs=0.05)
    tab.press("#dispersion", "Whole image")
    assert "hz=" not in tab.page.url
