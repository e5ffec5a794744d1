"""One recording, written in every format that is read. The layouts follow public files."""

import struct
from dataclasses import dataclass, replace
from itertools import pairwise

import h5py
import numpy as np

START_S = 1_772_323_200  # 2026-03-01T00:00:00Z
RATE_HZ = 100
SPACING_M = 2.0


@dataclass(frozen=True)
class Recording:
    ticks: np.ndarray
    """The number of each row's sample, counted from `START_S`."""
    numbers: np.ndarray
    """The number of each channel."""
    data: np.ndarray
    is_strain: bool = False
    """Labels it as strain, wherever the format names the quantity apart from its unit."""

    @classmethod
    def made(cls, ticks=range(600), numbers=range(12), seed=0, **more):
        shape = len(ticks), len(numbers)
        data = np.random.default_rng(seed).integers(1, 2000, shape).astype(np.float32)
        return cls(np.array(ticks), np.array(numbers), data, **more)

    @property
    def seconds(self):
        return START_S + self.ticks / RATE_HZ

    @property
    def times_ns(self):
        return START_S * 10**9 + self.ticks * (10**9 // RATE_HZ)

    @property
    def distances_m(self):
        return SPACING_M * self.numbers

    def iso(self, row, unit="us"):
        return str(self.times_ns[row].astype("M8[ns]").astype(f"M8[{unit}]"))

    def stretches(self):
        """The parts that are unbroken in time."""
        for rows in _runs(self.ticks):
            yield replace(self, ticks=self.ticks[rows], data=self.data[rows])

    def zones(self):
        """The parts that are unbroken along the cable."""
        for some in _runs(self.numbers):
            yield replace(self, numbers=self.numbers[some], data=self.data[:, some])


def _runs(counts):
    edges = [0, *(np.flatnonzero(np.diff(counts) != 1) + 1), len(counts)]
    return [slice(*pair) for pair in pairwise(edges)]


def hdf5(path, arrays, attrs=()):
    """`attrs` maps the name of a group or an array to its attributes."""
    with h5py.File(path, "w") as file:
        for name, values in arrays.items():
            file[name] = values
        for name, values in dict(attrs).items():
            (file[name] if name in file else file.create_group(name)).attrs.update(values)


def dasdae(path, made):
    at = "waveforms/a"
    arrays = {"data": made.data, "_coord_time": made.times_ns, "_coord_distance": made.distances_m}
    labels = {"_attrs_data_type": "strain" if made.is_strain else "", "_attrs_data_units": "1/s"}
    hdf5(
        path,
        {f"{at}/{name}": values for name, values in arrays.items()},
        {
            "/": {"__format__": "DASDAE"},
            at: {"_dims": "time,distance", **labels},
            f"{at}/_coord_time": {"is_datetime64": True},
        },
    )


def prodml(path, made, **labels):
    arrays, attrs = {}, {"Acquisition": {"SpatialSamplingInterval": SPACING_M, "GaugeLength": 10}}
    for index, zone in enumerate(made.zones()):
        at = f"Acquisition/Raw[{index}]"
        arrays |= {f"{at}/RawData": zone.data, f"{at}/RawDataTime": zone.times_ns // 1000}
        attrs[f"{at}/RawDataTime"] = {"PartStartTime": made.iso(0) + "+00:00", **labels}
        attrs[at] = {
            "OutputDataRate": RATE_HZ,
            "NumberOfLoci": len(zone.numbers),
            "StartLocusIndex": zone.numbers[0],
            "RawDataUnit": "1/s",
            "RawDescription": "Strain" if made.is_strain else "Strain rate",
        }
    hdf5(path, arrays, attrs)


def gdr(path, made):
    arrays = {"DasRawData/RawData": made.data, "DasRawData/DasTimeArray": made.times_ns}
    about = {"SpatialSamplingInterval": "2.0", "GaugeLength": "NaN", "UnitOfMeasure": "NaN"}
    hdf5(path, arrays, {"DasMetadata/Interrogator/Acquisition": about})


def terra15(path, made):
    about = {"file_version": 6, "dx": SPACING_M, "sensing_range_start": 0.0}
    about |= {"data_product": "strain" if made.is_strain else "strainrate"}
    arrays = {"data_product/data": made.data, "data_product/gps_time": made.seconds}
    hdf5(path, arrays, {"/": about | {"data_product_units": "1/s", "nx": made.numbers[-1] + 1}})


def uptech(path, made):
    arrays = {"Acquisition/StrainRate": made.data, "Acquisition/Time": made.seconds}
    about = {"acquisition_frequency": RATE_HZ, "sampling_interval": SPACING_M}
    hdf5(path, arrays, {"Acquisition/StrainRate": about})


def optodas(path, made, **more):
    header = {"time": START_S, "dt": 1 / RATE_HZ, "dx": SPACING_M, "channels": made.numbers}
    header |= {"unit": "strain/s", "dimensionRanges/dimension0/max": made.ticks[-1], **more}
    arrays = {f"header/{name}": value for name, value in header.items()}
    hdf5(path, arrays | {"data": made.data, "fileVersion": 8})


def apsensing(path, made):
    arrays = {
        "DAS": made.data.astype("i4"),
        "DAQ/PositionStart": [0.0],
        "DAQ/PositionEnd": [made.distances_m[-1] + SPACING_M],
        "Metadata/Timestamp": [made.iso(0) + "Z"],
        "Metadata/TraceCount": [made.ticks[-1] + 1],
        "ProcessingServer/DataRate": [RATE_HZ],
        "ProcessingServer/RadiansToNanoStrain": [21.54],
        "ProcessingServer/DataType": ["FBE" if made.is_strain else "SCALED_DIFFERENTIAL_PHASE_32"],
    }
    hdf5(path, arrays)


def neubrex(path, made):
    about = {
        "NEUBRESCOPE.DAS.Model": "NBX",
        "GPSTimeStamp(UTC)": made.iso(0).replace("T", " "),
        "TimeSamplingInterval(seconds)": 1 / RATE_HZ,
        "SpatialSamplingInterval": SPACING_M,
        "StartPosition": 0.0,
        "DataPhysicalUnit": "micro-strain/second",
        "DataType": "strain" if made.is_strain else "strain-rate",
    }
    hdf5(path, {"Acoustic": made.data}, {"Acoustic": about})


_IDAS = {"SamplingFrequency[Hz]": RATE_HZ, "SpatialResolution[m]": SPACING_M, "GaugeLength": 10}


def silixa(path, made):
    about = _IDAS | {"GPSTimeStamp": "01/03/2026 00:00:00.000 (UTC)"}
    hdf5(path, {"Acoustic": made.data.astype("i2")}, {"Acoustic": about})


def febus(path, made, name="Strain Rate [nStrain|s]", pad=25, **more):
    """Blocks of half a second, each stamped at its centre and padded with NaN."""
    arrays, rows = {"fa1/Source1/time": made.seconds[::50] + 0.25}, 50 + 2 * pad
    attrs = {}
    for index, zone in enumerate(made.zones(), 1):
        at, blocks = f"fa1/Source1/Zone{index}", zone.data.reshape(-1, 50, len(zone.numbers))
        padded = np.pad(blocks, ((0, 0), (pad, pad), (0, 0)), constant_values=np.nan)
        arrays[f"{at}/{'Strain [nStrain|s]' if made.is_strain else name}"] = padded
        attrs[at] = {
            "Spacing": [SPACING_M, 1000 / RATE_HZ, 1],
            "Origin": [0, -500 * rows / RATE_HZ, 0],
            "Extent": [*zone.numbers[[0, -1]], 0, rows - 1, 0, 0],
            **more,
        }
    hdf5(path, arrays, attrs)


def phasenet(path, made):
    about = {"begin_time": made.iso(0) + "+00:00", "end_time": made.iso(-1) + "+00:00"}
    about |= {"dt_s": 1 / RATE_HZ, "dx_m": SPACING_M, "unit": "microstrain/s"}
    hdf5(path, {"data": made.data.T}, {"data": about})


def netcdf(path, made):
    name = "strain" if made.is_strain else "strain_rate"
    arrays = {name: made.data, "time": made.ticks * 10, "distance": made.distances_m}
    since = f"milliseconds since {made.iso(0, 's')}"
    hdf5(path, arrays, {name: {"units": "1/s"}, "time": {"units": since}})
    with h5py.File(path, "a") as file:
        for dim, axis in zip(file[name].dims, ("time", "distance"), strict=True):
            file[axis].make_scale(axis)
            dim.attach_scale(file[axis])


def _bare(made):
    name = "strain" if made.is_strain else "data"
    return {name: made.data.T, "time": made.seconds, "distance": made.distances_m, "units": "1/s"}


def plain_hdf5(path, made):
    hdf5(path, _bare(made))


def npz(path, made):
    with path.open("wb") as file:
        np.savez(file, **_bare(made))


def mat(path, made):
    from scipy.io import savemat

    savemat(path, _bare(made), appendmat=False)


def npy(path, made):
    with path.open("wb") as file:
        np.save(file, made.data)


def tdms(path, made, chunk=None, order="<", version=4713):
    """A segment for each stretch: interleaved, or in chunks of one channel after another."""

    def text(value):
        return struct.pack(order + "I", len(value)) + value.encode()

    with path.open("wb") as file:
        for part in made.stretches():
            since_1904_s, ticks = divmod(int(part.ticks[0]), RATE_HZ)
            stamp = ticks * 2**64 // RATE_HZ, since_1904_s + START_S + 2_082_844_800
            meta = struct.pack(order + "I", 1 + len(made.numbers)) + text("/")
            meta += struct.pack(order + "iI", -1, len(_IDAS) + 1)
            meta += b"".join(text(k) + struct.pack(order + "Id", 10, v) for k, v in _IDAS.items())
            meta += text("GPSTimeStamp") + struct.pack(order + "I", 0x44)
            meta += struct.pack("<Qq", *stamp) if order == "<" else struct.pack(">qQ", *stamp[::-1])
            for number in made.numbers:
                index = struct.pack(order + "IIIQI", 20, 2, 1, chunk or len(part.data), 0)
                meta += text(f"/'Measurement'/'{number}'") + index
            counts, rows = part.data.astype(order + "i2"), chunk or 1
            raw = b"".join(counts[at : at + rows].T.tobytes() for at in range(0, len(counts), rows))
            contents = 0x0E | 0x20 * (chunk is None) | 0x40 * (order == ">")
            sizes = struct.pack(order + "IQQ", version, len(meta) + len(raw), len(meta))
            file.write(b"TDSm" + struct.pack("<I", contents) + sizes + meta + raw)


def sintela(path, made, kind=4):
    with path.open("wb") as file:
        for row in range(0, len(made.data), 50):
            head = struct.pack(
                "<3I2Q2I3f3I16xB19x",
                *(0x11223344, 96, 3, row, made.times_ns[row], len(made.numbers), 50),
                *(RATE_HZ, SPACING_M, 10, 0, 0, 1, 99 if made.is_strain else kind),
            )
            file.write(head + made.data[row : row + 50].tobytes())


def segy(path, made, order=">", texts=0, steps_us=(10_000, 10_000), is_counted=(True, True)):
    """The pairs are what the file's header and each trace's state. Stretches are equally long."""
    parts = list(made.stretches())
    samples = [len(parts[0].data) % 2**16 * is_stated for is_stated in is_counted]
    head = bytearray(400)
    struct.pack_into(order + "7H", head, 12, len(made.numbers), 0, steps_us[0], 0, samples[0], 0, 5)
    struct.pack_into(order + "3H", head, 300, 256, 1, texts)
    with path.open("wb") as file:
        file.write(b"C".ljust(3200) + head + b" " * 3200 * texts)
        for part in parts:
            second, ticks = divmod(int(part.ticks[0]), RATE_HZ)
            for number, trace in zip(part.numbers, part.data.T, strict=True):
                own = bytearray(240)
                struct.pack_into(order + "i", own, 0, number + 1)
                struct.pack_into(order + "h4xHH", own, 108, 10 * ticks, samples[1], steps_us[1])
                struct.pack_into(order + "6H", own, 156, 2026, 60, 0, 0, second, 4)
                file.write(own + trace.astype(order + "f4").tobytes())


def miniseed(path, made, network="XX"):
    import obspy

    about = {"network": network, "channel": "HSF", "sampling_rate": RATE_HZ}
    traces = [
        obspy.Trace(trace.copy(), about | {"station": f"{number}", "starttime": part.seconds[0]})
        for part in made.stretches()
        for number, trace in zip(part.numbers, part.data.T, strict=True)
    ]
    obspy.Stream(traces).write(path, "MSEED", reclen=512)
