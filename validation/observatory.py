"""A tiny live cable with virtual stations, and clients that note what they get."""

import threading
import time
from contextlib import contextmanager

import numpy as np
from obspy.clients.seedlink.seedlinkexception import SeedLinkException

from streamdas.store.database import Database
from streamdas.store.observatory.buffer import HEAD, SEEDLINK_PORT


def buffer_head(data):
    with Database(data) as database:
        return HEAD.read(database)


def seedlink_port(data):
    with Database(data) as database:
        return SEEDLINK_PORT.read(database)


class Received:
    """Every packet's samples, by station."""

    def __init__(self):
        self.packets, self.arrivals_s = [], []

    def add(self, station, start_ns, samples):
        self.packets.append((station, start_ns, np.array(samples, np.float32)))
        self.arrivals_s.append(time.time())

    def samples(self, station):
        """In the order of their arrival, so that a loss and a repeat both show."""
        return np.concatenate([[], *(one for name, _, one in self.packets if name == station)])


def collect_with_earthscope(client, received, is_done):
    for packet in client.collect():
        record = packet.record()
        record.unpack_data()
        received.add(packet.station_id.partition("_")[2], record.starttime, record.datasamples)
        if is_done():
            return


def collect_with_obspy(connection, received, is_done):
    while not is_done():
        try:
            packet = connection.collect()
        except SeedLinkException:  # it keeps its place, but leaves a refused connection to us
            time.sleep(0.2)
            continue
        trace = packet.get_trace()
        received.add(trace.stats.station, trace.stats.starttime.ns, trace.data)


@contextmanager
def in_background(*jobs):
    """Each job must end by itself, soon after the block does."""
    threads = [threading.Thread(target=job, daemon=True) for job in jobs]
    for thread in threads:
        thread.start()
    yield
    for thread in threads:
        thread.join(60)
        assert not thread.is_alive(), "a client did not get all that was sent"
