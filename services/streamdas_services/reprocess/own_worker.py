"""Dask runs this in each worker of the local cluster. A user's workers are left as they are."""

from streamdas_services.runtime.memory import reuse_freed_memory


def dask_setup(_worker: object) -> None:
    reuse_freed_memory()
