"""Continuous dv/v through the store: its reference, repeated work, and a whole replay."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from streamdas.block import Epoch
from streamdas.cable import Layout
from streamdas.config import Settings
from streamdas.noise.stacker import SubStack, Sums
from streamdas.store.alerting import outbox
from streamdas.store.epochs import add_epoch
from streamdas.store.ground.stacks import Series, write_substack
from streamdas.times import iso, to_ns
from streamdas_services.noise import change as noise_change
from streamdas_services.noise.change import measure_change
from streamdas_services.noise.loop import Stacking
from streamdas_services.runtime.service import Job, Service
from streamdas_services.runtime.stage import Stages
from streamdas_simulators import Scenario, write_files
from validation.cuts import as_block
from validation.monitor import exported, rows, streamdas
from validation.noise.changing import LAGS_S, OFFSETS_M, changed, correlations

START_NS = 1_800_014_400 * 10**9  # on the grid of six hours
EPOCH = Epoch(layout=Layout(4.0 * np.arange(50)), rate_hz=Fraction(100), calibrated=True)
SERIES = Series(EPOCH.epoch_id, "recipe", 30.0, False)
LEARNING = "learning the reference"
ONE_AT_A_TIME = {"noise_dvv": {"stack_s": 600}}


def write(folder, number, dvv_percent, *, windows=40, channels=(25, 25), series=SERIES, **settings):
    """Do as a freshly started noise service does with a sub-stack of two subarrays."""
    service = Service("noise", Job(folder=folder, settings=Settings(**settings)))
    with service.database as database:
        add_epoch(database, EPOCH, np.full((50, 2), np.nan))
        counts = windows * np.maximum(np.array(channels)[:, None] - np.arange(25), 0)
        traces = (counts[..., None] * correlations(dvv_percent)).astype(np.float32)
        sums = Sums(np.array([48.0, 148.0]), np.tile(OFFSETS_M, (2, 1)), traces, counts)
        substack = SubStack(time_ns(number), LAGS_S, {"subarrays": sums}, windows)
        measure_change(service, series, substack)
        write_substack(database, series, substack, to_ns(service.settings.noise.span_s))
        return outbox.next_batch(database)


def time_ns(number):
    return START_NS + to_ns(600 * number)


def history(folder, distance_m=48):
    found = [row for row in rows("noise_dvv", folder) if row["distance_m"] == distance_m]
    return [row["reason"] or round(float(row["dvv_percent"]), 2) for row in found]


def test_a_drop_and_its_recovery_reach_the_table_and_influxdb(tmp_path):
    for number, dvv_percent in enumerate([0, 0, 0, -2, -0.8, -0.3]):
        batch = write(tmp_path, number, dvv_percent, **ONE_AT_A_TIME)
    assert history(tmp_path) == [LEARNING, LEARNING, 0, -2, -0.8, -0.3]
    assert rows("noise_dvv", tmp_path)[-1]["time"] == iso(time_ns(5))
    series, fields, time = batch.lines[-1].split()
    fields = dict(field.split("=") for field in fields.split(","))
    assert (len(batch.lines), int(time)) == (8, time_ns(5))
    assert series == f"noise_dvv,bin=000145,cable={Settings().cable.name}"
    assert set(fields) == {"dvv_percent", "dvv_std_percent", "correlation", "distance_m"}
    assert float(fields["dvv_percent"]) == pytest.approx(-0.3, abs=0.005)


@pytest.mark.parametrize("weeks", [52, 1024])
def test_nothing_stored_is_lost_to_a_sub_stack_that_is_dated_far_ahead(tmp_path, weeks):
    for number in range(5):
        write(tmp_path, number, 0)
    before, stacked = rows("noise_dvv", tmp_path), rows("substacks", tmp_path)

    write(tmp_path, weeks * 7 * 144, 0)
    assert len(rows("substacks", tmp_path)) == 1  # it is not stacked with the old ones
    write(tmp_path, 5, 0)

    np.testing.assert_equal(rows("noise_dvv", tmp_path)[: len(before)], before)
    assert rows("substacks", tmp_path)[:5] == stacked


def test_the_stack_rolls_and_leaves_out_the_reference(tmp_path):
    for number, dvv_percent in enumerate([0, 0, -0.3, -0.3, -0.6, -0.6, -0.6]):
        write(tmp_path, number, dvv_percent)
    assert history(tmp_path)[2:] == [-0.3, -0.3, -0.4, -0.5, -0.6]


@pytest.mark.slow
@pytest.mark.parametrize("span_s", [600, 1800, 21600])
def test_partial_and_repeated_writes_change_nothing(tmp_path, span_s):
    truth, settings = [0.1, -0.1, -0.5, -0.2, 0.4, 0], {"noise": {"span_s": span_s}}
    for number, dvv_percent in enumerate(truth):
        write(tmp_path / "once", number, dvv_percent, **settings)
        write(tmp_path / "again", number, 3, windows=8, **settings)
        if number:  # a restart goes back to the sub-stack before
            write(tmp_path / "again", number - 1, truth[number - 1], **settings)
        write(tmp_path / "again", number, dvv_percent, **settings)
    np.testing.assert_equal(*(rows("noise_dvv", tmp_path / name) for name in ("once", "again")))
    assert history(tmp_path / "once")[2] == -0.5


def test_the_reference_outlives_its_sub_stacks_and_serves_only_its_series(tmp_path):
    other = replace(SERIES, recipe="other")
    steps = [(0, 0, SERIES), (1, 0, SERIES), (100, -1, SERIES)]
    steps += [(101, 2, other), (102, 2, other), (103, 2, other), (104, -1, SERIES)]
    for number, dvv_percent, series in steps:
        write(tmp_path, number, dvv_percent, series=series)
    assert history(tmp_path) == [LEARNING, LEARNING, -1, LEARNING, LEARNING, 0, -1]


def test_a_new_reference_can_be_chosen(tmp_path):
    for number in range(6):
        choice = {"reference_start": iso(time_ns(3))} if number >= 3 else {}
        write(tmp_path, number, -1 * (number >= 2), noise_dvv=choice)
    assert history(tmp_path) == [LEARNING, LEARNING, -1, LEARNING, LEARNING, 0]


def test_a_subarray_learns_when_it_comes_alive_and_says_when_it_is_cut(tmp_path):
    for number, alive in enumerate([0, 0, 25, 25, 24, 12, 0]):
        write(tmp_path, number, -0.5 * (number > 3), channels=(25, alive), **ONE_AT_A_TIME)
    assert history(tmp_path)[2:] == [0, 0, -0.5, -0.5, -0.5]
    cut = ["not the channels of the reference", "fewer than 4 usable offsets"]
    assert history(tmp_path, 148) == [*[LEARNING] * 4, -0.5, *cut]


def test_short_windows_give_no_values(tmp_path):
    write(tmp_path, 0, 0, series=replace(SERIES, is_short=True))
    assert history(tmp_path) == []


def test_old_values_are_thinned_then_dropped_and_so_are_references(tmp_path):
    for number in [0, 1, 36, 37, 38, 72, 73, 200, 201, 300]:
        write(tmp_path, number, 0, noise_dvv={"detail_days": 1, "keep_days": 2})
    times = [row["time"] for row in rows("noise_dvv", tmp_path)[::2]]
    assert times == [iso(time_ns(number)) for number in (36, 72, 200, 201, 300)]
    for reference_s in range(1, 11):
        write(tmp_path, 301, 0, noise_dvv={"reference_s": reference_s})
    assert len(list((tmp_path / "noise_dvv").iterdir())) == 8


@pytest.mark.slow
def test_a_replay_recovers_half_a_percent(tmp_path):
    before = Scenario(seed=22, channels=50, rate_hz=50, duration_s=1800)
    old = write_files(before, tmp_path / "before", file_s=1200)[0]
    new = write_files(changed(before, -0.5), tmp_path / "after", file_s=1200)[1]
    config = tmp_path / "config.toml"
    config.write_text("[site]\nenabled = false\n")  # the inversion would take most of the time
    streamdas("replay", old, new, "--data", tmp_path / "data", "--config", config)
    found = exported("noise_dvv", tmp_path / "data")
    assert [row["reason"] for row in found] == [LEARNING] * 4 + [""] * 2
    assert [float(row["dvv_percent"]) for row in found[4:]] == pytest.approx([-0.5] * 2, abs=0.1)


@pytest.mark.parametrize("restart_s", [None, 150])
def test_a_long_cable_waits_for_full_sub_stacks_and_misses_none(tmp_path, monkeypatch, restart_s):
    """The second sub-stack is cut short by a gap, and the last by the end of the data."""
    noise = {"window_s": 4, "max_lag_s": 2, "substack_s": 60, "subarray_m": 32}
    settings = Settings(noise=noise, noise_dvv={"reference_s": 30, "min_offset_m": 4})
    record = as_block(Scenario(seed=4, channels=16, rate_hz=50, duration_s=220))
    first = record.first_index
    blocks = {s: record.cut(first + 50 * s, first + 50 * s + 50) for s in range(220)}
    measured, found = [], []
    monkeypatch.setattr(
        noise_change, "measure_change", lambda *given: measured.append(measure_change(*given))
    )
    for few in (2, 1):
        monkeypatch.setattr(noise_change, "_FEW_SUBARRAYS", few)
        service = Service("noise", Job(folder=tmp_path / str(few), settings=settings))
        stages, before = Stages(service, Stacking), len(measured)
        for second in (*range(105), *range(150, 220)):
            if second == restart_s:
                stages = Stages(service, Stacking)
            stages.process(blocks[second])
        stages.finish()
        service.database.close()
        found.append((len(measured) - before, rows("noise_dvv", tmp_path / str(few))))
    assert found[1][0] <= 4 < found[0][0]
    assert {row["reason"] for row in found[0][1]} > {LEARNING}
    np.testing.assert_equal(found[1][1], found[0][1])
