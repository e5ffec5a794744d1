from dataclasses import replace

import numpy as np
import pytest

from streamdas.soil.library import Library
from streamdas.soil.softening import measure
from streamdas.soil.summary import Summary, summarise
from validation.soil.crude import START_NS
from validation.soil.scoring import SETTINGS
from validation.soil.spoilt import changed

DAY = 86_400


def offer(library, record):
    """The share of the cable at which it becomes a reference."""
    summary = summarise(record)
    return library.offer(str(record.onset_ns), summary, measure(summary, library)).mean()


def offer_sizes(site, sizes, *, calibrated=False):
    """Copies of one event, an hour apart. Gives the numbers of those that serve in the end."""
    library, summary = Library(site.layout, SETTINGS), summarise(site.record(0))
    for n, size in enumerate(sizes):
        peak = summary.peak / np.median(summary.peak) * size
        onset_ns = START_NS + n * 3600 * 10**9
        library.offer(str(n), replace(summary, onset_ns=onset_ns, peak=peak, calibrated=calibrated))
    return library, [int(name) for name in library.event_ids]


def test_strong_shaking_and_the_days_after_it_stay_out(site, library):
    before = library.library_id

    assert offer(library, site.record(20, 300, -15, time_s=DAY)) == 0
    assert offer(library, site.record(21, 1, -8, time_s=2 * DAY)) == 0
    assert offer(library, site.record(22, 1, 0, time_s=7.9 * DAY)) == 0
    assert offer(library, site.record(23, 1, -6, time_s=20 * DAY)) == 0  # not yet recovered
    assert library.library_id == before
    assert offer(library, site.record(24, 1, 0, time_s=21 * DAY)) == 1
    assert library.library_id != before
    assert offer(library, site.record(25, 1, -6, time_s=80 * DAY)) == 1  # changed for good


@pytest.mark.parametrize(("size", "dvv_percent", "clips"), [(4, -10, False), (4, 0, True)])
def test_a_modest_event_that_softens_or_clips_starts_a_recovery(
    site, library, size, dvv_percent, clips
):
    record = site.record(20, size, dvv_percent, time_s=DAY)

    assert offer(library, changed(record, clipped=np.full(site.layout.channels, clips))) == 0
    assert offer(library, site.record(21, time_s=2 * DAY)) == 0


def test_an_event_is_no_reference_where_it_has_a_gap(site, library):
    record = site.record(20, time_s=DAY)
    record.block.data[1400:1450, :30] = np.nan

    taken = library.offer("gapped", summarise(record))

    assert taken.tolist() == [False] * 30 + [True] * 31


@pytest.mark.parametrize(
    ("sizes", "serving"),
    [
        ([1, 2, 1, 8, 1, 3], [0, 1, 2, 3, 4, 5]),
        ([30, 1, 1, 1, 1, 30, 1], [1, 2, 3, 4, 6]),  # too large to serve, too small to last
        ([1, 1, 500, 1, 1, 1, 1], [0, 1, 3, 4, 5, 6]),  # its followers stand in
        ([500, 1, 1, 1, 1, 1], [1, 2, 3, 4, 5]),
    ],
)
def test_an_early_event_that_proves_strong_leaves_again(site, sizes, serving):
    assert offer_sizes(site, sizes)[1] == serving


def test_those_that_stand_in_are_no_references_for_the_published_measure(site):
    library, _ = offer_sizes(site, [500, 1, 1, 1, 1, 1])

    assert not any(library.channels_of(name).any() for name in library.event_ids)
    assert not library.is_sound(0).any()


def test_an_event_that_detection_doubts_is_no_reference(site, library):
    assert offer(library, replace(site.record(20, time_s=DAY), fit_for_reference=False)) == 0


def test_a_library_and_a_summary_of_the_first_release_still_serve(site, library):
    def narrowed(spectra):
        return spectra[..., 4:119]  # the shortest frame from 2 Hz

    new = ("weak", "shift", "baseline_ns")
    state = {
        name: one for name, one in library.save().items() if name not in new and "/" not in name
    }
    state |= {name: narrowed(state[name]) for name in ("log_amplitude", "seconds")}
    summary = summarise(site.record(20, 300, -15, time_s=3600))
    kept = {
        name: getattr(summary, name)
        for name in ("onset_ns", "calibrated", "distance_m", "peak", "unknown")
    }
    old = Summary(
        **kept, log_amplitude=narrowed(summary.log_amplitude), seconds=narrowed(summary.seconds)
    )

    restored = Library.restore(site.layout, SETTINGS, state)

    assert restored.event_ids == library.event_ids
    for one in (summary, old):
        assert measure(one, restored).dvv_percent == pytest.approx(-15, abs=2.5)


def test_calibrated_strong_shaking_stays_out_with_nothing_to_compare_it_to(site):
    assert offer_sizes(site, [3e-5] * 6, calibrated=True)[1] == []
    assert len(offer_sizes(site, [3e-5] * 6)[1]) == 6


def test_it_stays_bounded_and_keeps_the_latest(site):
    library, serving = offer_sizes(site, [1] * 60)

    assert serving == list(range(40, 60))
    assert len(library.save()["log_amplitude"]) == 20


def test_a_restart_and_a_repeated_offer_change_nothing(site, library):
    offer(library, site.record(20, 300, -15, time_s=DAY))
    restored = Library.restore(site.layout, SETTINGS, library.save())

    offer(restored, site.record(7, time_s=420))

    np.testing.assert_equal(restored.save(), library.save())
    assert offer(restored, site.record(21, time_s=2 * DAY)) == 0


def test_a_member_is_measured_against_the_others(site, library):
    result = measure(summarise(site.record(3, time_s=180)), library)

    assert (result.references == 7).all()
    assert result.library_id == library.library_id
