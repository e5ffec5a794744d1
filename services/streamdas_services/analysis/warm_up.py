"""Compiling the kernels at the start, so that the first earthquake does not wait for that."""

from fractions import Fraction

import numpy as np

from streamdas.block import Block
from streamdas.cable import Layout
from streamdas.config import Settings
from streamdas.events.acf import autocorrelate
from streamdas.events.record import EventRecord
from streamdas.times import to_ns


def warm_up(settings: Settings) -> None:
    data = np.random.default_rng(0).standard_normal((3000, 2), np.float32)
    block = Block(data=data, start_ns=0, rate_hz=Fraction(100), layout=Layout.regular(2, 10.0))
    autocorrelate(EventRecord(block=block, onset_ns=to_ns(10)), settings.dvv)
