"""Compiling in the order of need, at the first start after an installation.

The detector's kernels come first, in two halves that two services compile side by side. Each then
loads the other half from numba's cache. The rest wait, so as not to take the processor from them.
"""

import time
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from streamdas.cable import Layout
from streamdas.config import DetectionSettings
from streamdas.errors import StoreError
from streamdas.events.detection.apertures import Apertures
from streamdas.events.detection.coherence import CoherenceTest
from streamdas.events.detection.common_mode import follow
from streamdas.events.detection.sta_lta import QUANTITIES, StaLta
from streamdas.store.locks import exclusive
from streamdas.store.runtime import keys
from streamdas_services.runtime.service import Service

_HALVES = ("averages", "votes")
_LOOK_S = 0.1
_LONGEST_WAIT_S = 120.0  # a service that is stopped in mid-compile must not stop the others


def compile_detector(service: Service) -> None:
    """For a service that runs one. It starts on whichever half no other has taken."""
    _in_turn(service, {"averages": _compile_averages, "votes": _compile_votes})


def wait_for_detector(service: Service) -> None:
    """For a service whose own kernels are less urgent."""
    _in_turn(service, dict.fromkeys(_HALVES, lambda: None))


def _in_turn(service: Service, left: dict[str, Callable[[], None]]) -> None:
    until_s = time.monotonic() + _LONGEST_WAIT_S
    while not service.stopping and time.monotonic() < until_s:
        for name in list(left):
            with ExitStack() as stack:
                try:
                    stack.enter_context(exclusive(service.database.folder, f"compiler of {name}"))
                except StoreError:  # it is another's turn
                    continue
                left.pop(name)()
        if not left:
            return
        keys.compiling_s(service.name).write(service.database, time.time())
        service.pause(_LOOK_S)


def _small_cable() -> tuple[Apertures, StaLta]:
    """No kernel depends on the cable or on a setting."""
    settings = DetectionSettings()
    apertures = Apertures(Layout.regular(16, 10.0), settings.aperture_m)
    cells, members = apertures.channels.shape
    return apertures, StaLta(cells, members, 100.0, settings)


def _compile_averages() -> None:
    apertures, averages = _small_cable()
    averages.steps(0, np.zeros((averages.tick_samples, apertures.channels.size), np.float32))


def _compile_votes() -> None:
    """With one kernel of the averages, which evens the halves."""
    sums, slots = np.zeros((1, 3, 3), np.float32), np.zeros((1, 1), np.int64)
    follow(sums, sums.copy(), (slots, slots), np.ones(1), np.ones(1))
    apertures, averages = _small_cable()
    shape = (QUANTITIES, len(averages.bands_hz), len(apertures.cell_sizes))
    CoherenceTest(apertures, averages, DetectionSettings()).step(np.ones(shape, np.float32))
