"""Named arrays: the form in which results and the state of every stage are stored."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Arrays = dict[str, NDArray[Any]]
_Result = TypeVar("_Result")


def to_arrays(result: Any) -> Arrays:
    """The fields of a dataclass of arrays and numbers."""
    return {field.name: np.asarray(getattr(result, field.name)) for field in fields(result)}


def from_arrays(kind: type[_Result], arrays: Arrays) -> _Result:
    """A field that an earlier release did not store takes its default."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    values = {name: arrays[name] for name in names if name in arrays}
    return kind(**{name: value if value.ndim else value.item() for name, value in values.items()})


def nested(prefix: str, arrays: Arrays) -> Arrays:
    return {f"{prefix}/{name}": array for name, array in arrays.items()}


def part(prefix: str, arrays: Arrays) -> Arrays:
    """The reverse of `nested`."""
    start = f"{prefix}/"
    return {name[len(start) :]: array for name, array in arrays.items() if name.startswith(start)}
