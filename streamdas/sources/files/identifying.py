"""Which reader a file needs, by its contents and never by its name."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.files import hdf5
from streamdas.sources.files.hdf5_damage import check_file_heaps
from streamdas.sources.files.record import Record
from streamdas.sources.files.zones import arranged

# Each format's module, imported when needed: DASCore and ObsPy take seconds.
_HDF5 = {  # in the order in which they are tried
    "DASDAE": "dasdae",
    "PRODML": "prodml",
    "Uptech_H5": "uptech",
    "GDR_DAS": "gdr",
    "TERRA15": "terra15",
    "OptoDAS": "optodas",
    "APSensing": "apsensing",
    "NeubrexDAS": "neubrex",
    "Silixa_H5": "silixa",
    "febus": "febus",
    "PhaseNet-DAS": "phasenet",
    "NetCDF": "netcdf",
    "H5Simple": "arrays",
}
_BY_PATH = {"MSEED": "miniseed", "segy": "segy", "TDMS": "tdms", "Sintela_Binary": "sintela"}
_BY_PATH |= dict.fromkeys(("NPY", "NPZ", "MAT"), "arrays")
_SIGNATURES = {
    rb"[0-9 \0]{6}[DRQM][ \0]": "MSEED",
    rb"TDSm": "TDMS",
    rb"\x44\x33\x22\x11": "Sintela_Binary",
    rb"\x93NUMPY": "NPY",
    rb"PK\x03\x04": "NPZ",
    rb"MATLAB 5": "MAT",
}
_REFUSED = {
    rb"PBUFMETA": "a Sintela protobuf recording, which no setting makes readable: "
    "export it as HDF5 (PRODML) or SEG-Y",
    rb"CDF[\x01\x02\x05]": "classic NetCDF: save it as NetCDF4",
    rb"MS\x03": "miniSEED 3: convert it to miniSEED 2",
    rb"\x1f\x8b|BZh[1-9]|\xfd7zXZ|\x28\xb5\x2f\xfd": "compressed: unpack it first",
    rb"TDSh": "the index of a TDMS file: name the file itself",
    rb"\x89HDF|MATLAB 7.3": "an HDF5 file that is cut short within its header",
}


def identify(path: Path) -> str:
    """The name of a file's format."""
    with path.open("rb") as file:
        head = file.read(3600)
    if not head:
        raise SourceError("it is empty")
    if name := next((name for start, name in _SIGNATURES.items() if re.match(start, head)), None):
        return name
    if h5py.is_hdf5(path):
        with hdf5.open_file(path) as file:
            # DASCore keeps no text in heaps, and its files are spared the search.
            if "waveforms" not in file:
                check_file_heaps(path)
            name = next((name for name in _HDF5 if _module(name).matches(file)), None)
        return name or _module("").identify(path) or "H5Simple"
    if what := next((what for start, what in _REFUSED.items() if re.match(start, head)), None):
        raise SourceError(f"it is {what}")
    if _module("segy").byte_order(head):
        return "segy"
    if (name := _module("").identify(path)) is None:
        raise SourceError("it is in no DAS format that is known")
    return str(name)


@contextmanager
def opened(
    path: Path, file_format: str, settings: SourceSettings, companions: tuple[Path, ...] = ()
) -> Iterator[list[Record]]:
    """A file's records in order of time, which can be read until the context ends."""
    records = _module(file_format).records
    if file_format in _HDF5:
        with hdf5.open_file(path) as file:
            yield arranged(list(records(file, settings)), settings)
    else:
        yield arranged(list(records(path, settings, *companions)), settings)


def _module(file_format: str) -> Any:
    name = (_HDF5 | _BY_PATH).get(file_format, "others")
    return import_module(f"streamdas.sources.files.formats.{name}")
