"""Rolling cross-coherence of ambient noise."""

from typing import TYPE_CHECKING

from streamdas.lazy import exports

if TYPE_CHECKING:
    from streamdas.noise.autocorrelation import despike, despiked_acf
    from streamdas.noise.record import pair_coherence
    from streamdas.noise.stack import Stack
    from streamdas.noise.subarray import Subarray

__all__ = ["Stack", "Subarray", "despike", "despiked_acf", "pair_coherence"]
__getattr__ = exports(
    __name__,
    autocorrelation=["despike", "despiked_acf"],
    record=["pair_coherence"],
    stack=["Stack"],
    subarray=["Subarray"],
)
