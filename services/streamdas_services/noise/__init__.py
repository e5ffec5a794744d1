"""The noise service: rolling cross-coherence stacks, and dv/v from them."""
