"""Pieces into blocks: the faults of clocks, and the same output across any cut or restart."""

import weakref
from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from scipy import signal

from streamdas.block import Block, Gap
from streamdas.cable import Layout
from streamdas.config import SourceSettings
from streamdas.dsp.decimate import lowpass_taps
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Acquisition, Piece
from streamdas.sources.assembly.timeline import Position, Timeline
from streamdas.times import exact_rate
from validation.cuts import edges

S = 10**9
T0 = 1_767_225_600 * S
SETTINGS = SourceSettings()


def acquisition(rate_hz=500, quantity="strain_rate", channels=8, scale=1.0, gauge_m=None):
    layout = Layout.regular(channels, 2.0, gauge_length_m=gauge_m)
    return Acquisition(layout, Fraction(rate_hz), quantity, scale)


def noise(rows, start_ns=T0, seed=0, **kind):
    about = acquisition(**kind)
    data = np.random.default_rng(seed).standard_normal((rows, about.layout.channels), np.float32)
    return Piece(data, start_ns, about)


def moved(piece, by_ns):
    return Piece(piece.data, piece.start_ns + by_ns, piece.acquisition)


def run(pieces, resume=None, timeline=None):
    timeline = timeline or Timeline(SETTINGS, resume)
    return [item for piece in pieces for item in timeline.push(piece)] + list(timeline.finish())


def blocks(items):
    return [item for item in items if isinstance(item, Block)]


def gaps(items):
    return [(item.start_ns, item.end_ns, item.reason) for item in items if isinstance(item, Gap)]


def samples(items):
    return np.concatenate([block.data for block in blocks(items)])


def bits(items):
    return [
        item
        if isinstance(item, Gap)
        else (item.start_ns, item.epoch.epoch_id, item.data.tobytes(), item.clipped.tobytes())
        for item in items
    ]


def eventful(seed, stamps_wander):
    """Files with gaps, blanks, repeats and changes of epoch, some of them moments apart."""
    random = np.random.default_rng(seed)
    rates = [500, 3000, 1050, 2000, 95, Fraction(4097, 4), exact_rate(500_006e-9)]
    now_ns, pieces, kind = T0 + int(random.integers(S)), [], {}
    for index in range(14):
        if index == 0 or random.random() < 0.2:
            quantity = random.choice(["strain_rate", "strain", "velocity"])
            kind = {"rate_hz": rates[random.integers(7)], "quantity": quantity, "scale": index + 1}
        step_ns = S / kind["rate_hz"]
        if random.random() < 0.25:
            now_ns += round(step_ns * random.choice([1, 1.3, 3, 17.6, 4000]))
        own, jitter_ns = dict(kind), 0
        if stamps_wander:
            jitter_ns = round(step_ns * random.uniform(-0.4, 0.4))
            if kind["rate_hz"] == rates[-1]:
                own["rate_hz"] = exact_rate((500_006 + random.integers(40)) * 1e-9)
        rows = 1 + int(kind["rate_hz"] * random.choice([0.002, 0.05, 0.7, 1.0, 2.3]))
        piece = noise(rows, now_ns + jitter_ns, seed + index, **own)
        if random.random() < 0.15:
            piece.data[rows // 2 :] = 0
        now_ns = piece.end_ns - jitter_ns
        pieces += [piece, *pieces[-1:]] if random.random() < 0.1 else [piece]
    return pieces


@pytest.mark.parametrize("seed", range(12))
def test_any_cut_gives_the_same_bits(seed):
    whole = eventful(seed, stamps_wander=False)
    parts = [piece.rows(*rows) for piece in whole for rows in edges(len(piece.data), seed)]
    one, other = run(whole), run(parts)
    assert [bit[1:] for bit in bits(blocks(other))] == [bit[1:] for bit in bits(blocks(one))]
    # A cut's own start is rounded to nanoseconds, and the grid to ten.
    times = [[(item.start_ns - T0, item.end_ns - T0) for item in items] for items in (one, other)]
    np.testing.assert_allclose(*times, rtol=0, atol=10)


@pytest.mark.parametrize("seed", range(30))
def test_a_restart_after_any_block_gives_the_same_bits(seed):
    files = eventful(seed, stamps_wander=seed % 2)
    items = run(files)
    for index, item in enumerate(items):
        if isinstance(item, Block):
            again = [piece for piece in files if piece.end_ns > item.end_ns - 2 * S]
            resumed = run(again, Position(item.epoch.epoch_id, item.end_ns))
            assert bits(resumed) == bits(items[index + 1 :])


@pytest.mark.parametrize("seed", range(10))
def test_blocks_and_gaps_never_overlap(seed):
    items = run(eventful(seed, stamps_wander=True))
    assert all(item.start_ns < item.end_ns for item in items)
    for before, after in pairwise(items):
        if isinstance(after, Gap):
            assert after.start_ns == before.end_ns
        elif isinstance(before, Block) and before.epoch == after.epoch:
            assert after.first_index == before.end_index


@pytest.mark.parametrize("rate_hz", [500, 250])
def test_a_live_restart_is_a_gap_from_the_position_to_the_first_new_sample(rate_hz):
    last = blocks(run([noise(1700)]))[1]
    timeline = Timeline(SETTINGS, Position(last.epoch.epoch_id, last.end_ns))
    assert timeline.end_ns == T0 + 2 * S
    timeline.blame("down")
    items = run([noise(900, T0 + 7_004_000_123, rate_hz=rate_hz)], timeline=timeline)
    assert items[0] == Gap(start_ns=T0 + 2 * S, end_ns=T0 + 7_004_000_123, reason="down")
    assert len(gaps(items)) == 1


def test_decimation_equals_scipy():
    piece = noise(2500, scale=3.0)
    padded = np.pad(piece.data.astype(float), ((50, 50), (0, 0)), "reflect")
    expected = 3 * signal.convolve(padded, lowpass_taps(5)[:, None], "valid")[::5]
    items = run([piece])
    np.testing.assert_allclose(samples(items), expected, atol=3e-6)
    assert [(b.start_ns, len(b.data)) for b in items] == [(T0 + n * S, 100) for n in range(5)]


def test_strain_is_differenced_through_rollover_and_timed_between_samples():
    time_s = np.arange(3000) / 1000
    counts = np.rint(150_000 * np.sin(2 * np.pi * 3 * time_s)).astype(np.int64) + 7
    for dtype in (np.int16, np.uint16):
        data = np.tile(counts.astype(dtype)[:, None], 8)
        items = run([Piece(data, T0, acquisition(1000, "strain", scale=1e-9))])
        at_s = (items[0].start_ns - T0) / S + np.arange(299) / 100
        expected = 150_000e-9 * 6 * np.pi * np.cos(2 * np.pi * 3 * at_s)
        np.testing.assert_allclose(samples(items)[15:-15, 0], expected[15:-15], atol=4e-6)
        assert not any(block.clipped.any() for block in items)


def test_velocity_is_differenced_over_the_gauge():
    about = acquisition(100, "velocity", gauge_m=6.0)
    (block,) = run([Piece(np.tile(about.layout.distances_m**2, (100, 1)), T0, about)])
    np.testing.assert_allclose(block.layout.distances_m, [3, 5, 7, 9, 11])
    np.testing.assert_allclose(block.data[0], [6, 10, 14, 18, 22])
    with pytest.raises(SourceError, match="too few velocity channels"):
        run([noise(10, quantity="velocity", channels=1)])


def test_jitter_under_half_a_sample_changes_nothing():
    whole = noise(5000)
    jitters_ns = [0, *np.random.default_rng(1).integers(-990_000, 990_000, 19).tolist()]
    parts = [moved(whole.rows(250 * n, 250 * n + 250), ns) for n, ns in enumerate(jitters_ns)]
    assert bits(run(parts)) == bits(run([whole]))


def test_jitter_of_the_first_piece_is_no_gap_either():
    parts = [noise(500, T0 + n * S + (-1) ** n * 800_000) for n in range(6)]
    assert not gaps(run(parts))


@pytest.mark.parametrize("drift", [-1.5e-4, 1.5e-4])
@pytest.mark.parametrize("stated", [False, True])
def test_a_drifting_clock_is_followed_with_no_gap_or_new_epoch(drift, stated):
    true_hz = Fraction(S, round(2_000_000 * (1 + drift)))
    pieces = []
    for first in range(0, 50_000, 1000):
        time_s = np.arange(first, first + 1000) / float(true_hz)
        about = acquisition(true_hz if stated and first else 500)
        data = np.tile(np.cos(2 * np.pi * time_s)[:, None], 8)
        pieces.append(Piece(data, T0 + round(first * S / true_hz), about))
    items = run(pieces)
    assert not gaps(items)
    assert len({block.epoch.epoch_id for block in items}) == 1
    got = samples(items)[:-10, 0]
    # Within a raw sample of the truth throughout, though the clock drifts by seven.
    np.testing.assert_allclose(got, np.cos(2 * np.pi * np.arange(len(got)) / 100), atol=0.0126)


@pytest.mark.parametrize("missing", [1, 3, 1000])
def test_missing_samples_are_a_gap_and_leave_the_rate_alone(missing):
    whole = noise(3000)
    items = run([whole.rows(0, 1000), whole.rows(1000 + missing, 3000)])
    assert gaps(items) == [(T0 + 2 * S, T0 + 2 * S + missing * 2_000_000, "no data came")]
    assert {block.rate_hz for block in blocks(items)} == {100}


def test_repeats_are_dropped_and_reported(caplog):
    whole, timeline = noise(3000), Timeline(SETTINGS)
    parts = [whole.rows(*rows) for rows in [(0, 1000), (0, 1000), (500, 2000), (2000, 3000)]]
    parts.insert(2, noise(100, rate_hz=200))  # an old file of another epoch
    assert bits(run(parts, timeline=timeline)) == bits(run([whole]))
    assert timeline.dropped_s == pytest.approx(3.5)
    assert caplog.text.count("dropped data from 2026-01-01T00:00:00") == 1


def test_a_small_step_back_costs_only_the_overlap_which_is_a_gap(caplog):
    items = run([noise(5000), noise(5000, T0 + 7 * S, seed=1)])
    ((start_ns, end_ns, reason),) = gaps(items)
    assert (len(samples(items)), start_ns, end_ns) == (1700, T0 + 7 * S, T0 + 10 * S)
    assert "the clock stepped back" in reason
    assert "the clock stepped back (3.000 s dropped" in caplog.text


def test_a_clock_with_no_lock_is_reported_and_its_data_kept(caplog):
    timeline = Timeline(SETTINGS)
    items = [*timeline.push(noise(1000)), *timeline.restart()]
    items += run([noise(1000, 0), noise(1000, T0 + 4 * S)], timeline=timeline)
    assert [b.start_ns for b in blocks(items)] == [T0, T0 + S, 0, S, T0 + 4 * S, T0 + 5 * S]
    assert "dated 1970-01-01T00:00:00.000000Z: its clock is not set" in caplog.text


@pytest.mark.parametrize(
    "change", [{"rate_hz": 1000}, {"channels": 9}, {"scale": 2.0}, {"gauge_m": 4.0}]
)
def test_a_change_of_settings_starts_an_epoch_and_never_mixes(change):
    old, new = noise(1000), noise(1000, T0 + 2 * S, seed=1, **change)
    items = run([old, new])
    assert bits(items) == bits(run([old]) + run([new]))
    assert items[0].epoch.epoch_id != items[-1].epoch.epoch_id
    assert gaps(run([old, moved(new, S)]))[0][2] == "the interrogator's settings changed"


def test_data_that_follows_a_flush_is_no_gap():
    whole, timeline = noise(2000), Timeline(SETTINGS)
    items = run([whole.rows(0, 1253)], timeline=timeline)
    items += run([whole.rows(1253, 2000)], timeline=timeline)
    assert not gaps(items)
    np.testing.assert_array_equal(samples(items)[250:], samples(run([whole]))[250:])


@pytest.mark.parametrize("filler", [0, np.nan])
def test_unwritten_rows_are_a_gap(filler, caplog):
    piece = noise(2000)
    piece.data[500:1500] = filler
    assert gaps(run([piece])) == [(T0 + S, T0 + 3 * S, "the source held only zeros or NaN")]
    assert "only zeros or NaN from 2026-01-01T00:00:01" in caplog.text


def test_bad_channels_do_not_touch_their_neighbours():
    clean, bad = noise(1000), noise(1000)
    bad.data[:, 1], bad.data[:, 2], bad.data[701, 4] = np.nan, 0, np.inf
    bad.data[:, 3] *= 1e6
    items, others = run([bad]), [0, 5, 6, 7]
    np.testing.assert_array_equal(samples(items)[:, others], samples(run([clean]))[:, others])
    assert np.isnan(samples(items)[:, 1]).all()
    assert np.flatnonzero(~np.isfinite(samples(items)[:, 4])).tolist() == list(range(131, 151))
    assert not np.isinf(samples(items)).any()
    assert not any(block.clipped[:4].any() for block in items)


@pytest.mark.parametrize("overflow", [np.asarray, lambda counts: np.clip(counts, -32768, 32767)])
def test_int16_overflow_is_flagged_in_its_block_and_channel(overflow):
    counts = np.rint(100 * noise(2500).data).astype(np.int64)
    counts[1100:1400, 3] = 50_000 * np.sin(np.arange(300) * np.pi / 50)
    items = run([Piece(overflow(counts).astype(np.int16), T0, acquisition())])
    assert np.argwhere([block.clipped for block in items]).tolist() == [[2, 3]]


def test_wrapping_phase_is_flagged():
    piece = noise(1500, quantity="strain")
    piece.data[:] *= 0.01
    piece.data[600:900, 2] += np.angle(np.exp(5j * np.sin(np.arange(300) * np.pi / 50)))
    assert np.argwhere([block.clipped for block in run([piece])]).tolist() == [[1, 2]]


@pytest.mark.parametrize("skipping", [False, True])
def test_old_samples_are_let_go(skipping):
    timeline = Timeline(SETTINGS, Position("old", T0 + 1000 * S) if skipping else None)
    held = []
    for second in range(50):
        piece = noise(500, T0 + second * S)
        held.append(weakref.ref(piece.data))
        list(timeline.push(piece))
    assert sum(reference() is not None for reference in held) <= 3
