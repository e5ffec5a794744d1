"""The answers to INFO: XML, carried in text records."""

import time
from dataclasses import dataclass
from importlib.metadata import version
from xml.etree.ElementTree import Element, SubElement, tostring

from streamdas.observatory import miniseed
from streamdas.observatory.miniseed import Codes
from streamdas.times import iso
from streamdas_services.seedlink.requests import SEQUENCES

SOFTWARE = f"SeedLink v3.1 (streamdas {version('streamdas')}) :: SLPROTO:3.1 NSWILDCARD BATCH"
_CAPABILITIES = ("dialup", "multistation", "window-extraction")
_LEVELS = ("ID", "CAPABILITIES", "STATIONS", "STREAMS", "ALL")


@dataclass(frozen=True, kw_only=True)
class Holdings:
    organization: str
    started_ns: int
    stations: list[Codes]
    numbers: tuple[int, int]
    """The first record's, and the last's."""
    span_ns: tuple[int, int]


def info_packets(level: str, held: Holdings) -> bytes:
    about = {"organization": held.organization, "started": _time(held.started_ns)}
    root = Element("seedlink", about, software=SOFTWARE)
    if level in ("CAPABILITIES", "ALL"):
        for name in (*_CAPABILITIES, *(f"info:{one.lower()}" for one in _LEVELS)):
            SubElement(root, "capability", name=name)
    first, last = (f"{number % SEQUENCES:06X}" for number in held.numbers)
    span = dict(zip(("begin_time", "end_time"), map(_time, held.span_ns), strict=True))
    for network, code, location, channel in held.stations if level in _LEVELS[2:] else ():
        about = {"name": code, "network": network, "description": held.organization}
        station = SubElement(root, "station", about, begin_seq=first, end_seq=last)
        if level != "STATIONS":
            SubElement(station, "stream", span, location=location, seedname=channel, type="D")
    codes = ("SL", "INFO", "", "INF" if level in _LEVELS else "ERR")
    text = b'<?xml version="1.0"?>\n' + tostring(root)
    *most, final = miniseed.pack_text(codes, text, time.time_ns())
    return b"".join(b"SLINFO *" + one.tobytes() for one in most) + b"SLINFO  " + final.tobytes()


def _time(time_ns: int) -> str:
    return iso(time_ns)[:-3].replace("-", "/").replace("T", " ")
