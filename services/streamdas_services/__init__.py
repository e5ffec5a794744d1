"""The processes of the monitor and its command line. Nothing here is a Python API."""

__all__: list[str] = []
