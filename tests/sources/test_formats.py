"""How ordinary files of each format differ, against known samples and other readers."""

import struct
from dataclasses import replace

import h5py
import nptdms
import numpy as np
import obspy
import pytest
import segyio

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources import read_blocks
from streamdas.sources.files import record, units
from streamdas.sources.files.clock import Clock
from streamdas.sources.files.dates import stamps_ns
from streamdas.sources.files.scanning import scan
from validation import file_formats as formats
from validation.file_formats import START_S, Recording

MADE = Recording.made()
T0 = START_S * 10**9


@pytest.fixture
def path(tmp_path):
    return tmp_path / "a"


def pieces(path, **settings):
    settings = SourceSettings(channel_spacing_m=2, **settings)
    return list(scan(path, settings).pieces(settings))


def blocks(path, **settings):
    return list(read_blocks(path, settings=SourceSettings(channel_spacing_m=2, **settings)))


def assert_holds(path, made=MADE, **settings):
    (piece,) = pieces(path, **settings)
    np.testing.assert_array_equal(piece.data, made.data)
    assert (piece.start_ns, piece.acquisition.rate_hz) == (made.times_ns[0], 100)
    return piece.acquisition


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("chunk", [None, 100, 250, 600])
def test_tdms_in_any_chunks_is_what_nptdms_reads(path, chunk, order, monkeypatch):
    formats.tdms(path, MADE, chunk, order, version=4712)
    channels = nptdms.TdmsFile.read(path)["Measurement"].channels()
    np.testing.assert_array_equal(np.array([channel[:] for channel in channels]).T, MADE.data)
    assert_holds(path)
    monkeypatch.setattr(record, "_PIECE_SAMPLES", 12 * 70)
    np.testing.assert_array_equal(np.vstack([piece.data for piece in pieces(path)]), MADE.data)


def test_tdms_that_nptdms_writes_in_segments(path):
    about = {"SamplingFrequency[Hz]": 100, "SpatialResolution[m]": 2.0}
    root = nptdms.RootObject(about | {"GPSTimeStamp": np.datetime64(T0 // 1000, "us")})
    with nptdms.TdmsWriter(path) as writer:
        for part in np.array_split(MADE.data, [100, 450]):
            channels = [nptdms.ChannelObject("M", f"{n}", c.copy()) for n, c in enumerate(part.T)]
            writer.write_segment([root, *channels])
    assert_holds(path)


def test_a_tdms_chunk_that_is_cut_gives_none_of_its_samples(path):
    formats.tdms(path, MADE, chunk=200)
    path.write_bytes(path.read_bytes()[:-1000])
    assert_holds(path, replace(MADE, data=MADE.data[:400]))


@pytest.mark.parametrize(
    "form",
    [
        {"order": "<"},
        {"texts": 2},
        {"steps_us": (0, 10_000)},
        {"steps_us": (10_000, 0)},
        {"is_counted": (False, True)},
        {"is_counted": (True, False)},
    ],
    ids=str,
)
def test_segy_with_values_in_either_header(path, form):
    formats.segy(path, MADE, **form)
    assert_holds(path)


@pytest.mark.parametrize("samples", [40_000, 70_000])
def test_segy_longer_than_its_counter(path, samples):
    formats.segy(path, made := Recording.made(range(samples), range(3)))
    assert_holds(path, made)


@pytest.mark.parametrize(("code", "dtype"), [(1, "f4"), (2, "i4"), (3, "i2"), (5, "f4")])
@pytest.mark.parametrize("endian", ["big", "little"])
def test_segy_that_segyio_writes(tmp_path, code, dtype, endian):
    spec, path = segyio.spec(), tmp_path / "das_2026-03-01T00-00-00.sgy"
    spec.format, spec.samples, spec.tracecount, spec.endian = code, 10.0 * MADE.ticks, 12, endian
    made = replace(MADE, data=((MADE.data - 1000) / 8).astype(dtype))
    with segyio.create(path, spec) as file:
        file.trace[:] = made.data.T.copy()
    assert_holds(path, made)


@pytest.mark.parametrize(("step_us", "rate_hz"), [(333, 3000), (62, 16_000), (300, 1e4 / 3)])
def test_segy_intervals_are_rounded_to_microseconds(path, step_us, rate_hz):
    formats.segy(path, MADE, steps_us=(step_us, step_us))
    assert float(pieces(path)[0].acquisition.rate_hz) == pytest.approx(rate_hz, rel=1e-12)


def test_segy_headers_that_disagree_need_a_setting(path):
    formats.segy(path, MADE, steps_us=(1000, 10_000))
    with pytest.raises(SourceError, match=r"1000 µs and 10000 µs: set source\.sample_rate_hz"):
        pieces(path)
    assert_holds(path, sample_rate_hz=100)


@pytest.mark.parametrize(
    ("name", "quantity", "scale"),
    [
        ("StrainRate", "strain_rate", 1e-9),
        ("Strain", "strain", 1e-9),
        ("Strain [nStrain]", "strain", 1e-9),
        ("Strain Rate [uStrain|s]", "strain_rate", 1e-6),
    ],
)
@pytest.mark.parametrize("pad", [0, 2, 25])
def test_febus_by_the_name_of_its_dataset_with_any_overlap(path, name, quantity, scale, pad):
    formats.febus(path, MADE, name, pad)
    about = assert_holds(path)
    assert (about.quantity, about.scale) == (quantity, scale)


def test_febus_block_times_that_jitter_leave_no_gap(path):
    formats.febus(path, MADE)
    with h5py.File(path, "a") as file:
        file["fa1/Source1/time"][:] += 0.008 * np.array([0, 1, 0, -1, 0, 0, 1, -1, 0, 1, 0, 0])
    assert_holds(path)


def test_zones_that_cannot_be_joined_are_chosen_between(path):
    formats.febus(path, made := Recording.made(numbers=np.r_[0:6, 40:46]))
    with h5py.File(path, "a") as file:
        file["fa1/Source1/Zone2"].attrs["GaugeLength"] = 20
    with pytest.raises(SourceError, match=r"Zone1, .*Zone2 .* source\.dataset"):
        pieces(path)
    assert_holds(path, replace(made, data=made.data[:, 6:]), dataset="Zone2")


@pytest.mark.parametrize(
    "labels",
    [
        {"PartEndTime": "2026-03-01T00:00:56+00:00"},
        {"PartStartTime": "2026-03-01T02:00:00+02:00"},
        {"PartStartTime": "2026-03-01T02:00:00"},
    ],
)
def test_prodml_by_its_stamps_whatever_its_labels(path, labels):
    formats.prodml(path, MADE, **labels)
    assert len(assert_holds(path).assumed) == ("+" not in str(labels))


def test_prodml_with_no_stamps_by_its_label_in_any_zone(path):
    formats.prodml(path, MADE, PartStartTime="2026-02-28T19:00:00.000000-05:00")
    with h5py.File(path, "a") as file:
        file["Acquisition/Raw[0]/RawDataTime"][:] = 0
    assert_holds(path)


def test_sintela_phase(path):
    formats.sintela(path, MADE, kind=0)
    about = assert_holds(path)
    assert (about.quantity, about.scale) == ("strain", pytest.approx(1.07706e-8, rel=1e-5))


@pytest.mark.parametrize("piece_rows", [1000, 290])
def test_asn_is_unwrapped_where_that_is_safe_and_flagged_where_not(path, piece_rows, monkeypatch):
    monkeypatch.setattr(record, "_PIECE_SAMPLES", 12 * piece_rows)
    truth = np.cos(2 * np.pi * 2 * MADE.ticks / 100)[:, None] * np.linspace(0.1, 3, 12)
    truth[:, 4] = np.random.default_rng(0).uniform(-0.5, 0.5, 600)  # a faded channel
    stored = (truth + 0.5) % 1 - 0.5
    made = replace(MADE, data=stored.astype("f4"))
    formats.optodas(path, made, spatialUnwrRange=1e-4, dataScale=1e-4)
    got = blocks(path)
    np.testing.assert_allclose(np.vstack([block.data for block in got]), 1e-4 * truth, atol=1e-10)
    assert {tuple(np.flatnonzero(block.clipped)) for block in got} == {(4,)}


@pytest.mark.slow
def test_what_xdas_writes(path):
    import xdas

    ties = {"tie_indices": [0, 299, 300, 599]}
    made = Recording.made(np.r_[0:300, 350:650])
    times = ties | {"tie_values": made.times_ns[ties["tie_indices"]].astype("M8[ns]")}
    places = {"tie_indices": [0, 11], "tie_values": [0.0, 22.0]}
    xdas.DataArray(made.data, {"time": times, "distance": places}).to_netcdf(path)
    before, after = pieces(path)
    np.testing.assert_array_equal(np.vstack([before.data, after.data]), made.data)
    assert (before.start_ns, after.start_ns) == (T0, T0 + 3_500_000_000)
    assert after.acquisition.layout.spacing_m == 2


def test_a_bare_array_asks_for_each_setting_that_it_lacks(tmp_path):
    path, settings = tmp_path / "shot 26.060 0000.npz", {}
    np.savez_compressed(path, acoustic=MADE.data.T, other=np.ones((3, 3)))
    needs = {"dataset": "acoustic", "axes": "channel,time", "sample_rate_hz": 100}
    for name, value in (needs | {"time_in_name": "%y.%j %H%M"}).items():
        with pytest.raises(SourceError, match=rf"source\.{name}"):
            pieces(path, **settings)
        settings[name] = value
    assert_holds(path, **settings)


def test_matlab_7_3_with_days_for_times(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["data"], file["dx"] = MADE.data.T, [[4.0]]
        file["t"] = 740_042 + MADE.ticks[None] / 100 / 86_400
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    (block, *_) = read_blocks(path)
    assert (block.start_ns, block.rate_hz, block.layout.spacing_m) == (T0, 100, 4)


def test_the_axes_of_matlab_7_3_are_those_that_matlab_shows(tmp_path):
    with h5py.File(path := tmp_path / "20260301000000.mat", "w", userblock_size=512) as file:
        file["data"] = MADE.data.T  # MATLAB writes by columns
        file["data"].attrs["MATLAB_class"] = np.bytes_("single")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    (piece,) = pieces(path, axes="time,channel", sample_rate_hz=100)
    np.testing.assert_array_equal(piece.data, MADE.data)


def test_objects_in_numpy_files_are_never_unpickled(tmp_path):
    np.save(path := tmp_path / "20260301000000.npy", MADE.data.astype(object))
    with pytest.raises(SourceError, match="never unpickled"):
        pieces(path, axes="time,channel", sample_rate_hz=100)


def test_blosc_compression(path):
    import hdf5plugin

    with h5py.File(path, "w") as file:
        file.create_dataset("data", data=MADE.data, **hdf5plugin.Blosc())
        file["time"] = MADE.times_ns
    assert_holds(path)


@pytest.mark.parametrize("unit_ns", [1, 10**3, 10**6])
def test_dates_show_their_unit_by_their_size(unit_ns):
    np.testing.assert_array_equal(stamps_ns(MADE.times_ns // unit_ns, "s"), MADE.times_ns)


ROWS = np.arange(20_000)
FRAMES_NS = np.repeat(np.random.default_rng(0).integers(-2e6, 2e6, 40), 500)


@pytest.mark.parametrize(
    ("rate_hz", "since_ns"),
    [
        (2000, ROWS // 2 * 10**6),
        (800, np.rint(ROWS * 1.25).astype(int) * 10**6),
        (1500, ROWS * 2 // 3 * 10**6),
        (1000, ROWS * 10**6 + FRAMES_NS),
        (1000, ROWS * 10**6 + (ROWS == 77) * 10**12),
    ],
    ids=["ms at 2 kHz", "ms at 800 Hz", "ms at 1.5 kHz", "frames that jitter", "one wild stamp"],
)
def test_rough_stamps_hide_no_hole_and_make_none(rate_hz, since_ns):
    clock = Clock.stamped(T0 + np.delete(since_ns, np.s_[9000:9100]))
    assert (clock.rate_hz, [stretch.first for stretch in clock.stretches]) == (rate_hz, [0, 9000])


@pytest.mark.parametrize("later_ns", [1_250_000, 2_000_000])
def test_a_rate_that_changes_within_a_file_is_refused(later_ns):
    with pytest.raises(SourceError, match="rate changes"):
        Clock.stamped(T0 + np.cumsum(np.where(ROWS < 12_000, 10**6, later_ns)))


@pytest.mark.parametrize(
    ("unit", "meaning"),
    [("nm/m", ("strain", 1e-9)), ("(nm/m)/s", ("strain_rate", 1e-9)), ("counts", (None, None))],
)
def test_units_as_people_spell_them(unit, meaning):
    assert units.meaning("", unit, None, None) == meaning


def test_miniseed_in_a_file_for_each_channel_and_day_beside_logs(tmp_path):
    for number in MADE.numbers:
        for rows in (slice(290 + number), slice(290 + number, 600)):
            one = Recording(MADE.ticks[rows], np.array([number]), MADE.data[rows, [number]])
            formats.miniseed(tmp_path / f"{number}.{rows.stop}", one)
    with (tmp_path / "0.600").open("ab") as file:
        about = {"station": "0", "starttime": START_S}
        log = about | {"channel": "LOG", "sampling_rate": 0}
        obspy.Trace(np.frombuffer(b"booted", "S1"), log).write(file, "MSEED", encoding="ASCII")
        obspy.Trace(np.ones(6, "f4"), about | {"channel": "LCQ"}).write(file, "MSEED")
    np.testing.assert_array_equal(np.vstack([b.data for b in blocks(tmp_path)]), MADE.data)


def write_all(folder, *recordings):
    for number, made in enumerate(recordings):
        formats.prodml(folder / f"{number}.h5", made)


@pytest.mark.parametrize(
    "recordings",
    [
        [MADE, Recording.made(seed=1)],
        [MADE, Recording.made(range(300, 900), seed=1)],
        [MADE, Recording.made(range(500, 1100), range(20))],
        [Recording.made(range(600 * n, 600 * n + 600), range(12 + n % 2)) for n in range(4)],
    ],
    ids=["at once", "staggered", "other channels", "in turns"],
)
def test_two_cables_are_refused(tmp_path, recordings):
    write_all(tmp_path, *recordings)
    with pytest.raises(SourceError, match=r"0\.h5 and .*1\.h5 .* two cables"):
        blocks(tmp_path)


def test_a_copy_a_small_step_of_the_clock_and_new_settings_are_one_cable(tmp_path):
    later = Recording.made(range(580, 1180), seed=1), Recording.made(range(1180, 1780), range(20))
    write_all(tmp_path, MADE, *later)
    assert sum(len(block.data) for block in blocks(tmp_path)) == 1780
    (tmp_path / "1.h5").unlink()
    formats.tdms(tmp_path / "copy.tdms", MADE)
    assert sum(len(block.data) for block in blocks(tmp_path)) == 1200


def test_no_damage_gives_another_librarys_words(path):
    random = np.random.default_rng(0)
    for write in (formats.tdms, formats.segy, formats.sintela, formats.mat, formats.npz):
        write(path, MADE)
        sound = path.read_bytes()
        for at in random.integers(0, 3900 if write is formats.segy else 400, 25):
            path.write_bytes(
                sound[:at] + struct.pack("i", random.integers(2**31)) + sound[at + 4 :]
            )
            try:
                assert pieces(path)
            except SourceError as error:
                assert "Error" not in str(error) and "\n" not in str(error)


def test_velocity_is_not_differenced_across_a_break_in_the_distances(path):
    distances_m = 2.0 * np.r_[0:6, 40:46]
    arrays = {"data": MADE.data, "time": MADE.times_ns, "distance": distances_m, "units": "m/s"}
    formats.hdf5(path, arrays)
    truth = np.diff(MADE.data[:100], axis=1) / 2
    truth[:, 5] = np.nan
    np.testing.assert_allclose(blocks(path)[0].data, truth)
