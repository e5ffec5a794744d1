"""Rolling cross-coherence of ambient noise."""

from streamdas.noise.stack import Stack

__all__ = ["Stack"]
