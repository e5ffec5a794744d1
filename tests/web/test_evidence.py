"""The event, soil and ground views of a cable with a dead and a clipped stretch."""

import re
from collections import Counter
from datetime import UTC, datetime

import numpy as np
import pytest
from playwright.sync_api import expect

from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.earthquakes import events, soil
from tests.web.damaged import DEAD_M
from validation.monitor import rows, wait_until
from validation.pages import Tab, serving

pytestmark = pytest.mark.slow

SOFT_M, LENGTH_M = 437, 796
VIEWS = ("overview", "event", "catalogue", "soil", "ground", "site", "alerts")
# The least contrast of any text with what is behind it, as WCAG 2 defines it.
CONTRAST = """() => {
    const context = document.createElement("canvas").getContext("2d", { willReadFrequently: true });
    const luminance = (colours) => {
        for (const colour of colours) { context.fillStyle = colour; context.fillRect(0, 0, 1, 1); }
        const [r, g, b] = [...context.getImageData(0, 0, 1, 1).data].map((v) => v / 255)
            .map((v) => (v > 0.04045 ? ((v + 0.055) / 1.055) ** 2.4 : v / 12.92));
        return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
    };
    const texts = ".tag, .banner *, .tile *, #state, #alert-count, .verdict, .note, nav a";
    return Math.min(...[...document.querySelectorAll(texts)].map((one) => {
        const behind = [];
        for (let at = one; at; at = at.parentElement)
            behind.unshift(getComputedStyle(at).backgroundColor);
        const pair = [luminance(behind), luminance([getComputedStyle(one).color])];
        return Math.max(...pair) / Math.min(...pair);
    }));
}"""


@pytest.fixture(scope="module")
def ids(damaged_store):
    return [row["event_id"] for row in rows("events", damaged_store)]


def place_of(data, event_id, distance_m):
    own = [row for row in rows("softening", data) if row["event_id"] == event_id]
    return min(own, key=lambda row: abs(row["distance_m"] - distance_m)), own


def test_the_evidence_shows_the_drop_that_was_simulated(damaged_cable, damaged_store, ids, browser):
    row, own = place_of(damaged_store, ids[-1], SOFT_M)
    tab = Tab(browser, f"{damaged_cable.url}#/alerts")
    tab("#alarm a").first.click()
    tab.has_drawn("softening", "spectra", "spectrogram", "fit")
    tab.says("#event", ids[-1])
    counts = Counter(one["verdict"] for one in own)
    tab.says("#verdict", f"softened at {counts['softened']}")
    tab.says("#verdict", f"is unknown at {counts['unknown']}")
    tab.says("#values", f"{-row['dvv_percent']:.1f} ± {row['dvv_std_percent']:.1f} %")
    tab.says("#spectra", f"The resonance at {row['f0_hz']:.2f} Hz reads")
    tab.says("#spectrogram .key", "Tracked")
    listed = tab("#values .references a").evaluate_all("all => all.map(one => one.hash)")
    assert [re.search("event/([^?]+)", one)[1] for one in listed] == ids[:7]
    tab.says("#acf", "Not used for alerts")
    assert tab("#acf").bounding_box()["y"] > tab("#spectra").bounding_box()["y"]

    # The spectrogram is made from the waveforms alone, so its ridge checks the verdict.
    level, times, hz = damaged_cable.grid(f"events/{ids[-1]}/spectrogram", distance_m=SOFT_M)
    times, hz = times.mean(axis=1), hz.mean(axis=1)
    near = np.abs(hz / row["f0_hz"] - 0.95) < 0.2
    strong, late = (
        hz[near][level[near][:, (times > start) & (times < end)].mean(axis=1).argmax()]
        for start, end in ((2, 8), (30, 60))
    )
    assert strong / late == pytest.approx(0.9, abs=0.06)

    tab.page.goto(f"{damaged_cable.url}#/event/{ids[0]}?place={SOFT_M}")
    tab.says("#event", ids[0])
    tab.has_drawn("course")
    tab.says("#verdict", "dead or excluded channel")
    assert tab("#event .ok").count() == 0 and tab.errors == []


def test_a_dead_place_is_unknown_in_every_view(damaged_cable, browser):
    tab = Tab(browser, f"{damaged_cable.url}#/event")
    tab.choose_place(DEAD_M)
    for panel in ("values", "spectra", "spectrogram", "fit", "trace"):
        tab.says(f"#{panel}", re.compile("dead or excluded", re.IGNORECASE))
    tab.has_drawn("record")
    assert "Strain rate: unknown" in tab.readout("record", DEAD_M / LENGTH_M)
    stripe = {tuple(tab.colour_at("record", (DEAD_M + m) / LENGTH_M)) for m in np.arange(0, 8, 0.5)}
    assert np.ptp([sum(colour) for colour in stripe]) > 100  # hatched
    tab.open("soil")
    for panel in ("curve", "modulus", "band-curves"):
        tab.says(f"#{panel}", f"Unknown at {DEAD_M} m: its channels are dead")
    tab.open("ground")
    tab.says("#soil-history", "its channels are dead")
    tab.says("#limits", "cannot alert")
    tab.open("overview")
    tab.has_drawn("waterfall")
    assert "rate: unknown" in tab.readout("waterfall", DEAD_M / LENGTH_M)
    tab.says("#map .key", "Unknown")
    tab.says("#summary .double", "its channels are dead")
    tab.open("soil")
    tab.choose_place(SOFT_M)
    tab.has_drawn("curve")
    tab.says("#curve .note", re.compile("dv/v reads|The velocity is down"))
    assert tab.errors == []


def test_the_record_is_read_to_the_sample(damaged_cable, damaged_store, ids, browser):
    with Store(damaged_store) as store:
        record, picks = store.record(ids[-1]), store.table("picks", ids[-1])
    block, channel = record.block, 100
    tab = Tab(browser, f"{damaged_cable.url}#/event/{ids[-1]}?place={4 * channel}")
    tab.has_drawn("record", "trace")
    tab.says("#record .key", "P pick")
    tab.says("#record .key", "S pick")
    s_s = picks["after_onset_s"][np.abs(picks["distance_m"] - 4 * channel).argmin()]
    shown = re.search(r"S: [^(]+\(([\d.]+) s", tab("#trace .note").inner_text())[1]
    assert float(shown) == pytest.approx(s_s, abs=0.006)
    first_s = float(re.search(r"\((\S+) s\)", tab.readout("record", 0.5, 0.003))[1])
    assert first_s == pytest.approx((block.start_ns - record.onset_ns) / 1e9, abs=1)

    tab.drag("record", (0.5, 0.3), (0.5, 0.4))
    assert "time=" in tab.page.url and "zoom=" not in tab.page.url
    tab.press("#record", "Whole record")
    assert "time=" not in tab.page.url
    tab.page.goto(f"{tab.page.url}&time=3,3.5&gain=channel")
    tab.says("#record .key", "Share of the channel's peak")
    text = wait_until(lambda: "(3.25 s)" in (text := tab.readout("trace", 0.5)) and text)
    time_ns = record.onset_ns + 3_250_000_000
    when = datetime.fromtimestamp(time_ns / 1e9, UTC).isoformat(" ", "milliseconds")
    assert f"{when[:23]} UTC" in text
    found = damaged_cable.get(f"events/{ids[-1]}/trace", distance_m=400, from_s=3, to_s=3.5)
    sample = block.data[(time_ns - block.start_ns) // 10**7, channel]
    assert found["strain_rate"][found["after_onset_s"].index(3.25)] == pytest.approx(sample)


def test_reload_back_and_a_link_show_the_same(damaged_cable, ids, browser):
    tab = Tab(browser, f"{damaged_cable.url}#/overview")
    tab("#waterfall select").select_option("120")
    tab.open("event")
    tab.has_drawn("bands")
    tab.page.mouse.click(*tab.point("bands", 0.6, 0.2))
    tab.choose_place(500)
    unzoomed = tab.page.url
    tab("[aria-label='Zoom in']").click()
    assert re.search(
        rf"#/event/{ids[-1]}\?span=120&place=500&band=[\d.]+&zoom=301,699", tab.page.url
    )
    tab.says("#acf .note", "at 500 m")
    caption = tab("#acf .note").inner_text()
    other = Tab(browser, tab.page.url)
    tab.page.reload()
    for one in (tab, other):
        one.says("#acf .note", caption)
        expect(one("input[type=range]")).to_have_attribute("min", "301")
    tab.page.go_back()
    expect(tab("input[type=range]")).to_have_attribute("min", "0")
    assert tab.page.url == unzoomed
    other.open("overview")
    expect(other("#waterfall select")).to_have_value("120")
    other.page.goto(f"{damaged_cable.url}#/event?place=x&zoom=9,1&time=,&band=%&gain=7")
    other.has_drawn("record", "acf")
    assert tab.errors == other.errors == []


def test_a_recovery_is_drawn_with_its_earthquake(own_store, ids, browser):
    with Database(own_store, writable=True) as database:
        event, last = events.find_event(database, ids[-1]), list(soil.states(database))[-1]
        at_m = last.distance_m
        for hours in (1, 10, 100):
            state = soil.SoilState(
                time_ns=event.onset_ns + hours * 3600 * 10**9,
                source=soil.NOISE,
                epoch_id=event.epoch_id,
                distance_m=at_m,
                dvv_percent=np.where(at_m > 250, -6 + 2 * np.log10(hours), np.nan),
                dvv_std_percent=np.full(len(at_m), 0.2),
            )
            soil.add_state(database, state)
        fit = {"after_hour_percent": -6, "per_decade_percent": 2, "healed_days": 1000 / 24}
        fit |= {"after_hour_std_percent": 0.2, "per_decade_std_percent": 0.1, "n_points": 3}
        here_m = at_m[np.abs(at_m - SOFT_M) < 13]
        arrays = {name: np.full(len(here_m), value) for name, value in fit.items()}
        arrays["distance_m"] = here_m
        events.write_product(database, event.onset_ns, event.epoch_id, "recovery", arrays)
    with serving(own_store) as dashboard:
        tab = Tab(browser, f"{dashboard.url}#/ground?place={SOFT_M}")
        tab.has_drawn("soil-state", "soil-history", "readiness")
        tab.says("#soil-state .key", "Earthquake that softened the soil")
        tab.says("#soil-history .key", "Fitted recovery")
        tab.says("#recoveries", "6.0 % after an hour, and 2.0 ± 0.1 % for each tenfold")
        tab.says("#recoveries", "42 days")
        assert "dv/v: -4 %" in tab.readout("soil-state", 0.6, 0.86)
        assert "dv/v: unknown" in tab.readout("soil-state", 0.6, 0.5)
        assert "dv/v: unknown" in tab.readout("soil-state", 0.1, 0.86)
        assert tab.errors == []


def test_every_view_fits_320_px_and_can_be_read(damaged_cable, browser):
    tab = Tab(browser, damaged_cable.url, {"width": 320, "height": 640})
    for view in VIEWS:
        tab.open(view)
        tab.settles()
        tab.fits()
        for scheme in ("dark", "light"):
            tab.page.emulate_media(color_scheme=scheme)
            assert tab.page.evaluate(CONTRAST) >= 4.5, (view, scheme)
        ticks = tab(".ramp").evaluate_all("all => all.map(ramp => ramp.children.length)")
        assert min(ticks, default=2) >= 2
        assert not re.search(r"\dT\d\d:|nonlinear_soil|undefined|NaN", tab("body").inner_text())
    assert tab.errors == []
