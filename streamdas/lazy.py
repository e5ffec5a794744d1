"""Public names that are imported when first used, so that a process loads only what it needs."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def exports(package: str, **modules: list[str]) -> Callable[[str], Any]:
    """A package's `__getattr__`, for the names in each of its modules. Write `a.b` as `a__b`."""

    def find(name: str) -> Any:
        for module, names in modules.items():
            if name in names:
                return getattr(import_module(f"{package}.{module.replace('__', '.')}"), name)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
