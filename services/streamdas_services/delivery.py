"""The delivery service: it empties the store's queues into InfluxDB and to those to be notified.

Each receiver has its own thread, so that one that is down holds up no other.
"""

import logging
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from streamdas.errors import DeliveryError
from streamdas.outputs.receivers import Receiver, configured_heartbeat, configured_receivers
from streamdas.store.alerting import notifications, outbox
from streamdas.store.alerting.rows import AlertRows
from streamdas.store.database import Database
from streamdas_services.runtime.service import Service
from streamdas_services.runtime.soundness import problems

log = logging.getLogger(__name__)

_POLL_S = 0.1
_FIRST_WAIT_S, _LONGEST_WAIT_S, _LONGEST_ASKED_S = 0.5, 10.0, 600.0
_LAST_TRIES = 3  # when stopping; what is left stays queued
_REFUSALS_SAID_S = 3600.0  # a lasting cause refuses something every few seconds

Send = Callable[[Database], bool]
"""Deliver the next thing. False if nothing waits."""


def run(service: Service) -> None:
    settings, senders = service.settings, {}
    if settings.influx.url:
        senders["InfluxDB"] = _influx_sender(service)
    if service.job.notify:
        for receiver in configured_receivers(settings.notify):
            senders[receiver.name] = partial(_notify, receiver)
    if not service.job.replay and (call := configured_heartbeat(settings.notify)):
        senders["the heartbeat URL"] = _heartbeat_sender(service, call)
    with ThreadPoolExecutor(max(len(senders), 1)) as pool:
        tasks = [pool.submit(_deliver, service, name, send) for name, send in senders.items()]
        try:
            while not (service.stopping and all(task.done() for task in tasks)):
                service.beat()
                time.sleep(_POLL_S)
                for task in tasks:
                    if task.done():
                        task.result()
        finally:
            service.stop()


def _deliver(service: Service, name: str, send: Send) -> None:
    failures, last_tries, trouble = 0, 0, ""
    with Database(service.database.folder, writable=True) as database:
        while last_tries < _LAST_TRIES:
            was_stopping = service.stopping
            try:
                sent = send(database)
            except DeliveryError as error:
                if (kind := str(error).partition(": ")[0]) != trouble:  # details may vary
                    trouble = kind
                    log.warning("%s; %s will be tried again", error, name)
                failures, last_tries = failures + 1, last_tries + was_stopping
                wait_s = min(_FIRST_WAIT_S * 2 ** min(failures - 1, 10), _LONGEST_WAIT_S)
                due_s = time.monotonic() + max(wait_s, min(error.retry_after_s, _LONGEST_ASKED_S))
                time.sleep(_FIRST_WAIT_S)
                while time.monotonic() < due_s and not service.stopping:
                    time.sleep(_POLL_S)
                continue
            if failures:
                log.info("%s answers again", name)
            failures, last_tries, trouble = 0, 0, ""
            if not sent:
                if was_stopping:
                    return
                time.sleep(_POLL_S)


def _influx_sender(service: Service) -> Send:
    from streamdas.outputs.influx import InfluxWriter  # slow to import

    writer = InfluxWriter(service.settings.influx)
    outbox.retry_refused(service.database)  # whoever restarts us may have mended the cause
    with service.database.transaction():
        AlertRows(service.database, notify=False).send_inherited()
    quiet_until_s = 0.0

    def send(database: Database) -> bool:
        nonlocal quiet_until_s
        if (batch := outbox.next_batch(database)) is None:
            return False
        refused = writer.write(batch.lines)
        outbox.settle(database, batch, refused)
        if refused and time.monotonic() >= quiet_until_s:
            quiet_until_s = time.monotonic() + _REFUSALS_SAID_S
            count = sum(map(len, refused.values()))
            log.warning("set %d lines aside until the next start: %s", count, next(iter(refused)))
        return True

    return send


def _heartbeat_sender(service: Service, call: Callable[[], None]) -> Send:
    """Its silence is the message, so a call that failed is never made up for."""
    due_s = 0.0

    def send(database: Database) -> bool:
        nonlocal due_s
        if time.monotonic() >= due_s and not service.stopping:
            wait_s = service.settings.notify.heartbeat_s
            if problems(database, service.settings):
                wait_s = min(wait_s, 1.0)
            else:
                call()
            due_s = time.monotonic() + wait_s
        return False

    return send


def _notify(receiver: Receiver, database: Database) -> bool:
    if (found := notifications.next_notification(database, receiver.digest)) is None:
        return False
    number, notification = found
    if (refusal := receiver.send(notification)) is not None:
        log.error("%s; %s is not sent again", refusal, notification["id"])
    notifications.mark_notified(database, receiver.digest, number)
    return True
