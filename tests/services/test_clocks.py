"""Nothing is lost to a wrong time stamp."""

import threading
import time
from contextlib import contextmanager

import pytest

from streamdas import Settings
from streamdas.block import Block, Gap
from streamdas.sources.assembly.clock_jumps import ClockCorrection
from streamdas.store.database import Database
from streamdas.store.runtime import files, keys
from streamdas.transport.wire import decode
from streamdas_services.adapter import clocks, loop
from streamdas_services.runtime.service import Job, Service
from streamdas_simulators import AsnEmulator, Scenario, write_files
from validation.monitor import rows, wait_until

S, HOUR, DAY = 10**9, 3600 * 10**9, 86_400 * 10**9
NOW = 1_800_000_000 * S
ROLLOVER = 1024 * 7 * DAY


@pytest.mark.parametrize(
    ("due_ns", "stamp_ns", "silent_ns", "is_believed"),
    [
        (NOW, NOW + ROLLOVER, 0, False),
        (NOW, NOW - ROLLOVER, 0, False),
        (NOW, NOW + 9 * HOUR, 0, False),
        (NOW, NOW - 9 * HOUR, 0, False),
        (NOW - 900 * DAY, NOW - 535 * DAY, 0, False),  # a recording that leaps a year
        (NOW - 900 * DAY, NOW - 899 * DAY - HOUR, 0, True),  # or has a gap
        (NOW - 30 * DAY, NOW, 30 * DAY, True),  # an outage
        (NOW + 9 * HOUR - DAY, NOW + 9 * HOUR, DAY, True),  # the same, on local time
        (100 * S, NOW, 0, True),  # GPS locks
        (NOW + ROLLOVER, NOW, 0, True),  # it was wrong from the start
    ],
)
def test_which_jumps_are_believed(due_ns, stamp_ns, silent_ns, is_believed):
    dated_ns = ClockCorrection().date(stamp_ns, due_ns, NOW, silent_ns)
    assert dated_ns == (stamp_ns if is_believed else due_ns)


@pytest.mark.parametrize(
    ("start_ns", "jump_ns", "is_believed"),
    [(NOW - 900 * DAY, 365 * DAY, True), (NOW, ROLLOVER, False), (NOW, -ROLLOVER, False)],
)
def test_a_jump_that_lasts_is_believed_unless_we_know_better(start_ns, jump_ns, is_believed):
    clock = ClockCorrection()
    for at_ns in range(0, HOUR, 10 * S):
        dated_ns = clock.date(start_ns + at_ns + jump_ns, start_ns + at_ns, NOW + at_ns, 0)
        if not clock.offset_ns:
            break
    assert dated_ns == start_ns + at_ns + jump_ns * is_believed and at_ns > 600 * S


@contextmanager
def adapter(data, source):
    """The real adapter, in a thread."""
    Database.for_cable(data, Settings().cable.name).close()
    job, made = Job(folder=data, settings=Settings(source={"settle_s": 0.1}), sources=[source]), []

    def work():
        made.append(Service("adapter", job))
        loop.run(made[0])

    (thread := threading.Thread(target=work)).start()
    try:
        yield
    finally:
        wait_until(lambda: made)[0].stop()
        thread.join()


@pytest.fixture(autouse=True)
def no_services(monkeypatch):
    monkeypatch.setattr(loop, "reuse_freed_memory", lambda: None)
    monkeypatch.setattr(loop.Publishing, "drain", lambda self: None)


def published(data, start_ns):
    """The spool's stretches of data, and its gaps, in seconds."""
    spans, gaps = [], []
    for path in sorted(data.glob("spool/*.sdas")):
        if isinstance(item := decode(path.read_bytes())[0], Block | Gap):
            span = [round((at_ns - start_ns) / S) for at_ns in (item.start_ns, item.end_ns)]
            if isinstance(item, Gap):
                gaps.append((*span, item.reason))
            elif spans and spans[-1][1] == span[0]:
                spans[-1][1] = span[1]
            else:
                spans.append(span)
    return spans, gaps


def wait_for(data, end_ns):
    def is_there():
        with Database(data) as database:
            position = (keys.PUBLISHED.read(database) or {}).get("position")
        return position and abs(position["end_ns"] - end_ns) <= 1.5 * S

    wait_until(is_there, 30, 0.02)


def cable(start_ns, duration_s=60, seed=0):
    start_ns = start_ns // S * S
    return Scenario(
        seed=seed, channels=8, duration_s=duration_s, ambient_per_s=0, start_ns=start_ns
    )


@pytest.mark.slow
@pytest.mark.parametrize("jump_ns", [ROLLOVER, 365 * DAY, -18 * S])
def test_a_live_clock_that_jumps_for_a_minute(tmp_path, jump_ns):
    scenario = cable(time.time_ns() - 100 * S, 120)
    start_ns, is_step = scenario.start_ns, jump_ns < 0
    with AsnEmulator(distances_m=scenario.distances_m, rate_hz=scenario.rate_hz) as emulator:
        with adapter(tmp_path, emulator.url):
            emulator.wait_for_subscriber(60)
            for second in range(60):
                stamp_ns = start_ns + second * S + jump_ns * (second >= 30)
                emulator.send(scenario.record(second, second + 1), stamp_ns)
            wait_for(tmp_path, start_ns + 60 * S + jump_ns * is_step)
            time.sleep(0.5)
        with adapter(tmp_path, emulator.url):  # restarted in the midst of it
            time.sleep(0.5)
            emulator.wait_for_subscriber(60)
            for second in range(60, 120):
                stamp_ns = start_ns + second * S + jump_ns * (second < 90 or is_step)
                emulator.send(scenario.record(second, second + 1), stamp_ns)
            wait_for(tmp_path, start_ns + 120 * S + jump_ns * is_step)

    (spans, gaps), alerts = published(tmp_path, start_ns), rows("alerts", tmp_path)
    if is_step:
        assert (spans, [gap[:2] for gap in gaps]) == ([[0, 102]], [(12, 30)])
        assert "the clock stepped back" in gaps[0][2]
    else:
        assert (spans, gaps) == ([[0, 120]], [])
        assert [(one["kind"], one["outcome"]) for one in alerts] == [("clock_jump", "cleared")]


def put(folder, start_ns, name, seed=0):
    (path,) = write_files(cable(start_ns, 30, seed), folder.parent / name, file_s=30)
    path.rename(folder / name)


@pytest.mark.slow
@pytest.mark.parametrize("age_ns", [100 * S, 400 * DAY], ids=["now", "a recording"])
def test_only_the_file_that_is_nine_hours_ahead_is_set_aside(tmp_path, age_ns):
    (folder := tmp_path / "in").mkdir()
    data, start_ns = tmp_path / "data", (time.time_ns() - age_ns) // S * S
    with adapter(data, str(folder)):
        put(folder, start_ns, "0.h5")
        wait_for(data, start_ns + 30 * S)
        put(folder, start_ns + 30 * S + 9 * HOUR, "odd.h5")
        time.sleep(2.5)
        put(folder, start_ns + 60 * S, "2.h5")
        wait_for(data, start_ns + 90 * S)
        wait_until(lambda: [one for one in rows("alerts", data) if one["resolved"]])
    with adapter(data, str(folder)):
        put(folder, start_ns + 90 * S, "3.h5")
        wait_for(data, start_ns + 120 * S)

    assert published(data, start_ns)[0] in ([[0, 30], [60, 120]], [[0, 30], [60, 119]])
    (alert,) = rows("alerts", data)
    assert "clock" in alert["message"] and "odd.h5" in alert["message"]
    with Database(data) as database:
        assert list(files.problems(database)) == [folder / "odd.h5"]


@pytest.mark.slow
@pytest.mark.parametrize("is_first", [True, False])
def test_the_stream_comes_back_from_a_wrong_file_that_was_believed(tmp_path, monkeypatch, is_first):
    monkeypatch.setattr(clocks, "_PATIENCE_S", 0)
    (folder := tmp_path / "in").mkdir()
    data, start_ns = tmp_path / "data", (time.time_ns() - (100 * S if is_first else DAY)) // S * S
    with adapter(data, str(folder)):
        if not is_first:
            put(folder, start_ns, "0.h5")
            wait_for(data, start_ns + 30 * S)
        put(folder, start_ns + 30 * S + 9 * HOUR, "odd.h5")
        wait_for(data, start_ns + 60 * S + 9 * HOUR)
    with adapter(data, str(folder)):
        put(folder, start_ns + 60 * S, "2.h5")
        wait_for(data, start_ns + 90 * S)

    assert published(data, start_ns)[0][-1][0] == 60
    assert [one["kind"] for one in rows("alerts", data)] == ["clock_jump"]


@pytest.mark.slow
def test_a_file_from_a_clock_that_stepped_back_leaves_a_gap_and_an_overlap_does_not(tmp_path):
    (folder := tmp_path / "in").mkdir()
    whole, data = cable(NOW - 900 * DAY, 140), tmp_path / "data"
    for name, length_s in (("a", 80), ("b", 70)):
        write_files(whole, tmp_path / name, file_s=length_s)
    sorted(tmp_path.glob("a/*"))[0].rename(folder / "0.h5")
    for number, path in enumerate(sorted(tmp_path.glob("b/*"))[1:], 1):
        path.rename(folder / f"{number}.h5")
    put(folder, whole.start_ns + 122 * S, "3.h5", seed=1)
    with adapter(data, str(folder)):
        wait_for(data, whole.start_ns + 152 * S)

    assert [gap[:2] for gap in published(data, whole.start_ns)[1]] == [(122, 140)]
