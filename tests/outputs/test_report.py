"""The report, in Chromium, and what its figures hold."""

import re

import numpy as np
import pytest
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

from streamdas.outputs.report import ground, plots, report
from streamdas.outputs.results import Results
from streamdas.store import Store
from streamdas.store.database import Database
from streamdas.store.earthquakes import events
from streamdas.store.runtime.keys import SIMULATED
from tests.outputs.exporting import CABLE, command, recorded, surveyed
from validation.needs import program

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def data(made_once, demo_store):
    return surveyed(made_once, demo_store)


@pytest.fixture
def figures(monkeypatch):
    """Those that the report saves."""
    saved, save = [], Figure.savefig

    def keep(figure, *arguments, **options):
        saved.append(figure)
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", keep)
    return saved


def assert_labelled(figures):
    for figure in figures:
        labels = [text for axes in figure.axes for text in (axes.get_xlabel(), axes.get_ylabel())]
        for axes in figure.axes:  # panels in a row share one axis, and its label
            assert any(one.get_ylabel() for one in axes.get_shared_y_axes().get_siblings(axes))
        assert any(axes.get_xlabel() for axes in figure.axes)
        assert all(")" in text or text in ("", "G/G0") or "peak" in text for text in labels)
        if len(figure.axes) == 2 and figure.axes[1].get_ylabel() == "dv/v (%)":
            norm = figure.axes[0].collections[0].norm
            assert isinstance(norm, CenteredNorm) and norm(0) == 0.5


def test_the_site_report_stands_alone_in_a_browser(data, tmp_path, figures):
    assert command("report", "--data", data, "--output", tmp_path / "site.html") == 0
    assert_labelled(figures)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page, fetched, logged = browser.new_page(viewport={"width": 390, "height": 800}), [], []
        page.on("request", lambda request: fetched.append(request.url))
        page.on("console", lambda message: logged.append(message.text))
        page.goto((tmp_path / "site.html").as_uri())
        assert page.title() == page.inner_text("h1") == f"{CABLE}: site report"
        assert page.locator("script, td img").count() == 0
        assert "<img src=x>" in " ".join(page.locator(".alert").all_inner_texts())
        assert page.locator(".alert").first.bounding_box()["width"] > 300
        widths = page.evaluate("[...document.images].map(image => image.naturalWidth)")
        assert len(widths) == len(figures) >= 7 and min(widths) > 1000
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert [url for url in fetched if not url.startswith("data:")] == [page.url]
        assert not logged


def test_the_event_report_shows_the_softening_and_its_alert(data, figures, tmp_path, monkeypatch):
    with Store(data) as store:
        alerts = store.table("alerts")
        (row,) = np.flatnonzero(alerts["kind"] == "nonlinear_soil")
        event_id = alerts["event_id"][row]
        softening = store.table("softening", event_id)
    monkeypatch.chdir(tmp_path)
    assert command("report", "--data", data, "--event", event_id) == 0
    html = (tmp_path / f"report-{event_id}.html").read_text()
    assert "The soil softened" in html and "uncalibrated" not in html and len(figures) == 7
    assert_labelled(figures)
    (axes,) = figures[0].axes
    drawn = np.stack([softening["distance_m"], softening["dvv_percent"]])
    np.testing.assert_array_equal(axes.lines[-1].get_data(), drawn)
    assert axes.patches[0].get_x() == alerts["start_m"][row]
    middle_m = (alerts["start_m"][row] + alerts["end_m"][row]) / 2
    at_m = float(re.search(r"The evidence at (\d+) m", html)[1])
    assert at_m == pytest.approx(middle_m, abs=50) and "References (UTC)" in html
    before, shifted = (line.get_xdata()[0] for line in figures[1].axes[0].lines[3:5])
    assert shifted / before == pytest.approx(0.9, abs=0.03)


def test_the_latest_event_a_dead_channel_and_simulated_data(tmp_path, figures, capsys):
    recorded(tmp_path)
    with Database(tmp_path, writable=True) as database:
        SIMULATED.write(database, True)
        (event,) = events.list_events(database)
        arrays = events.require_product(database, event, "waveforms")
        arrays["strain_rate"][:, 1] = 0
        events.write_product(database, event.onset_ns, event.epoch_id, "waveforms", arrays)
    html = report(tmp_path, "latest")
    assert event.event_id in html and "What the soil did is unknown" in html
    assert "This data is simulated" in html and "This data is simulated" in report(tmp_path)
    axes = figures[0].axes[0]
    assert axes.collections[0].get_array().mask[:, 1].all() and axes.patch.get_hatch()
    assert command("report", "--data", tmp_path, "--output", tmp_path / "x.pdf") == 1
    assert "is HTML, not .pdf" in capsys.readouterr().err and not (tmp_path / "x.pdf").exists()


def test_uncalibrated_data_and_missing_products_say_so(brady_store, figures):
    html = report(brady_store, "cable-20160321T073739.000Z")
    assert "This data is uncalibrated" in html and "Not available: learning, 0 of 5" in html
    assert figures[-1].axes[1].get_ylabel() == "Strain rate (uncalibrated)"
    html = report(brady_store)
    assert "This data is uncalibrated" in html and "set cable.geometry" in html
    assert not any("(1/s)" in axes.get_ylabel() for figure in figures for axes in figure.axes)


def test_a_store_with_little_in_it_has_a_report(tmp_path):
    Database.for_cable(tmp_path, "cable").close()
    html = report(tmp_path)
    assert "<img" not in html and "no earthquake has been analysed yet" in html
    event_id, _ = recorded(tmp_path)
    assert "Not available: it waits for analysis" in report(tmp_path, event_id)


def test_nothing_is_drawn_across_a_hole():
    at_m, figure = np.array([0.0, 10, 20, 500, 510]), Figure()
    grid = (at_m, np.arange(2.0), np.array([at_m, at_m]))
    axes = plots.image(figure, grid, ("x", "y", "z"), plots.sequential())
    spans = [mesh.get_coordinates()[0, [0, -1], 0].tolist() for mesh in axes.collections]
    assert spans == [[-5, 25], [495, 515]]
    assert [mesh.get_clim() for mesh in axes.collections] == [(0, 510)] * 2
    plots.profile(axes, at_m, at_m)
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), [0, 10, 20, np.nan, 500, 510])


def test_the_site_products_are_drawn_where_they_belong(data, monkeypatch):
    at_m, step = (axis.ravel() for axis in np.meshgrid([50.0, 150.0], [1.0, 2.0, 3.0]))
    value = at_m + step
    columns = dict.fromkeys(["depth_m", "frequency_hz", "std_m_s", "vs_std_m_s"], step)
    columns |= dict.fromkeys(["velocity_m_s", "vs_m_s", "ratio", "dvv_percent"], value)
    columns |= {"distance_m": at_m, "mode": np.array([0, 0, 1, 1, None, None])}
    columns["time"] = np.array([f"2026-01-0{day:.0f}T00:00:00.000000Z" for day in step])
    columns |= {"calibrated": np.zeros(6, bool), "site_class": np.array(["D", None] * 3)}
    columns |= {"vs30_m_s": value, "vs30_std_m_s": step, "vs30_vr36_m_s": 2 * value}
    monkeypatch.setattr(Results, "table", lambda *_: columns)
    with Results(data) as results:
        drawn = {title: Figure() for title in ground.FIGURES if title != "Noise gather"}
        captions = {title: ground.FIGURES[title](results, drawn[title]) for title in drawn}
    assert_labelled(drawn.values())
    shown = {title: figure.axes[0].collections[0] for title, figure in drawn.items()}
    for title in ("Shear velocity", "H/V"):
        np.testing.assert_array_equal(shown[title].get_array(), value.reshape(3, 2))
    over_time = shown["Velocity change over time"].get_array()
    np.testing.assert_array_equal(over_time, value.reshape(3, 2).T)
    np.testing.assert_array_equal(shown["Dispersion"].get_offsets(), [[3, 53], [3, 153]])
    lines = [line.get_ydata() for line in drawn["Vs30"].axes[0].lines]
    np.testing.assert_array_equal(lines, [value, 2 * value])
    assert "Uncalibrated" in captions["H/V"] and "Site classes: D." in captions["Vs30"]
