"""A simulated geophone: its record, its StationXML, and a SeedLink server for it."""

import io
import socketserver
import threading
from contextlib import contextmanager

import numpy as np
import obspy
from obspy.core import inventory

CHANNEL = "XX.SIM..HHZ"
COUNTS_PER_M_S = 4e11
_CORNER, _DAMPING = 2 * np.pi * 2.0, 0.7


def resonance(hz, f0_hz, height=6.0, width=0.25):
    """An H/V curve with one peak."""
    return 1.3 + (height - 1.3) * np.exp(-0.5 * (np.log(hz / f0_hz) / width) ** 2)


def vertical_for(scenario, strain_rate, channel, hv):
    """The velocity that gives one channel's record the H/V `hv(hz)`, were all of it Rayleigh."""
    hz = np.fft.rfftfreq(len(strain_rate), 1 / scenario.rate_hz)[1:]
    knots_hz = np.geomspace(0.2, 40, 200)
    c_m_s = np.interp(hz, knots_hz, scenario.phase_velocity_m_s(knots_hz)[:, channel])
    averaged = np.maximum(np.sinc(hz * scenario.gauge_length_m / c_m_s), 0.1)
    horizontal = np.fft.rfft(strain_rate)[1:] / (2j * np.pi * hz) * c_m_s / averaged
    spectrum = 1j * np.sqrt(2) * horizontal / hv(hz) * (hz > 0.1)
    return np.fft.irfft(np.append(0, spectrum), len(strain_rate))


def geophone_trace(velocity_m_s, start_ns, rate_hz, channel=CHANNEL):
    """What a 2 Hz geophone records."""
    s = 2j * np.pi * np.fft.rfftfreq(len(velocity_m_s), 1 / rate_hz)
    response = COUNTS_PER_M_S * s**2 / (s**2 + 2 * _DAMPING * _CORNER * s + _CORNER**2)
    counts = np.fft.irfft(np.fft.rfft(velocity_m_s) * response, len(velocity_m_s))
    codes = zip(("network", "station", "location", "channel"), channel.split("."), strict=True)
    header = dict(codes, sampling_rate=rate_hz, starttime=obspy.UTCDateTime(ns=start_ns))
    return obspy.Trace(np.round(counts).astype(np.int32), header)


def write_station(path):
    poles = np.roots([1, 2 * _DAMPING * _CORNER, _CORNER**2]).tolist()
    response = inventory.Response.from_paz(
        [0j, 0j], poles, COUNTS_PER_M_S, 50.0, output_units="COUNTS", normalization_frequency=50.0
    )
    network, station, location, code = CHANNEL.split(".")
    channel = inventory.Channel(code, location, 0, 0, 0, 0, response=response)
    stations = [inventory.Station(station, 0, 0, 0, channels=[channel])]
    inventory.Inventory([inventory.Network(network, stations)]).write(str(path), "STATIONXML")
    return path


def records_of(trace):
    buffer = io.BytesIO()
    trace.write(buffer, "MSEED", reclen=512)
    return [buffer.getvalue()[at : at + 512] for at in range(0, buffer.tell(), 512)]


class _Session(socketserver.BaseRequestHandler):
    def handle(self):
        line, self.span = b"", None
        while byte := self.request.recv(1):
            if byte not in b"\r\n":
                line += byte
            elif line:
                self.answer(*line.decode().split())
                line = b""

    def answer(self, command, *words):
        network, station, *_ = CHANNEL.split(".")
        if command == "HELLO":
            self.request.sendall(self.server.greeting + b"\r\nsimulated\r\n")
        elif command == "END":
            self.send_span()
        elif command == "TIME":
            self.span = [obspy.UTCDateTime(*map(int, word.split(","))) for word in words]
            self.request.sendall(b"OK\r\n")
        else:
            known = command == "SELECT" or (command, *words) == ("STATION", station, network)
            self.request.sendall(b"OK\r\n" if known else b"ERROR\r\n")

    def send_span(self):
        trace, (start, end) = self.server.trace, self.span
        held = trace.slice(start - 2, end + 2)  # whole records reach beyond the span
        for number, record in enumerate(records_of(held) if len(held) else []):
            self.request.sendall(b"SL%06X" % number + record)
        if trace.stats.endtime >= end:  # otherwise it waits, as a real one does
            self.request.sendall(b"END")


@contextmanager
def seedlink_server(trace):
    """Serves time windows of `server.trace`, which may be replaced, at `server.url`."""
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), _Session) as server:
        server.daemon_threads, server.trace = True, trace
        server.greeting = b"SeedLink v3.1 (simulated)"
        server.url = f"seedlink://127.0.0.1:{server.server_address[1]}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
