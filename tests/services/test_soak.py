from tests.support.soak import soak

BOUND_GB = 0.02
SETTINGS = f"[retention]\nmax_gb = {BOUND_GB}\n[noise]\nsubstack_s = 120\nspan_s = 240\n"


def test_a_monitor_that_runs_on_does_not_grow(tmp_path):
    samples = list(soak(tmp_path, rounds=4, round_s=300, events_a_round=5, settings=SETTINGS))

    _, warm, _, last = samples
    assert last.memory_bytes < 1.05 * warm.memory_bytes
    assert last.open_files <= warm.open_files + 4  # some are open only for a moment
    assert max(one.disk_bytes for one in samples) <= BOUND_GB * 1e9
    assert len(list(tmp_path.glob("data/events/*/waveforms.h5"))) < 20
    assert len({one.processes for one in samples}) == 1
