"""Argument checks whose message names the argument and what it must be."""

import math
from numbers import Integral, Real

from streamdas.errors import ConfigError


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> None:
    """Require a finite number in [low, high]."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ConfigError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise ConfigError(f"{name} must be {limits}, not {value}")


def positive(name: str, value: float) -> None:
    number(name, value)
    if value <= 0:
        raise ConfigError(f"{name} must be positive, not {value}")


def integer(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> None:
    if not isinstance(value, Integral):
        raise ConfigError(f"{name} must be a whole number, not {value!r}")
    number(name, value, low, high)


def freeze(owner: object, name: str, kind: type) -> None:
    """Turn a frozen dataclass's sequence field into a tuple, so that the owner can be hashed."""
    given = getattr(owner, name)
    try:
        items = tuple(given)
    except TypeError as error:
        raise ConfigError(f"{name} must be a sequence of {kind.__name__}, not {given!r}") from error
    for item in items:
        if not isinstance(item, kind):
            raise ConfigError(f"{name} must hold only {kind.__name__}, not {item!r}")
    object.__setattr__(owner, name, items)
