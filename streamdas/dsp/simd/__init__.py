"""Kernels that work on sixteen channels at once."""
