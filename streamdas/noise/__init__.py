"""Rolling cross-coherence of ambient noise."""
