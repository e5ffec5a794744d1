"""Rolling cross-coherence of ambient noise."""

from streamdas.noise.autocorrelation import despike, despiked_acf
from streamdas.noise.record import pair_coherence
from streamdas.noise.stack import Stack
from streamdas.noise.subarray import Subarray

__all__ = ["Stack", "Subarray", "despike", "despiked_acf", "pair_coherence"]
