"""`reprocess`: an archive is cut by time, its parts run on Dask, and are merged in order."""

from importlib.util import find_spec

from streamdas.errors import ConfigError


def require_dask(what: str) -> None:
    if find_spec("distributed") is None:
        raise ConfigError(f"{what} needs Dask: in the clone, run pip install '.[dask]'")
