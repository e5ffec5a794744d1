"""Whatever the record, the measure gives a value with a deviation, or a reason."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from streamdas.alerts.earthquake import earthquake_alerts
from streamdas.cable import Layout
from streamdas.soil.evidence import evidence_of
from streamdas.soil.library import Library
from streamdas.soil.readiness import assess
from streamdas.soil.result import SoilVerdict
from streamdas.soil.softening import measure_in_full
from streamdas.soil.summary import summarise_windows
from streamdas.soil.windows import follow, moving_windows
from validation.soil.crude import Site
from validation.soil.scoring import SETTINGS
from validation.soil.spoilt import changed

SITE = Site(length_m=150, resonance_hz=3)


def with_nan(record, rows, channels=slice(None)):
    data = record.block.data.copy()
    data[rows, channels] = np.nan
    return changed(record, data=data)


def from_row(record, row):
    return replace(
        record, block=record.block.cut(record.block.first_index + row, record.block.end_index)
    )


ODD = {
    "no lead-in": lambda one: from_row(one, 1000),
    "a second of lead-in": lambda one: from_row(one, 900),
    "ends after two seconds": lambda one: changed(one, data=one.block.data[:1200]),
    "ends at its onset": lambda one: changed(one, data=one.block.data[:1000]),
    "a tenth of a second": lambda one: changed(from_row(one, 1000), data=one.block.data[1000:1010]),
    "the next one follows at once": lambda one: replace(one, next_onset_ns=one.onset_ns + 10**8),
    "no data before it": lambda one: with_nan(one, slice(1000)),
    "no data in its coda": lambda one: with_nan(one, slice(2100, None)),
    "no data at all": lambda one: with_nan(one, slice(None)),
    "one live channel": lambda one: with_nan(one, slice(None), slice(1, None)),
    "silence before it": lambda one: changed(
        one, data=one.block.data * (np.arange(2700) > 1000)[:, None]
    ),
    "zeros": lambda one: changed(one, data=0 * one.block.data),
    "one channel": lambda one: changed(
        one, data=one.block.data[:, :1], layout=Layout.regular(1, 10.0), clipped=np.zeros(1, bool)
    ),
    "20 Hz": lambda one: changed(one, data=one.block.data[::5], rate_hz=Fraction(20)),
    "an offset": lambda one: changed(one, data=one.block.data + np.float32(1e-4)),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("case", ODD)
def test_an_odd_record_gives_a_value_or_a_reason(case):
    records = [ODD[case](SITE.record(n, size, time_s=60 * n)) for n, size in enumerate((1, 1, 300))]
    library = Library(records[0].block.layout, SETTINGS)

    for number, record in enumerate(records):
        time_s, spans_s = moving_windows(record)
        summary, spectra = summarise_windows(record, None, spans_s)
        measured = measure_in_full(summary, library)
        result = measured.softening
        library.offer(str(number), summary, result)

        known = result.unknown == 0
        assert np.isfinite(result.dvv_percent).tolist() == known.tolist()
        assert (result.dvv_std_percent[known] > 0).all()
        assert (result.verdict[~known] == SoilVerdict.UNKNOWN).all()
        assert "nonlinear_soil" not in [
            one.kind for one in earthquake_alerts(result, SETTINGS.alerts)
        ]
        assert follow(time_s, spectra, measured).dvv_percent.shape == (len(time_s), len(known))
        assert len(evidence_of(measured)["fit"]) == len(assess(library).reason) == len(known)
