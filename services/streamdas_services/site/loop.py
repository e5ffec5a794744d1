"""When the ground is worked out, and the pass along the cable that does it."""

import hashlib
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import TypeVar

import numpy as np

from streamdas.config import Settings
from streamdas.metrics.points import bin_width_m, profile_lines
from streamdas.store.alerting import outbox
from streamdas.store.database import Database
from streamdas.store.epochs import read_epoch
from streamdas.store.ground import sites as ground
from streamdas.store.ground.hv import publish_hv
from streamdas.store.ground.rolling import rolling_rows
from streamdas.store.ground.sites import Site, StackState
from streamdas.store.ground.stacks import StackReplacedError, read_subarrays
from streamdas.store.runtime.keys import PUBLISHED
from streamdas_services.runtime.first_start import wait_for_detector
from streamdas_services.runtime.service import Service
from streamdas_services.site.subarray import Found, as_stored, work_out
from streamdas_services.site.warm_starts import Solver, Step, with_warm_starts
from streamdas_services.site.warm_up import warm_up

log = logging.getLogger(__name__)

_NICENESS = 15  # after detection, and after the noise
_LOOK_S, _PROGRESS_S = 1.0, 10.0
_HUNG_S = 1800.0  # for one subarray, which on a busy machine gets little of the processor
_FIELDS = ("vs30_m_s", "vs30_std_m_s", "vs30_vr36_m_s", "bedrock_depth_m")
_Result = TypeVar("_Result")


class _PassStoppedError(Exception):
    """The pass is left for the next start."""


def run(service: Service) -> None:
    wait_for_detector(service)
    with suppress(_PassStoppedError):
        (_after_the_stream if service.job.replay else _along_the_stream)(service)


def _along_the_stream(service: Service) -> None:
    os.nice(_NICENESS)
    database, settings, is_warm = service.database, service.settings, False
    while not service.stopping:
        basis = current_basis(database, settings)
        if basis and is_due(basis, ground.finished_basis(database), settings):
            try:
                _survey_here(service, basis, lambda: service.stopping)
            except StackReplacedError as error:
                log.info("%s: starting again", error)
            if not is_warm and basis.stack_s >= settings.site.min_stack_s:
                _in_background(service, warm_up, lambda: service.stopping)
                is_warm = True
        service.pause(_LOOK_S)


def _after_the_stream(service: Service) -> None:
    """Once only, so that results do not depend on how far the stack had come at some moment.

    Here SIGTERM is the cue to begin, and SIGINT says that the replay is being given up.
    """
    given_up: list[int] = []
    signal.signal(signal.SIGINT, lambda number, _: given_up.append(number))
    while not service.stopping:
        service.pause(_LOOK_S)
    if basis := final_basis(service.database, service.settings):
        _survey_here(service, basis, lambda: bool(given_up))


def final_basis(database: Database, settings: Settings) -> StackState | None:
    """That of a stream that has ended, unless its ground is worked out already."""
    basis = current_basis(database, settings)
    has_ended = (PUBLISHED.read(database) or {}).get("ended")
    return basis if has_ended and basis != ground.finished_basis(database) else None


def current_basis(database: Database, settings: Settings) -> StackState | None:
    """None if there is nothing to work on."""
    if not (settings.site.enabled and (rows := rolling_rows(database))):
        return None
    chosen = [
        part.model_dump_json(exclude={"every_s"}, exclude_defaults=True)
        for part in (settings.dispersion, settings.site)
    ]
    stacked = [(row["path"], row["windows"]) for row in rows]
    return StackState(
        series=f"{rows[-1]['epoch_id']}-{rows[-1]['recipe']}",
        digest=hashlib.sha256(repr([chosen, stacked]).encode()).hexdigest()[:16],
        settings=" ".join(chosen),
        time_ns=rows[-1]["start_ns"],
        stack_s=(sum(row["windows"] for row in rows) + 1) * rows[-1]["window_s"] / 2,
    )


def is_due(basis: StackState, last: StackState | None, settings: Settings) -> bool:
    """Periodically, and sooner while a young stack is still doubling."""
    if last is None or (last.series, last.settings) != (basis.series, basis.settings):
        return True
    return (
        abs(basis.time_ns - last.time_ns) >= settings.site.every_s * 1e9
        or basis.stack_s >= 2 * last.stack_s
        or last.stack_s < settings.site.min_stack_s <= basis.stack_s
    )


def survey(service: Service, basis: StackState, solve: Solver) -> None:
    """Each subarray is stored as it is done, and passed over if it already has been."""
    database = service.database
    done = {site.distance_m: site for site in ground.read_sites(database, basis)}
    logged_s = time.monotonic()
    for count, (site, image) in enumerate(solve(_steps(service, basis, done)), 1):
        if site.distance_m not in done:
            ground.write_site(database, basis, site, image)
        if service.job.replay and time.monotonic() - logged_s > _PROGRESS_S:
            logged_s = time.monotonic()
            log.info("the ground is worked out to %.0f m: %d subarrays", site.distance_m, count)
    _publish(database, basis)


def _steps(service: Service, basis: StackState, done: dict[float, Site]) -> Iterator[Step[Found]]:
    # What a replay finds must not depend on what an earlier one left.
    sites = [] if service.job.replay else ground.read_sites(service.database)
    earlier = {site.distance_m: site.model for site in sites}
    for subarray in read_subarrays(service.database):
        service.beat()
        service.stand_aside()
        if (at_m := subarray.distance_m) in done:
            yield partial(as_stored, done[at_m])
        else:
            yield partial(work_out, subarray, basis, service.settings, earlier.get(at_m))


def _survey_here(service: Service, basis: StackState, should_stop: Callable[[], bool]) -> None:
    def call(step: Step[Found], before: Found | None) -> Found:
        return _in_background(service, partial(step, before), should_stop)

    survey(service, basis, partial(with_warm_starts, call=call))


def _in_background(
    service: Service, work: Callable[[], _Result], should_stop: Callable[[], bool]
) -> _Result:
    """In a thread, so that we beat and can leave it even while it compiles."""
    if should_stop():
        raise _PassStoppedError
    future: Future[_Result] = Future()

    def compute() -> None:
        try:
            future.set_result(work())
        except BaseException as error:  # noqa: BLE001 (raised again by `result`)
            future.set_exception(error)

    threading.Thread(target=compute, daemon=True).start()
    deadline_s = time.monotonic() + _HUNG_S
    while not wait([future], timeout=0.1).done:
        if should_stop():
            raise _PassStoppedError
        if time.monotonic() < deadline_s:  # after that, the supervisor should take us as hung
            service.beat()
    return future.result()


def _publish(database: Database, basis: StackState) -> None:
    publish_hv(database)  # which rests on the dispersion curves
    sites = ground.read_sites(database, basis)
    lines = profile_lines(
        "site",
        {"cable": database.cable},
        basis.time_ns,
        bin_width_m(read_epoch(database, basis.series.partition("-")[0]).layout),
        np.array([site.distance_m for site in sites]),
        **{name: np.array([getattr(site.profile, name) for site in sites]) for name in _FIELDS},
    )
    with database.transaction():
        outbox.enqueue(database, lines)
        ground.mark_finished(database, basis)
