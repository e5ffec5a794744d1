"""The stations service: the virtual stations as miniSEED, for SeedLink and the SDS archive."""

import logging

import numpy as np

from streamdas.arrays import Arrays
from streamdas.block import Block, Epoch
from streamdas.observatory import miniseed
from streamdas.observatory.stations import chosen_stations, station_samples
from streamdas.store.epochs import gain_of, left_out_of
from streamdas.store.observatory import sds
from streamdas.store.observatory.buffer import HEAD, SERVED, RecordBuffer
from streamdas.store.observatory.periods import note_beginning
from streamdas_services.runtime.consumer import Consumer
from streamdas_services.runtime.service import Service

log = logging.getLogger(__name__)

_BUFFER_SHARE = 0.1  # of the store's bound
_BLOCKS_PER_ARCHIVING = 10  # each time opens a file for every station
_RECORDS_AT_ONCE = 2**15


def run(service: Service) -> None:
    Consumer(service, StationRecorder).run()
    _archive(service)


class StationRecorder:
    """Its state is the buffer's head, which is newer than any checkpoint."""

    def __init__(self, service: Service, epoch: Epoch, saved: Arrays | None) -> None:
        self._service, self._database, self._epoch = service, service.database, epoch
        settings, left_out = service.settings, left_out_of(service.database, epoch.epoch_id)
        self._stations, warnings = chosen_stations(epoch, settings.observatory, left_out)
        for warning in warnings:
            log.warning("%s", warning)
        self._names = [miniseed.name_of(one.codes) for one in self._stations]
        self._gain = np.float32(gain_of(service.database, epoch.epoch_id))
        size_gb = min(settings.observatory.buffer_gb, _BUFFER_SHARE * settings.retention.max_gb)
        self._max_bytes = int(size_gb * 1e9)
        self._buffer, self._head = RecordBuffer(service.database.folder), HEAD.read(self._database)
        self._buffer.cut_back(self._head["next_record"])
        self._blocks = self._end_ns = self._waiting_bytes = 0
        SERVED.write(self._database, [one.codes for one in self._stations])

    @property
    def needed_from_ns(self) -> int:
        return self._end_ns

    def process(self, block: Block) -> None:
        head, self._end_ns = self._head, block.end_ns
        if block.sequence <= head["block"] and block.end_ns <= head["furthest_ns"]:
            return  # it was added after the last checkpoint
        if not self._blocks:
            note_beginning(self._database, self._epoch.epoch_id, block.start_ns)
        samples = station_samples(block.data, self._stations) / self._gain
        records = miniseed.pack(self._names, samples, block.start_ns, block.rate_hz)
        if len(records):
            miniseed.numbered(records, head["next_record"])
            went_back = block.end_ns <= head["end_ns"]
            self._buffer.append(head["next_record"], records, self._max_bytes, anew=went_back)
        self._head = {
            "next_record": head["next_record"] + len(records),
            "block": block.sequence,
            "end_ns": block.end_ns,
            "furthest_ns": max(block.end_ns, head["furthest_ns"]),
        }
        HEAD.write(self._database, self._head)
        self._blocks, self._waiting_bytes = self._blocks + 1, self._waiting_bytes + records.nbytes
        if self._blocks % _BLOCKS_PER_ARCHIVING == 0 or self._waiting_bytes > self._max_bytes / 4:
            self.finish()

    def refill(self, block: Block) -> None:
        self._end_ns = block.end_ns

    def finish(self) -> None:
        self._waiting_bytes = 0
        _archive(self._service)

    def save(self) -> Arrays:
        return {}


def _archive(service: Service) -> None:
    """Copy to the archive what it lacks of the buffer."""
    if not service.settings.observatory.sds:
        return
    database, buffer = service.database, RecordBuffer(service.database.folder)
    first, end = sds.ARCHIVED.read(database), HEAD.read(database)["next_record"]
    while first < end:
        first, records = buffer.read(first, min(first + _RECORDS_AT_ONCE, end))
        sds.archive(database.folder, records)
        sds.ARCHIVED.write(database, first := first + len(records))
        service.beat()
