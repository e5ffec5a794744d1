"""A tiny earthquake through every measure, so that the first real one waits for no compiler."""

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from importlib import import_module

import numpy as np

from streamdas.amplification import measure_amplification
from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.config import DvvSettings, Settings
from streamdas.events.dvv.acf import autocorrelate
from streamdas.events.dvv.library import AcfLibrary
from streamdas.events.peaks import find_peaks
from streamdas.events.record import EventRecord
from streamdas.soil.library import Library
from streamdas.soil.softening import measure
from streamdas.soil.summary import summarise
from streamdas.store.array_files import pack, unpack
from streamdas.store.provenance import release
from streamdas.times import to_ns

_CHANNELS, _RATE_HZ, _ONSET_S, _LENGTH_S = 4, 100, 10, 25
_ECHO_ROWS = 10


def warm_up(beat: Callable[[], None]) -> None:
    """No kernel depends on a setting. `beat` is called between those that are slow to compile."""
    settings = Settings(dvv=DvvSettings(band_lows_hz=(5,), min_references=2))
    data = np.random.default_rng(0).standard_normal((_LENGTH_S * _RATE_HZ, _CHANNELS), np.float32)
    data[_ONSET_S * _RATE_HZ :] *= 100
    data[_ECHO_ROWS:] -= 0.7 * data[:-_ECHO_ROWS]  # resonances, so that the whole fit is run
    layout = Layout.regular(_CHANNELS, 25.0)
    block = Block(data=data, start_ns=0, rate_hz=Fraction(_RATE_HZ), layout=layout)
    record = EventRecord(block=block, onset_ns=to_ns(_ONSET_S))

    for module in ("store.quick_hdf5", "soil.totals"):  # the store leaves them until needed
        import_module(f"streamdas.{module}")
    release()
    unpack(pack({"epoch": layout.distances_m}))
    peaks = find_peaks(record)
    beat()
    summary, acfs = summarise(record, peaks), autocorrelate(record, settings.dvv, peaks)
    beat()
    spectra, published = Library(layout, settings), AcfLibrary(1, _CHANNELS, settings.dvv)
    for number in range(settings.dvv.min_references):
        published.offer(number, acfs, spectra.offer(str(number), replace(summary, onset_ns=number)))
    measure(summary, spectra)
    beat()
    published.measure(record.onset_ns, acfs)
    beat()
    measure_amplification(record, peaks, settings.amplification)
