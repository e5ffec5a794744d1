"""The processes of the monitor, their supervisor, and the command line."""

import os

__all__: list[str] = []

# Before NumPy loads: the services are the parallelism, and the supervisor must fork unthreaded.
for _library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{_library}_NUM_THREADS", "1")
