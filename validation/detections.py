"""Running the detector, and comparing what it lists with the truth."""

from dataclasses import dataclass

from streamdas.events.detection.detector import Detection, Detector

from .cuts import as_block


def detect(blocks):
    """Everything that a detector gives for a stream."""
    detector, found = None, []
    for block in blocks:
        detector = detector or Detector(block.epoch)
        found += detector.process(block)
    return found + detector.finish()


def events(found):
    closed = [one for one in found if isinstance(one, Detection) and one.end_ns is not None]
    return sorted(closed, key=lambda event: event.onset_ns)


def onsets_s(block):
    return [(event.onset_ns - block.start_ns) / 1e9 for event in events(detect([block]))]


@dataclass(frozen=True)
class Score:
    missed: list
    invented: list
    split: list
    """Those invented that are the S of an earthquake already found."""
    found: int
    at_p: int


def score(onsets, arrivals_s):
    """An earthquake is found by the first onset from 1 s before its P to 3 s after its S."""
    left, missed, at_p = sorted(onsets), [], 0
    for p_s, s_s in arrivals_s:
        onset = next((onset for onset in left if p_s - 1 <= onset <= s_s + 3), None)
        if onset is None:
            missed.append(round(p_s, 1))
        else:
            left.remove(onset)
            at_p += abs(onset - p_s) <= 1
    invented = [round(onset, 1) for onset in left]
    split = [at for at in invented if any(-0.5 < at - s_s < 1.5 for _, s_s in arrivals_s)]
    return Score(missed, invented, split, len(arrivals_s) - len(missed), at_p)


def score_crude(crude):
    return score(onsets_s(crude.block()), crude.arrivals_s)


def score_scenario(scenario):
    starts_s = range(0, int(scenario.duration_s), 60)
    blocks = (as_block(scenario, at, min(at + 60, scenario.duration_s)) for at in starts_s)
    onsets = [(event.onset_ns - scenario.start_ns) / 1e9 for event in events(detect(blocks))]
    truths = map(scenario.truth, scenario.earthquakes)
    return score(onsets, [(truth.onset_s, float(truth.s_s.min())) for truth in truths])
