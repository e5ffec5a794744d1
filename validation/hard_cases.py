"""Records that are hard to detect: real traffic, coherent noise, and shaking with no onset."""

from dataclasses import replace

import numpy as np
from scipy import signal

from streamdas.sources import read_blocks

from .crude import Crude
from .detections import onsets_s
from .needs import shared_data

LEARNING_S = 15
"""Until then, the detector cannot know how widely the noise wavers."""
_BRADY_S = 50


def _whole(*names):
    blocks = [block for name in names for block in read_blocks(shared_data(name))]
    return replace(blocks[0], data=np.concatenate([block.data for block in blocks]))


def street():
    """Twenty minutes of trams and cars in Poznań."""
    return _whole(*(f"traffic/poznan_{number}.h5" for number in range(1, 5)))


def _brady_for(street, first_channel=0):
    """The Hawthorne earthquake at the street's rate and spacing, with the street's RMS."""
    data = _whole("earthquakes/brady_hawthorne_M4.3.h5").data
    data = data[:, first_channel::5][:, : street.layout.channels]
    data = signal.resample_poly(data, int(street.rate_hz), 100, axis=0)
    return data * street.data.std() / data.std()


def _with_added(block, data, time_s, *, before_s=100, after_s=80):
    """The part of a record around `time_s`, with `data` added from then. Returns its start too."""
    rate_hz, first = int(block.rate_hz), block.first_index
    start_s = max(time_s - before_s, 0)
    part = block.cut(first + start_s * rate_hz, first + (time_s + after_s) * rate_hz)
    summed = part.data.copy()
    summed[(time_s - start_s) * rate_hz :][: len(data)] += data
    return replace(part, data=summed), start_s


def coherent_noise(seed, duration_s, **cable):
    """Steady noise that crosses the whole cable as one fast wave. Odd seeds ring."""
    crude = Crude(seed, duration_s, **cable)
    draw = crude.random
    rms, low_hz = 10 ** draw.uniform(0, 1.3), 0.4 * 20 ** draw.random()
    return crude.shaking(
        lambda time_s: rms,
        band_hz=(low_hz, 4 * low_hz),
        speed_m_s=draw.choice([-1, 1]) * draw.uniform(1500, 5000),
        ring_hz=1.5 * low_hz if seed % 2 else None,
    )


GROWTHS = {
    "linear": lambda share, peak: peak * share,
    "square": lambda share, peak: peak * share**2,
    "exponential": lambda share, peak: peak**share - 1,
}


def growing(seed, rise_s, peak, *, growth="square", start_s=30, decay_s=15, ring_hz=None, **cable):
    """Shaking with no onset, whose RMS reaches `peak` after `rise_s` and then decays."""

    def envelope(time_s):
        risen = GROWTHS[growth](np.clip((time_s - start_s) / rise_s, 0, 1), peak)
        return risen * np.exp(-np.maximum(time_s - start_s - rise_s, 0) / decay_s)

    crude = Crude(seed, start_s + rise_s + min(14 * decay_s, 260), **cable)
    return crude.shaking(envelope, band_hz=(0.3, 15), ring_hz=ring_hz)


def brady_in_street(street, first_channel, times_s, size=3):
    """How many events there are with the earthquake's record added at each time in turn."""
    quake, counts = size * _brady_for(street, first_channel), []
    for time_s in times_s:
        block, start_s = _with_added(street, quake, time_s)
        # Its own noise begins with it, and may be what triggers.
        counts.append(sum(-1 <= at_s + start_s - time_s <= _BRADY_S for at_s in onsets_s(block)))
    return counts
