"""The hv service: windows of the cable's noise, each paired with a seismometer's vertical.

A window is stored at once and waits there for the seismometer, so the stream never does.
"""

import logging
import os
from collections.abc import Iterable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch
from streamdas.errors import ConfigError, SourceError
from streamdas.site.hv.curve import StrainWindow
from streamdas.site.hv.spectra import Smoother, amplitudes, log_frequencies, logarithm
from streamdas.site.hv.windows import StrainWindows
from streamdas.sources.seismometer.vertical import Seismometer, Vertical
from streamdas.store.ground import hv_windows
from streamdas.store.ground.hv import publish_hv
from streamdas.store.runtime.keys import HV_PROBLEM
from streamdas_services.runtime.consumer import Consumer
from streamdas_services.runtime.first_start import wait_for_detector
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_NICENESS = 5  # detection comes first
_PUBLISH_EVERY = 5  # windows
_LONG_CABLE_M = 2000.0


def run(service: Service) -> None:
    if not service.job.replay:
        os.nice(_NICENESS)
    wait_for_detector(service)
    pairing = Pairing(service)
    Consumer(service, partial(Windowing, pairing)).run()
    if service.job.replay:  # run again, it has no new blocks, but may have new seismometer files
        pairing.conclude()


class Pairing:
    def __init__(self, service: Service) -> None:
        self._database, self._settings = service.database, service.settings.hv
        self._seismometer = Seismometer(self._settings, service.beat)
        if before := hv_windows.read_series(self._database):
            hv_windows.begin_series(
                self._database, hv_windows.WindowSeries(before.epoch, self._settings)
            )

    def pair(self) -> None:
        """Give the waiting windows whatever the seismometer has for them by now."""
        if not (spans := hv_windows.waiting_spans(self._database)):
            return
        try:
            for vertical in self._seismometer.read(spans):
                hv_windows.add_vertical(self._database, vertical.start_ns, self._spectrum(vertical))
            problem = self._seismometer.problem if hv_windows.waiting_spans(self._database) else ""
        except SourceError as error:
            problem = str(error)
        before = HV_PROBLEM.read(self._database)
        HV_PROBLEM.write(self._database, problem)
        if problem and not before:
            log.warning("H/V is waiting for the seismometer: %s", problem)

    def conclude(self) -> None:
        self.pair()
        hv_windows.drop_surplus(self._database, self._settings.windows)
        publish_hv(self._database)

    def _spectrum(self, vertical: Vertical) -> NDArray[np.float64]:
        frequency_hz, rate_hz = log_frequencies(self._settings.band_hz), vertical.rate_hz
        smooth = Smoother(len(vertical.counts), rate_hz, frequency_hz, self._settings.smoothing)
        gain = self._seismometer.gain(vertical, smooth.bins_hz)
        m_s_per_count = np.divide(1, gain, out=np.zeros_like(gain), where=gain > 0)
        return logarithm(smooth(amplitudes(vertical.counts, rate_hz), m_s_per_count))


class Windowing:
    def __init__(
        self, pairing: Pairing, service: Service, epoch: Epoch, saved: Arrays | None
    ) -> None:
        self._pairing, self._database, self._settings = (
            pairing,
            service.database,
            service.settings.hv,
        )
        series = hv_windows.WindowSeries(epoch, self._settings)
        if not len(series.distances_m):
            raise ConfigError("hv.range_m holds no channel of the cable")
        if self._settings.range_m is None and np.ptp(series.distances_m) > _LONG_CABLE_M:
            log.warning("one seismometer stands for the whole cable in H/V: consider hv.range_m")
        hv_windows.begin_series(self._database, series)
        self._windows = StrainWindows(epoch, service.settings, series.channels)
        if saved is not None:
            self._windows.restore(saved)

    @property
    def needed_from_ns(self) -> int:
        return self._windows.needed_from_ns

    def process(self, block: Block) -> None:
        self._keep(self._windows.process(block))

    def refill(self, block: Block) -> None:
        self._keep(self._windows.refill(block))

    def finish(self) -> None:
        self._keep(self._windows.finish())
        self._pairing.conclude()

    def save(self) -> Arrays:
        return self._windows.save()

    def _keep(self, windows: Iterable[StrainWindow]) -> None:
        database = self._database
        for window in windows:
            turn = hv_windows.add_window(database, window)
            self._pairing.pair()
            hv_windows.drop_overdue(database, window.end_ns, self._settings.wait_s)
            hv_windows.drop_surplus(database, self._settings.windows)
            if turn % _PUBLISH_EVERY == 0:
                publish_hv(database)
