"""What lets a result print, plot and convert itself.

The science may not depend on matplotlib, pandas or a file format. So these methods only hand the
result to `streamdas.notebook`, which is imported when one of them is first called.
"""

from dataclasses import fields, is_dataclass
from importlib import import_module
from typing import Any

import numpy as np

from streamdas.times import iso

_LONGEST_REPR = 300


class Brief:
    """A dataclass whose repr gives the shapes of its arrays, and not their values."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        # Here, before the decorator runs, which writes a repr only for a class that has none.
        cls.__repr__ = cls.__repr__  # type: ignore[method-assign]

    def __repr__(self) -> str:
        text = self._in_brief()
        if len(text) > _LONGEST_REPR:
            text = text[:_LONGEST_REPR].rpartition(", ")[0] + ", ..."
        return f"<{type(self).__name__}: {text}>"

    def _in_brief(self) -> str:
        names: list[str] = [field.name for field in fields(self)] if is_dataclass(self) else []
        return ", ".join(f"{name}={_briefly(name, getattr(self, name))}" for name in names)


class Shown(Brief):
    """A result that a notebook can draw and convert."""

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw it as the reports do.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Unset: the axes of a new figure.
        **options
            Those that docs/reference/python.md lists for this kind of result.

        Returns
        -------
        matplotlib.axes.Axes
        """
        return _notebook("figures").plot(self, ax, **options)

    def to_pandas(self) -> Any:
        """A `pandas.DataFrame`, with times as UTC timestamps and NaN for what is unknown."""
        return _notebook("frames").to_pandas(self)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset` with labelled axes, or for waveforms a `DataArray`."""
        return _notebook("frames").to_xarray(self)


class Waveforms(Shown):
    """Samples along the cable and through time."""

    def to_patch(self) -> Any:
        """A DASCore `Patch`, with its units if they are known."""
        return _notebook("frames").to_patch(self)

    def to_stream(self, network: str = "XX") -> Any:
        """An ObsPy `Stream`: a trace for each channel and unbroken run, with `stats.distance` in m.

        Parameters
        ----------
        network : str
            The FDSN network code. A station's code is its channel's number.
        """
        return _notebook("frames").to_stream(self, network)


def _notebook(module: str) -> Any:
    return import_module(f"streamdas.notebook.{module}")


def _briefly(name: str, value: Any) -> str:
    if isinstance(value, np.ndarray):
        known = value[np.isfinite(value)] if value.dtype.kind == "f" and value.ndim == 1 else ()
        span = f" {np.min(known):.4g} to {np.max(known):.4g}" if len(known) else ""
        return f"[{'x'.join(map(str, value.shape))}]{span}"
    if isinstance(value, tuple | list | dict):
        return f"[{len(value)}]"
    if isinstance(value, int) and name.endswith("_ns"):
        return iso(value)
    if isinstance(value, float):
        return f"{value:.4g}"
    return type(value).__name__ if is_dataclass(value) else repr(value)
