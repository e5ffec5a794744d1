"""A real-time monitor for Distributed Acoustic Sensing, and its methods for a notebook.

`import streamdas as sd` offers `Store`, and a function for each job: `read`, `detect`, `softening`,
`acf_dvv`, `site_amplification`, `denoise`, `correlate`, `fk_snr`, `dispersion`, `invert`, `hv` and
`to_velocity`. Each is imported when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from streamdas.errors import ConfigError, SourceError, StoreError, StreamdasError, WireError
from streamdas.lazy import exports

if TYPE_CHECKING:
    from streamdas.block import Block, Epoch
    from streamdas.cable import Layout
    from streamdas.config import Settings
    from streamdas.config.file import load_settings
    from streamdas.notebook.earthquakes import (
        acf_dvv,
        denoise,
        detect,
        site_amplification,
        softening,
    )
    from streamdas.notebook.ground import correlate, dispersion, fk_snr, hv, invert
    from streamdas.notebook.waveforms import read, to_velocity
    from streamdas.site.picks import NoResult
    from streamdas.store.reader import Store

    __version__: str

__all__ = [
    "Block",
    "ConfigError",
    "Epoch",
    "Layout",
    "NoResult",
    "Settings",
    "SourceError",
    "Store",
    "StoreError",
    "StreamdasError",
    "WireError",
    "__version__",
    "acf_dvv",
    "correlate",
    "denoise",
    "detect",
    "dispersion",
    "fk_snr",
    "hv",
    "invert",
    "load_settings",
    "read",
    "site_amplification",
    "softening",
    "to_velocity",
]
_find = exports(
    __name__,
    block=["Block", "Epoch"],
    cable=["Layout"],
    config=["Settings"],
    config__file=["load_settings"],
    notebook__earthquakes=["acf_dvv", "denoise", "detect", "site_amplification", "softening"],
    notebook__ground=["correlate", "dispersion", "fk_snr", "hv", "invert"],
    notebook__waveforms=["read", "to_velocity"],
    site__picks=["NoResult"],
    store__reader=["Store"],
)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "config":  # the first release imported it with the package
        return import_module("streamdas.config")
    return _find(name)


def __dir__() -> list[str]:
    return __all__
