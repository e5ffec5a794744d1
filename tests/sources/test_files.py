"""Files as users write them, and what goes wrong with them in the field."""

import os
import pickle
from fractions import Fraction
from pathlib import Path

import dascore
import h5py
import numpy as np
import obspy
import pytest

from streamdas.block import Gap
from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources import read_blocks
from streamdas.sources.assembly.timeline import Position, Timeline
from streamdas.sources.files.folder import FolderWatcher, signature
from streamdas.sources.files.scanning import list_files, scan

pytestmark = pytest.mark.filterwarnings("ignore:object name is not a valid Python identifier")

S = 10**9
T0 = 1_767_225_600 * S
DATA = np.random.default_rng(0).standard_normal((300, 70)).astype(np.float32)
DISTANCES_M = 10.0 + 2 * np.arange(70)


def write(path, data=DATA, times=None, dims=("time", "distance"), places=None, **attrs):
    times = T0 + np.arange(len(data)) * 10**7 if times is None else times
    if np.asarray(times).dtype.kind == "i":
        times = np.asarray(times).astype("datetime64[ns]")
    axis = next(dim for dim in dims if dim != "time")
    coords = {"time": times, axis: DISTANCES_M if places is None else places}
    data = data if dims[0] == "time" else data.T.copy()
    dascore.write(dascore.Patch(data=data, dims=dims, coords=coords, attrs=attrs), path, "DASDAE")
    return path


def joined(*paths, **settings):
    blocks = list(read_blocks(*paths, settings=SourceSettings(**settings)))
    return blocks[0], np.concatenate([block.data for block in blocks])


def pushed(paths, resume=None):
    timeline = Timeline(SourceSettings(), resume)
    pieces = [piece for path in paths for piece in scan(path).pieces(SourceSettings())]
    return [item for piece in pieces for item in timeline.push(piece)] + list(timeline.finish())


@pytest.mark.parametrize("dims", [("time", "distance"), ("distance", "time")])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2"])
def test_a_plain_patch_in_either_order(tmp_path, dims, dtype):
    data = (100 * DATA).astype(dtype)
    first, got = joined(write(tmp_path / "a.h5", data, dims=dims))
    np.testing.assert_array_equal(got, data)
    np.testing.assert_array_equal(first.layout.distances_m, DISTANCES_M)
    assert (first.start_ns, first.rate_hz, first.calibrated) == (T0, 100, False)


@pytest.mark.parametrize(
    ("attrs", "quantity", "scale"),
    [
        ({"data_type": "strain_rate"}, "strain_rate", None),
        ({"data_units": "1/s"}, "strain_rate", 1),
        ({"data_units": "nanostrain/s"}, "strain_rate", 1e-9),
        ({"data_units": "(nm/m)/s"}, "strain_rate", 1e-9),
        ({"data_units": "1e-9/s"}, "strain_rate", 1e-9),
        ({"data_units": "microstrain"}, "strain", 1e-6),
        ({"data_units": "mm/s"}, "velocity", 1e-3),
        ({"data_units": "rad", "gauge_length": 10.0}, "strain", 1.07706e-8),
        ({"data_units": "rad/s"}, "strain_rate", None),
        ({"data_units": "V"}, None, None),
    ],
)
def test_units(tmp_path, attrs, quantity, scale):
    about = next(scan(write(tmp_path / "a.h5", **attrs)).pieces(SourceSettings())).acquisition
    assert (about.quantity, about.scale) == (
        quantity,
        scale and pytest.approx(scale, rel=1e-5, abs=0),
    )
    assert len(about.caveats()) == (quantity is None) + (scale is None)


def test_labels_that_disagree_are_refused_until_a_setting_decides(tmp_path):
    path = write(tmp_path / "a.h5", data_type="velocity", data_units="1/s")
    with pytest.raises(SourceError, match=r"set source\.quantity"):
        joined(path)
    np.testing.assert_array_equal(joined(path, quantity="strain_rate")[1], DATA)


def test_a_scale_setting_replaces_the_files_own(tmp_path):
    path = write(tmp_path / "a.h5", data_units="nanostrain/s")
    np.testing.assert_allclose(joined(path, scale=1e-9)[1], DATA * 1e-9, rtol=1e-6)


def test_distances_in_feet_descending_with_only_every_fifth_channel(tmp_path):
    feet = dascore.get_coord(data=5.0 * np.arange(70)[::-1], units="ft")
    first, got = joined(write(tmp_path / "a.h5", places=feet))
    np.testing.assert_allclose(first.layout.distances_m, 1.524 * np.arange(70))
    np.testing.assert_array_equal(got, DATA[:, ::-1])


def test_a_channel_axis_needs_the_spacing(tmp_path):
    path = write(tmp_path / "a.h5", dims=("channel", "time"), places=5 * np.arange(70))
    with pytest.raises(SourceError, match=r"set source\.channel_spacing_m"):
        joined(path)
    assert joined(path, channel_spacing_m=2)[0].layout.spacing_m == 10


@pytest.mark.parametrize("times", [np.arange(300) / 100, np.arange(300) * np.timedelta64(10, "ms")])
def test_relative_times_count_from_1970_with_a_warning(tmp_path, times, caplog):
    first, got = joined(write(tmp_path / "a.h5", times=times))
    assert (first.start_ns, first.rate_hz, len(got)) == (0, 100, 300)
    assert "its clock is not set" in caplog.text


@pytest.mark.parametrize(
    ("rate_hz", "stamps"),
    [
        (3000, lambda rows, file: T0 + file * S // 10 + np.arange(300) * 333_333),
        (1000, lambda rows, file: np.rint((1767225600.123 + rows / 1000) * 1e9).astype(np.int64)),
        (1000, lambda rows, file: 1767225600.123 + rows / 1000),
        (
            40,
            lambda rows, file: (
                T0 + file * 7_500_000_000 + np.arange(300) * (25 * 10**6 - 10 * file)
            ),
        ),
    ],
    ids=["3 kHz in nanoseconds", "float64 nanoseconds", "float64 seconds", "40.000016 Hz"],
)
def test_rounded_times_give_one_exact_rate_and_no_gap(tmp_path, rate_hz, stamps):
    paths = [
        write(tmp_path / f"{file}.h5", times=stamps(np.arange(300) + 300 * file, file))
        for file in range(3)
    ]
    items = pushed(paths)
    assert not any(isinstance(item, Gap) for item in items)
    assert {item.acquisition for item in items} == {f"strain_rate at {rate_hz} Hz, scale 1"}


def test_an_odd_rate_that_wanders_is_one_epoch_across_a_restart_too(tmp_path):
    paths, start_ns = [], T0
    for file, step_ns in enumerate([3_107_710, 3_107_713, 3_107_707, 3_107_716, 3_107_750]):
        paths.append(write(tmp_path / f"{file}.h5", times=start_ns + np.arange(300) * step_ns))
        start_ns += 300 * step_ns
    items = pushed(paths)
    assert {item.rate_hz for item in items} == {Fraction(S, 3 * 3_107_710)}
    resumed = pushed(paths[1:], Position(items[2].epoch.epoch_id, items[2].end_ns))
    assert [(item.epoch, item.start_ns, item.data.tobytes()) for item in resumed] == [
        (item.epoch, item.start_ns, item.data.tobytes()) for item in items[3:]
    ]


def test_samples_missing_inside_a_file_are_a_gap_and_leave_the_rate_alone(tmp_path):
    times = T0 + np.delete(np.arange(303), [100, 101, 102]) * 10**7
    first, gap, *rest = pushed([write(tmp_path / "a.h5", times=times)])
    assert (gap.start_ns, gap.end_ns) == (T0 + S, T0 + 1_030_000_000)
    assert {block.rate_hz for block in (first, *rest)} == {100}


def test_unwritten_rows_at_the_end_are_not_data(tmp_path):
    data = np.where(np.arange(300)[:, None] < 230, DATA, 0)
    np.testing.assert_array_equal(joined(write(tmp_path / "a.h5", data))[1], DATA[:230])


def test_files_are_read_by_their_times_not_their_names_and_repeats_once(tmp_path):
    for name, first in (("9.h5", 0), ("10.h5", 100), ("copy of 10.h5", 100), ("0.h5", 200)):
        write(tmp_path / name, DATA[first : first + 100], T0 + (first + np.arange(100)) * 10**7)
    np.testing.assert_array_equal(joined(tmp_path)[1], DATA)


def test_miniseed_with_a_gap_and_stations_that_sort_wrongly(tmp_path):
    counts = (1000 * DATA[:, :2]).astype(np.int32)
    traces = [
        obspy.Trace(
            counts[rows, column].copy(),
            {"station": station, "delta": 0.01, "starttime": T0 / S + rows.start / 100},
        )
        for column, station in enumerate(["C9", "C10"])
        for rows in (slice(0, 100), slice(200, 300))
    ]
    obspy.Stream(traces).write(tmp_path / "a[1].mseed", "MSEED")
    first, got = joined(tmp_path, channel_spacing_m=2)
    np.testing.assert_array_equal(got, np.delete(counts, range(100, 200), 0))
    assert first.layout.distances_m.tolist() == [18, 20]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda raw: b"", "it is empty"),
        (lambda raw: raw[: len(raw) // 2], "truncated"),
        (lambda raw: raw[:600] + bytes(len(raw) - 600), ""),
        (lambda raw: b"some notes", "no DAS format"),
    ],
)
def test_a_bad_file_is_named_in_one_line_and_left_alone(tmp_path, damage, cause):
    path = write(tmp_path / "a.h5")
    path.write_bytes(damaged := damage(path.read_bytes()))
    with pytest.raises(SourceError, match=rf"^cannot read {path}: [^\n]*{cause}[^\n]*$"):
        joined(path)
    assert path.read_bytes() == damaged


def test_a_missing_path_is_named(tmp_path):
    with pytest.raises(SourceError, match="nowhere does not exist"):
        joined(tmp_path / "nowhere")


class Touch:
    """Unpickling it makes an empty file."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.fixture
def bait(tmp_path):
    """A pickle, shown to work, that must not have been loaded when the test ends."""
    marker = tmp_path / "unpickled"
    payload = pickle.dumps(["dascore.core", "Patch", "obspy.core.stream", Touch(marker)], 0)
    pickle.loads(payload)  # noqa: S301
    marker.unlink()
    yield payload
    assert not marker.exists()


@pytest.mark.parametrize("name", ["a.pkl", "a.h5", "a.mseed", "a.sgy"])
def test_a_pickle_is_never_loaded(tmp_path, bait, name):
    (tmp_path / name).write_bytes(bait)
    with pytest.raises(SourceError, match="no DAS format"):
        joined(tmp_path / name)


def test_pickled_attributes_of_dasdae_are_never_loaded(tmp_path, bait):
    with h5py.File(write(tmp_path / "a.h5"), "r+") as file:
        for node in (file, *file["waveforms"].values()):
            node.attrs["_attrs_coords"] = node.attrs["_attrs_history"] = np.bytes_(bait)
    np.testing.assert_array_equal(joined(tmp_path / "a.h5")[1], DATA)


@pytest.mark.parametrize("store", [np.bytes_, bytes, lambda raw: np.bytes_(raw + b"\0\0")])
def test_pickled_attributes_of_plain_hdf5_are_never_loaded(tmp_path, bait, store):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["raw"], file["timestamp"] = DATA, T0 / S + np.arange(300) / 100
        file.attrs["note"] = store(bait)
    np.testing.assert_array_equal(joined(tmp_path / "a.h5", channel_spacing_m=2)[1], DATA)


def test_a_folder_lists_only_what_may_be_data(tmp_path):
    for name in ("a.h5", "day/b.h5", ".c.h5", "d.h5.part", "truth.json", "store/streamdas.sqlite"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "day/up").symlink_to(tmp_path)
    (tmp_path / "dangling").symlink_to("gone")
    os.mkfifo(tmp_path / "pipe")
    assert list_files([tmp_path, tmp_path / "a.h5"]) == [tmp_path / "a.h5", tmp_path / "day/b.h5"]


def test_a_watched_file_is_offered_once_it_stops_changing(tmp_path, monkeypatch):
    watcher, growing, late = FolderWatcher(tmp_path, 2), tmp_path / "a.h5", tmp_path / "b.h5"

    def poll(at_s):
        with monkeypatch.context() as patch:
            patch.setattr("time.monotonic", lambda: at_s)
            return watcher.poll()

    for second in range(4):
        growing.write_bytes(bytes(second + 1))
        assert poll(2 * second) == []
    assert (poll(7), poll(8), poll(20)) == ([], [growing], [])
    # Copied with its old date under a temporary name, then renamed into place.
    (tmp_path / "b.h5.part").write_bytes(b"old")
    os.utime(tmp_path / "b.h5.part", (0, 0))
    assert poll(30) == poll(40) == []
    (tmp_path / "b.h5.part").rename(late)
    assert (poll(41), poll(43)) == ([], [late])
    # A writer that had only paused.
    growing.write_bytes(bytes(9))
    late.unlink()
    assert (poll(50), poll(52), signature(late)) == ([], [growing], None)
