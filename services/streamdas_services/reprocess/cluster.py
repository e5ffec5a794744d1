"""The Dask cluster: the user's, or one on loopback for as long as we need it."""

import logging
import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from tempfile import TemporaryDirectory
from typing import Any

import dask
from distributed import Client, Future, KilledWorker, LocalCluster, wait

from streamdas.errors import ConfigError, StreamdasError
from streamdas_services.runtime.service import Cluster
from streamdas_services.site.warm_starts import RUN, Step, with_warm_starts

_CONNECT_S, _LOOK_S = 10, 0.2
_OWN_CLUSTER = {
    # The parts all go to the worker that holds the list of files, until the others take theirs.
    "distributed.scheduler.work-stealing-interval": "100ms",
    # There is no dashboard to show what these would measure, a hundred times a second.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
}


class Pool:
    """While it waits for a result it calls `meanwhile`, which may raise to give up."""

    def __init__(self, client: Client, meanwhile: Callable[[], None]) -> None:
        self._client, self._meanwhile = client, meanwhile
        self.submit = partial(client.submit, pure=False)

    @property
    def workers(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def in_order(self, futures: Iterable[Future], ahead: int = 2) -> Iterator[Any]:
        """Their results. Only so many for each worker are begun early, which bounds their room."""
        running: deque[Future] = deque()
        most = ahead * self.workers
        for future in futures:
            running.append(future)
            if len(running) >= most:
                yield self._result(running.popleft())
        while running:
            yield self._result(running.popleft())

    def with_warm_starts(self, steps: Iterable[Step[Any]]) -> Iterator[Any]:
        return self.in_order(with_warm_starts(steps, self.submit), ahead=2 * RUN)

    def _result(self, future: Future) -> Any:
        while True:
            self._meanwhile()
            with suppress(TimeoutError):
                wait(future, timeout=_LOOK_S)
            if future.done():
                return future.result()


@contextmanager
def connected(cluster: Cluster, meanwhile: Callable[[], None] = lambda: None) -> Iterator[Pool]:
    with ExitStack() as stack:
        address = cluster.scheduler or _start(stack, cluster.workers).scheduler_address
        try:
            client = Client(address, timeout=_CONNECT_S)
        except (OSError, ValueError) as error:
            raise ConfigError(f"there is no Dask scheduler at {address}: {error}") from error
        try:
            yield Pool(stack.enter_context(client), meanwhile)
        except KilledWorker as error:
            cause = "Dask's workers keep dying at one task: check that they have enough memory"
            raise StreamdasError(cause) from error


def _start(stack: ExitStack, workers: int | None) -> LocalCluster:
    stack.enter_context(dask.config.set(_OWN_CLUSTER))
    cluster = LocalCluster(
        n_workers=workers or os.cpu_count(),
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        local_directory=stack.enter_context(TemporaryDirectory()),
        memory_limit=0,  # a task holds its buffers, and has nothing that could be spilled
        silence_logs=logging.ERROR,
        preload=["streamdas_services.reprocess.own_worker"],
    )
    return stack.enter_context(cluster)
