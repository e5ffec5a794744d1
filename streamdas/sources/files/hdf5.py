"""What the readers of HDF5 files share. h5py unpickles nothing."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from streamdas.dsp.simd.transposition import write_columns
from streamdas.errors import SourceError
from streamdas.sources.files.clock import UNSTAMPED
from streamdas.sources.files.record import Read

_SLAB_CHANNELS = 64  # a slab stays in cache between being read and being transposed


def open_file(path: Path) -> h5py.File:
    access = h5py.h5p.create(h5py.h5p.FILE_ACCESS)
    access.set_sieve_buf_size(0)  # else each short row of a transposed array costs a 64 kB read
    try:
        return h5py.File(h5py.h5f.open(os.fsencode(path), h5py.h5f.ACC_RDONLY, access))
    except OSError as error:
        if "truncated" in str(error):
            raise SourceError("it is cut short: a truncated HDF5 file cannot be opened") from error
        if "lock" in str(error) or "already open" in str(error):
            raise SourceError("the program that writes it has not closed it") from error
        raise


def plain(stored: Any) -> Any:
    """An attribute or a small dataset as one Python value, however it was wrapped."""
    if isinstance(stored, h5py.Empty | h5py.Group):
        return None
    values = np.ravel(stored[()] if isinstance(stored, h5py.Dataset) else stored)
    value = values[:1].tolist()[0] if len(values) else None
    return value.decode(errors="replace").strip("\0 ") if isinstance(value, bytes) else value


def text(holder: Any, *names: str) -> str:
    """The first of some attributes or datasets that holds text."""
    values = (plain(holder.get(name)) for name in names)
    return next((value for value in values if isinstance(value, str) and value), "")


def words(stored: Any) -> list[str]:
    """A list of names, stored as an array or as one string."""
    if stored is None:
        return []
    joined = " ".join(str(plain(item)) for item in np.ravel(stored))
    return joined.lower().replace(",", " ").split()


def number(holder: Any, *names: str) -> float | None:
    """The first of some attributes or datasets that holds a finite number, if only as text."""
    for name in names:
        try:
            value = float(plain(holder.get(name)))
        except (TypeError, ValueError):
            continue
        if np.isfinite(value):
            return value
    return None


def needed(holder: Any, name: str) -> float:
    """A number without which the file cannot be read."""
    if (value := number(holder, name)) is None:
        raise SourceError(f"it does not state its {name}")
    return value


def member(group: h5py.Group, name: str) -> Any:
    if (found := group.get(name)) is None:
        raise SourceError(f"it has no {group.name.rstrip('/')}/{name}")
    return found


def datasets(group: h5py.Group) -> dict[str, h5py.Dataset]:
    """Every dataset at any depth, by its path."""
    found: dict[str, Any] = {}
    group.visititems(found.__setitem__)
    return {name: node for name, node in found.items() if isinstance(node, h5py.Dataset)}


def time_axis(shape: tuple[int, ...], stamps: int, labelled: int | None = 0) -> int:
    """The axis that is as long as the time stamps. The label decides only if both are."""
    if len(shape) != 2:
        raise SourceError(f"its samples have {len(shape)} axes, not time and channel")
    fitting = [axis for axis in (0, 1) if shape[axis] == stamps]
    if not fitting:
        raise SourceError(f"it has {stamps} time stamps for samples of shape {shape}")
    if len(fitting) == 1:
        return fitting[0]
    if labelled is None:
        raise SourceError("it has as many channels as samples: set source.axes")
    return labelled


def is_stamped(times_ns: NDArray[np.int64]) -> bool:
    """Whether an array of times was filled in at all."""
    written = times_ns[times_ns != UNSTAMPED]
    return len(written) > 1 and bool(written.min() < written.max())


def load_filters(stored: h5py.Dataset) -> None:
    """Make ready for a compression that HDF5 does not bring itself, such as Blosc or Zstd."""
    about = stored.id.get_create_plist()
    codes = [about.get_filter(index)[0] for index in range(about.get_nfilters())]
    if not all(map(h5py.h5z.filter_avail, codes)):
        import_module("hdf5plugin")
    if missing := [code for code in codes if not h5py.h5z.filter_avail(code)]:
        raise SourceError(f"it is compressed with HDF5 filter {missing[0]}, which is not installed")


def rows(stored: h5py.Dataset, axis: int = 0) -> Read:
    """Reads a dataset of two axes, of which `axis` is time."""
    if stored.ndim != 2:
        raise SourceError(f"its samples have {stored.ndim} axes, not time and channel")
    if stored.dtype.kind not in "iuf":
        raise SourceError(f"its samples are of type {stored.dtype}, not real numbers")
    load_filters(stored)
    dtype = stored.dtype.newbyteorder("=")

    def direct(first: int, end: int) -> NDArray[Any]:
        out = np.empty((end - first, stored.shape[1]), dtype)  # h5py's own would be zeroed first
        stored.read_direct(out, np.s_[first:end])
        return out

    def transposed(first: int, end: int) -> NDArray[Any]:
        # Compressed chunks can span many slabs, and would be unpacked for each.
        slab = max(_SLAB_CHANNELS, (stored.chunks or [0])[0])
        out = np.empty((end - first, len(stored)), dtype)
        for low in range(0, len(stored), slab):
            write_columns(np.asarray(stored[low : low + slab, first:end], dtype), out, low)
        return out

    return transposed if axis else direct
