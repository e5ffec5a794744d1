"""The stream of the xdas package: each message is a NetCDF4 file that holds one array."""

import io
from functools import partial

import h5py

from streamdas.config import SourceSettings
from streamdas.errors import SourceError
from streamdas.sources.assembly.piece import Piece, check_size
from streamdas.sources.files.formats import netcdf
from streamdas.sources.files.hdf5_damage import check_heaps
from streamdas.sources.live.connection import Subscription

_GREETING = b"xdas"


def connect(host: str, port: int, settings: SourceSettings) -> Subscription:
    return Subscription(host, port, partial(parse, settings=settings))


def parse(message: bytes, settings: SourceSettings) -> list[Piece]:
    """Any bytes give pieces, nothing (the greeting) or a `SourceError`."""
    if message == _GREETING:
        return []
    try:
        check_heaps(message)
        with h5py.File(io.BytesIO(message), "r") as file:
            return list(netcdf.record(_variables(file), settings).pieces(settings))
    except Exception as error:  # HDF5 fails on damaged bytes in every way
        raise SourceError(f"a bad xdas message: {' '.join(str(error).split())}") from error


def _variables(file: h5py.File) -> dict[str, h5py.Dataset]:
    """The arrays that the message itself holds. None may lead to a file on this machine."""
    linked = [name for name in file if not isinstance(file.get(name, getlink=True), h5py.HardLink)]
    nodes = {name: file[name] for name in file if name not in linked}
    variables = {name: node for name, node in nodes.items() if isinstance(node, h5py.Dataset)}
    for name, variable in variables.items():
        if variable.is_virtual or variable.external:
            raise SourceError(f"its {name} is stored elsewhere")
        check_size(1, variable.size * variable.dtype.itemsize)
    return variables
