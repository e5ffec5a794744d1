"""Blocks over ZeroMQ. The wire format is the public part: see docs/reference/wire-format.md."""

__all__: list[str] = []
