"""The detector as a stage of a stream: cuts, restarts, gaps and what it promises its callers."""

import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given, settings

from streamdas.config import DetectionSettings, Settings
from streamdas.dsp.ring import on_grid
from streamdas.events.detection.detector import (
    BEFORE_ONSET_S,
    MAX_RECORD_S,
    Detection,
    Detector,
    Shaking,
)
from streamdas.store.array_files import pack, unpack
from validation.crude import Crude
from validation.cuts import cut, seeds
from validation.detections import detect, events


def without(block, start_s, end_s):
    start, end = (block.first_index + round(at_s * 100) for at_s in (start_s, end_s))
    return [block.cut(block.first_index, start), block.cut(end, block.end_index)]


@cache
def eventful():
    """Two apertures and more, a vehicle, an aftershock, a gap, and an event open at the end."""
    crude = Crude(0, 42, channels=80, spacing_m=40).vehicle(1, 100, from_m=900, lasts_s=30)
    crude.quake(4, 200, s_minus_p_s=2, decay_s=3).quake(18, 150, s_minus_p_s=2).quake(39, 40)
    blocks = without(crude.common_mode(14, 50).spoil().block(), 30.03, 31.58)
    return blocks, detect(blocks)


@pytest.mark.slow
@settings(max_examples=8, deadline=None)
@given(seeds)
def test_neither_cuts_nor_restarts_change_anything(seed):
    blocks, expected = eventful()
    parts = [part for block in blocks for part in cut(block, seed)]
    detector, found = Detector(blocks[0].epoch), []
    for number, part in enumerate(parts):
        found += detector.process(part)
        if number % (1 + len(parts) // 12) == 0:
            saved, detector = pack(detector.save()), Detector(part.epoch)
            detector.restore(unpack(saved))
    assert len(events(expected)) == 3
    assert found + detector.finish() == expected


def test_an_event_is_listed_at_once_and_its_record_is_asked_for():
    block = Crude(1, 70).quake(20, 50, s_minus_p_s=3).block()
    detector, given_at = Detector(block.epoch), {}
    for part in on_grid(block, 20):
        needed_ns = detector.needed_from_ns
        for one in detector.process(part):
            given_at[type(one), one.end_ns is not None] = one, (part.end_ns - block.start_ns) / 1e9
            if isinstance(one, Detection):
                assert needed_ns <= one.onset_ns - BEFORE_ONSET_S * 1e9
    (opened, opened_s), (closed, _) = given_at[Detection, False], given_at[Detection, True]
    assert 20 < opened_s < 21
    assert opened.onset_ns == closed.onset_ns
    shaking, _ = given_at[Shaking, True]
    assert shaking.start_ns == opened.onset_ns
    assert 27 < (shaking.end_ns - block.start_ns) / 1e9 < 40
    assert detector.needed_from_ns > block.end_ns - (BEFORE_ONSET_S + 20) * 1e9


@pytest.mark.slow
def test_shaking_that_never_ends_still_closes_its_record():
    block = Crude(2, MAX_RECORD_S, channels=24, spacing_m=20, rate_hz=50).block()
    block.data[250:] *= 30
    (event,) = events(Detector(block.epoch).process(block))
    assert event.end_ns - event.onset_ns <= (MAX_RECORD_S - BEFORE_ONSET_S + 0.1) * 1e9
    assert event.cut == "it is limited to 13 minutes"


def test_an_event_stays_one_across_a_short_gap():
    block = Crude(3, 40).quake(5, 100, s_minus_p_s=6, decay_s=3).block()
    (event,) = events(detect(without(block, 7, 9)))
    assert event.end_ns > block.start_ns + 20e9


def test_a_long_gap_closes_the_event_and_the_detector_is_soon_armed_again():
    block = Crude(4, 60).quake(5, 100).quake(53, 20).block()
    first, second = events(detect(without(block, 8, 50)))
    assert first.end_ns == block.start_ns + 8 * 10**9
    assert second.onset_ns - block.start_ns == pytest.approx(53e9, abs=0.6e9)


def test_blocks_out_of_order_are_refused():
    block = Crude(5, 1).block()
    detector = Detector(block.epoch)
    detector.process(block)
    with pytest.raises(ValueError, match="in order"):
        detector.process(block)


@pytest.mark.parametrize(
    ("cable", "reason"), [({"channels": 3}, "8 channels"), ({"rate_hz": 2}, "rate is too low")]
)
def test_a_cable_on_which_nothing_can_be_found_says_why(cable, reason):
    block = Crude(6, 10, **cable).block()
    detector = Detector(block.epoch)
    assert reason in detector.blind_reason
    assert detector.process(block) + detector.finish() == []


@pytest.mark.parametrize("change", [{"trigger_ratio": 1e3}, {"bands_hz": [(35, 60)]}])
def test_the_settings_decide(change):
    block = Crude(7, 10, rate_hz=200).quake(5, 20, band_hz=(2, 8)).block()
    assert Detector(block.epoch).process(block)
    deaf = Settings(detection=DetectionSettings(**change))
    assert not Detector(block.epoch, deaf).process(block)


# In a process of its own, where nothing has been loaded yet.
_WHAT_LOADS_LATE = """
import gc
from numba.core.dispatcher import Dispatcher
from streamdas.events import Detector
from validation.crude import Crude

def loaded():
    kernels = [one for one in gc.get_objects() if type(one).__mro__.count(Dispatcher)]
    return {f"{one} {types}" for one in kernels for types in one.signatures}

block = Crude(1, 50).quake(20, 50, s_minus_p_s=3).block()
detector, middle = Detector(block.epoch), block.first_index + 100
detector.process(block.cut(0, middle))
before = loaded()
print(len(detector.process(block.cut(middle, block.end_index))) > 1, sorted(loaded() - before))
"""


@pytest.mark.slow
def test_no_kernel_is_left_for_the_first_earthquake_to_load():
    command, root = [sys.executable, "-c", _WHAT_LOADS_LATE], Path(__file__).parents[2]
    assert subprocess.check_output(command, cwd=root, text=True) == "True []\n"
