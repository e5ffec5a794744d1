"""Streams cut in arbitrary places."""

from itertools import pairwise

import numpy as np
from hypothesis import strategies as st

from streamdas.block import Block
from streamdas.cable import Layout

seeds = st.integers(0, 2**32 - 1)


def edges(length, seed):
    """Random (first, end) rows: sometimes a few long pieces, sometimes many short ones."""
    generator = np.random.default_rng(seed)
    count = int(np.exp(generator.uniform(0, np.log(min(length, 300)))))
    return list(pairwise(np.unique([0, *generator.integers(0, length, count), length]).tolist()))


def cut(block, seed):
    first = block.first_index
    return [block.cut(first + low, first + high) for low, high in edges(len(block.data), seed)]


def as_block(scenario, start_s=0.0, end_s=None):
    return Block(
        data=scenario.record(start_s, end_s),
        start_ns=scenario.start_ns + round(start_s * 1e9),
        rate_hz=round(scenario.rate_hz),
        layout=Layout(scenario.distances_m, scenario.gauge_length_m),
        calibrated=True,
    )
