"""What noise is stacked for."""

KINDS = ("gathers", "subarrays")
