"""Signal processing on plain arrays."""

from streamdas.dsp.decimate import decimate

__all__ = ["decimate"]
