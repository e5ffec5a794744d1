"""Great, distant and slowly growing earthquakes are one event each, and whole."""

import numpy as np
import pytest

from streamdas.dsp.ring import on_grid
from streamdas.events import Detector, Shaking
from validation import mainshock
from validation.crude import SHAPES, Crude
from validation.cuts import as_block
from validation.detections import detect, events
from validation.hard_cases import growing

CABLE = {"channels": 24, "spacing_m": 20}


def spans_s(block):
    found = events(detect([block]))
    times_ns = np.array([(event.onset_ns, event.end_ns) for event in found])
    return found, (times_ns - block.start_ns) / 1e9


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_mainshock_of_sub_events_is_one_event_and_its_aftershocks_are_others(seed):
    scenario = mainshock.sequence(seed, n_aftershocks=2, aftershocks_s=150, **CABLE)
    _, (main, *later) = spans_s(as_block(scenario))
    times_s = [quake.time_s for quake in scenario.earthquakes]
    assert main[0] == pytest.approx(times_s[0], abs=1)
    assert main[1] > times_s[29] + 30
    assert [span[0] for span in later] == pytest.approx(times_s[30:], abs=1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rise_s", "peak", "growth", "ring_hz"),
    [
        (61, 3000, "square", None),
        (180, 1e4, "exponential", 0.9),
        (180, 100, "linear", 0.5),
        (600, 1e4, "square", 4),
        (30, 10, "linear", 0.7),
        (20, 5, "linear", 0.45),
    ],
)
def test_growing_shaking_is_one_event_with_its_peak_and_its_coda(rise_s, peak, growth, ring_hz):
    block = growing(0, rise_s, peak, growth=growth, ring_hz=ring_hz, **CABLE).block()
    (event,), ((onset_s, end_s),) = spans_s(block)
    lead_in = block.data[: round(100 * onset_s)][-1000:]
    assert onset_s > 28
    assert lead_in.std() < 5 * block.data[:3000].std()
    # It decays by e in 15 s: to the noise, or for a minute after it has fallen to a tenth.
    assert end_s - 30 - rise_s > min(15 * np.log(peak), 15 * np.log(10) + 60) - 10
    assert (event.cut, event.fit_for_reference) == (None, True)


def test_a_coda_is_followed_only_until_it_is_in_the_noise():
    _, ((_, end_s),) = spans_s(Crude(0, 120).quake(20, 3000, s_minus_p_s=3, decay_s=5).block())
    sunk_s = 23 + 5 * np.log(1000)
    assert sunk_s - 5 < end_s < sunk_s + 15


@pytest.mark.parametrize("shape", SHAPES)
def test_an_s_that_comes_50_s_after_p_belongs_to_it(shape):
    crude = Crude(0, 100, channels=50, spacing_m=10)
    _, ((onset_s, end_s),) = spans_s(crude.quake(10, 100, s_minus_p_s=50, shape=shape).block())
    assert onset_s == pytest.approx(10, abs=0.6)
    assert end_s > 70


def test_a_repeat_of_the_first_arrival_is_not_taken_for_a_late_s():
    _, spans = spans_s(Crude(0, 70, spacing_m=15).quake(10, 30).quake(55, 100).block())
    assert spans[:, 0] == pytest.approx([10, 55], abs=0.6)


def test_a_long_event_is_looked_at_as_it_grows_and_counts_as_shaking_throughout():
    block = growing(0, 120, 1000, decay_s=5, **CABLE).block()
    detector, looks_ns, found = Detector(block.epoch), set(), []
    for part in on_grid(block, 100):
        found += detector.process(part)
        looks_ns |= {one.end_ns for one in detector.past_their_window}
    looks_s = (np.array(sorted(looks_ns)) - block.start_ns) / 1e9
    assert np.diff([events(found)[0].onset_ns - block.start_ns, *looks_s * 1e9]).max() < 31e9
    assert 160 <= looks_s[-1] < 200
    (shaking,) = (one for one in found if isinstance(one, Shaking) and one.end_ns)
    assert shaking.start_ns - block.start_ns < 50e9
    assert shaking.end_ns - block.start_ns > 170e9


def test_a_state_of_another_version_is_declined():
    detector = Detector(Crude(0, 1).block().epoch)
    assert not detector.restore({"history": detector.save()["history"]})
