from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import streamdas as sd
from streamdas.amplification import measure_amplification
from streamdas.config import NoiseSettings, SiteSettings
from streamdas.events import autocorrelate, find_peaks
from streamdas.site.dispersion import fk_filter
from validation.needs import shared_data
from validation.site.hv_cases import GEOPSY_F0_HZ

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def store(demo_store):
    with sd.Store(demo_store) as opened:
        yield opened


@pytest.fixture(scope="module")
def earthquakes(demo_files):
    return sd.detect(demo_files)


def test_the_front_door_gives_what_the_monitor_gave(store, earthquakes, demo_files):
    events = store.table("events").to_pandas()
    kept, last = store.record(events.event_id.iloc[-1]), earthquakes[-1]

    assert list(earthquakes.to_pandas().time) == list(events.time)
    assert events.time.iloc[-1] == pd.Timestamp(kept.onset_ns, tz="UTC")
    assert np.array_equal(last.block.data, kept.block.data, equal_nan=True)
    ours, stored = sd.softening(earthquakes)[-1], store.table("softening", events.event_id.iloc[-1])
    np.testing.assert_allclose(ours.dvv_percent, stored["dvv_percent"], atol=0.05)
    assert list(ours.to_pandas().verdict) == list(stored["verdict"])
    site_term = store.table("amplification")["site_term"]
    np.testing.assert_allclose(sd.site_amplification(earthquakes).site_term, site_term, rtol=1e-3)
    np.testing.assert_allclose(sd.correlate(demo_files).linear, store.stack().linear, atol=1e-4)


def test_every_result_prints_plots_and_converts(store, earthquakes):
    record, curves = earthquakes[-1], sd.dispersion(store)
    found = next(one for one in curves if not isinstance(one, sd.NoResult))
    few = replace(curves, items=(found, sd.NoResult("too quiet")), distances_m=(50.0, 150.0))
    sites = sd.invert(few, settings=sd.Settings(site=SiteSettings(members=8)))
    results = [
        record,
        record.block,
        earthquakes,
        sd.softening(record),
        sd.acf_dvv(earthquakes),
    ]
    results += [autocorrelate(record), find_peaks(record), sd.site_amplification(record)]
    results += [measure_amplification(record, find_peaks(record), sd.Settings().amplification)]
    results += [store.stack(distance_m=0), next(store.subarrays()), few, found, found.picks]
    results += [sites, sites[0], sites[0].inversion, sites[0].inversion.best]
    results += [sd.to_velocity(record, found), store.table("softening"), store.table("events")]
    results += [sd.fk_snr(record, settings=sd.Settings(noise=NoiseSettings(window_s=10)))]

    for result in results:
        axes = Figure().subplots()
        assert len(repr(result)) < 330 and "\n" not in repr(result)
        assert result.plot(axes) is axes and axes.has_data() and axes.get_xlabel()
        assert len(result.to_pandas()) and sum(result.to_xarray().sizes.values())
    assert list(sites.to_pandas().query("distance_m == 150").reason) == ["too quiet"]
    assert record.to_pandas().index[record.onset_row].value == record.onset_ns
    assert record.to_stream()[3].id == "XX.00003..HSF"
    assert results[-4].to_patch().attrs.data_type == "velocity"
    for name in store.tables:
        frame = store.table(name).to_pandas()
        assert not any(str(cell).endswith("000Z") for cell in frame.head(1).to_numpy().flat), name


def test_a_stored_gather_can_be_filtered_with_its_missing_traces(store):
    stack = store.stack(distance_m=600)
    gather, offsets_m = stack.linear[0].copy(), stack.offsets_m[0]
    gather[3] = np.nan
    filtered = fk_filter(gather, offsets_m, stack.lags_s, (100, 1000))

    assert np.isnan(offsets_m).any()
    assert np.array_equal(np.isnan(filtered), np.isnan(gather))
    whole = np.isfinite(offsets_m)
    silent = fk_filter(np.nan_to_num(gather[whole]), offsets_m[whole], stack.lags_s, (100, 1000))
    np.testing.assert_allclose(filtered[whole][4:], silent[4:], atol=1e-6)


def test_hv_of_a_real_station_peaks_where_geopsys_does():
    curve = sd.hv(shared_data("hv/UT.STN11.A2_C50.miniseed"))
    frame = curve.to_pandas()
    assert frame.frequency_hz[frame.ratio.idxmax()] == pytest.approx(GEOPSY_F0_HZ, rel=0.05)
    published = sd.hv(shared_data("hv/UT_STN11_c050.hv"))
    assert published.frequency_hz[published.ratio.argmax()] == pytest.approx(GEOPSY_F0_HZ, rel=0.02)
