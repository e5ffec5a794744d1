from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings

from streamdas.config import HealthSettings
from streamdas.health.cable_break import BreakFinder
from streamdas.health.quality import moments
from streamdas.health.status import Status
from streamdas.health.tracker import HealthTracker, Report
from streamdas_simulators import Earthquake, Instrument, Scenario, steady_traffic
from validation.cuts import as_block, cut, seeds


@cache
def street():
    faults = Instrument(
        dead_channels=[3], nan_channels=[20], noisy_channels=[40], spiking_channels=[60]
    )
    vehicles = steady_traffic(1, length_m=400, duration_s=200)
    quakes = [Earthquake(time_s=70, snr=300)]
    return as_block(
        Scenario(
            channels=100, duration_s=200, instrument=faults, vehicles=vehicles, earthquakes=quakes
        )
    )


def reports(blocks, tracker=None):
    tracker = tracker or HealthTracker(blocks[0].epoch, HealthSettings())
    return [item for block in blocks for item in tracker.process(block) if isinstance(item, Report)]


def test_bad_channels_are_named_and_traffic_is_no_fault():
    last = reports([street()])[-1]

    faults = {int(at): Status(last.status[at]) for at in np.flatnonzero(last.status)}
    assert faults == {3: Status.DEAD, 20: Status.DEAD, 40: Status.NOISY, 60: Status.NOISY}
    assert last.rms[50] == pytest.approx(street().data[-6000:, 50].std(), rel=0.05)


def test_a_channel_that_clipped_says_so():
    first = street().first_index
    clipped = replace(street().cut(first, first + 100), clipped=np.arange(100) == 7)

    found = reports([clipped, street().cut(first + 100, first + 9000)])

    assert np.flatnonzero(found[-1].status == Status.CLIPPED).tolist() == [7]


@settings(max_examples=10, deadline=None, derandomize=True)
@given(seeds)
def test_neither_cuts_nor_a_restart_change_the_reports(seed):
    block = street().cut(0, street().first_index + 4000)
    blocks = cut(block, seed)
    before, after = blocks[: len(blocks) // 2], blocks[len(blocks) // 2 :]
    tracker, restarted = (HealthTracker(block.epoch, HealthSettings()) for _ in range(2))
    found = reports(before, tracker)
    restarted.restore(tracker.save())
    for again in before:
        restarted.refill(again)
    found += reports(after, restarted)

    for one, expected in zip(found, reports([block]), strict=True):
        assert one.time_ns == expected.time_ns
        np.testing.assert_array_equal(one.rms, expected.rms)


def breaks(block):
    finder = BreakFinder(block.layout.channels)
    return [finder.update(report) for report in reports([block])]


def test_traffic_and_earthquakes_are_no_break():
    assert set(breaks(street())) == {None}


@pytest.mark.parametrize("beyond", [0.0, np.nan, 1e-10, 1e-4])
def test_a_break_is_placed_and_ends_with_its_repair(beyond):
    data = street().data.copy()
    data[10_000:15_000, 70:] = beyond * np.random.default_rng(0).standard_normal((5000, 30))

    found = breaks(replace(street(), data=data))

    assert found[:12] == [None] * 12
    assert found[12:17] == [pytest.approx(70, abs=1)] * 5
    assert found[17:] == [None] * 3


def test_a_checkpoint_of_the_first_release_is_continued():
    block, first = street(), street().first_index
    tracker, restarted = (HealthTracker(block.epoch, HealthSettings()) for _ in range(2))
    reports([block.cut(first, first + 6400)], tracker)
    saved = {name: tracker.save()[name] for name in ("spiked", "seconds", "clipped_second")}
    starts = 100 * saved["seconds"] - first
    saved["moments"] = np.array([moments(block.data[start : start + 100]) for start in starts])

    restarted.restore(saved)

    rest = [block.cut(first + 6400, first + 7000)]
    np.testing.assert_equal(*(vars(reports(rest, one)[0]) for one in (restarted, tracker)))
