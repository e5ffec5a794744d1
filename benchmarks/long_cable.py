"""A long live cable that is quick to simulate: it repeats 250 channels, back and forth."""

import time
from dataclasses import replace

import numpy as np

SIMULATED = 250


def short(scenario, **changes):
    return replace(scenario, channels=SIMULATED, **changes)


def lengthened(values, scenario):
    """From the simulated channels, along the second axis, to all of the scenario's."""
    turn = np.arange(scenario.channels) % (2 * SIMULATED)
    return values.take(np.minimum(turn, 2 * SIMULATED - 1 - turn), axis=1)


class Player:
    """Sends a scenario in real time, each second when it is over."""

    def __init__(self, scenario):
        self._scenario, self._record = scenario, short(scenario).record()
        self.sent_s = {}
        """When each second went, by the monotonic clock."""

    def play(self, emulator, seconds, meanwhile=lambda: None):
        scenario, began_s = self._scenario, time.monotonic()
        for count, second in enumerate(seconds, 1):
            while (left_s := began_s + count - time.monotonic()) > 0:
                time.sleep(min(left_s, 0.1))
                meanwhile()
            samples = self._record[second * scenario.rate_hz : (second + 1) * scenario.rate_hz]
            emulator.send(lengthened(samples, scenario), scenario.start_ns + second * 10**9)
            self.sent_s[second] = time.monotonic()
