"""The Dask cluster: the user's, or one on loopback for as long as we need it."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from tempfile import TemporaryDirectory

from distributed import Client, LocalCluster

from streamdas.errors import ConfigError
from streamdas_services.service import Cluster

_CONNECT_S = 10


@contextmanager
def connected(cluster: Cluster) -> Iterator[Client]:
    with ExitStack() as stack:
        address = cluster.scheduler or _start(stack, cluster.workers).scheduler_address
        try:
            client = Client(address, timeout=_CONNECT_S)
        except (OSError, ValueError) as error:
            raise ConfigError(f"there is no Dask scheduler at {address}: {error}") from error
        yield stack.enter_context(client)


def _start(stack: ExitStack, workers: int | None) -> LocalCluster:
    cluster = LocalCluster(
        n_workers=workers or os.cpu_count(),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=stack.enter_context(TemporaryDirectory()),
        memory_limit=0,  # a task holds its buffers, and has nothing that could be spilled
        silence_logs=logging.ERROR,
    )
    return stack.enter_context(cluster)
