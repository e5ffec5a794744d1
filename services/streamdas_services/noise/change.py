"""Continuous dv/v, measured as sub-stacks are written.

A value depends only on its sub-stack and on earlier ones, which are finished. So it is the same
however often the sub-stack was written as it filled, or again after a restart.
"""

from itertools import chain
from pathlib import Path

import numpy as np

from streamdas.arrays import Arrays
from streamdas.config import NoiseDvvSettings
from streamdas.metrics.points import bin_width_m, profile_lines
from streamdas.noise.change_reference import NoiseReference
from streamdas.noise.stacker import SubStack, Sums
from streamdas.store.alerting import outbox
from streamdas.store.database import Database
from streamdas.store.epochs import read_epoch
from streamdas.store.ground import noise_dvv
from streamdas.store.ground.stacks import Series
from streamdas.times import to_ns
from streamdas_services.runtime.service import Service

_FIELDS = ("dvv_percent", "dvv_std_percent", "correlation")
_FEW_SUBARRAYS = 20


class ChangeMeter:
    """On a long cable it waits for a sub-stack to fill, as measuring costs more than stacking."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._waiting: tuple[Series, SubStack] | None = None

    def offer(self, series: Series, substack: SubStack, is_full: bool) -> None:
        """Call it before the sub-stack is written, so that a restart finds what was waiting."""
        if self._waiting and self._waiting[1].start_ns != substack.start_ns:
            self.finish()
        self.hold(series, substack)
        if is_full or len(substack.sums["subarrays"].distances_m) <= _FEW_SUBARRAYS:
            self.finish()

    def hold(self, series: Series, substack: SubStack) -> None:
        sums = {"subarrays": substack.sums["subarrays"]}  # the large gathers may be freed
        self._waiting = series, SubStack(substack.start_ns, substack.lags_s, sums)

    def finish(self) -> None:
        if self._waiting:
            measure_change(self._service, *self._waiting)
        self._waiting = None


def measure_change(service: Service, series: Series, substack: SubStack) -> None:
    if series.is_short:
        return
    database, noise, settings = service.database, service.settings.noise, service.settings.noise_dvv
    start_ns, sums = substack.start_ns, substack.sums["subarrays"]
    earlier = noise_dvv.earlier_substacks(database, series, start_ns)
    reference = _learnt(database, series, earlier, sums, settings)
    # Short of the span, whose oldest sub-stacks may be gone when this is done again.
    since_ns = start_ns - to_ns(min(settings.stack_s, noise.span_s - noise.substack_s))
    recent = (
        (at, noise_dvv.read_subarray_sums(path)) for at, path in earlier.items() if at > since_ns
    )
    changes = reference.compare(chain(recent, [(start_ns, sums)]), substack.lags_s, settings)
    arrays: Arrays = {
        name: np.array([getattr(one, name) for one in changes], "f4") for name in _FIELDS
    }
    width_m = bin_width_m(read_epoch(database, series.epoch_id).layout)
    tags = {"cable": database.cable}
    lines = list(profile_lines("noise_dvv", tags, start_ns, width_m, sums.distances_m, **arrays))
    arrays["unknown"] = np.array([one.unknown for one in changes], np.uint8)
    arrays["distance_m"] = sums.distances_m
    with database.transaction():
        noise_dvv.write_changes(database, start_ns, arrays, settings)
        outbox.enqueue(database, lines, is_result=False)


def _learnt(
    database: Database,
    series: Series,
    earlier: dict[int, Path],
    like: Sums,
    settings: NoiseDvvSettings,
) -> NoiseReference:
    """The series' reference, with whatever it still lacks of the finished sub-stacks."""
    path = noise_dvv.reference_path(database, series, settings)
    reference = noise_dvv.read_reference(path) or NoiseReference.empty(like)
    first_s = settings.reference_start.timestamp() if settings.reference_start else -np.inf
    has_grown = False
    for start_ns, substack_path in earlier.items():
        if start_ns / 10**9 >= first_s and reference.wants(start_ns, settings).any():
            sums = noise_dvv.read_subarray_sums(substack_path)
            reference.learn(start_ns, sums, series.window_s / 2, settings)
            has_grown = True
    if has_grown:
        noise_dvv.write_reference(path, reference)
    return reference
