"""Sixteen float32 values that a kernel treats as one number.

The compiler vectorises simple loops by itself, but not a butterfly, a recursive filter or a
transposition. With these it has no choice. On a narrower processor each takes several registers.

All of this works only inside a `jit` kernel. `+ - * /` take lanes or numbers. Arrays must be
C-contiguous float32, are indexed as if flat, and no index is checked.
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, models, overload, register_model
from numpy.typing import NDArray

from streamdas.dsp.jit import inlined

LANES = 16
Lanes: TypeAlias = Any
_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("lanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _shuffled(builder: Any, one: Any, other: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(one, other, ir.VectorType(_INDEX, len(order))(order))


def _as_vector(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(_VECTOR(ir.Undefined), number, _INDEX(0))
    return _shuffled(builder, first, first, [0] * LANES)


def _lanewise(build: Callable[..., Any]) -> Any:
    """A kernel's function of lanes or numbers, from one that builds its instructions."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = zip(builder_values(builder, arguments[0]), signature.args[0], strict=True)
        return build(builder, *(_as_vector(context, builder, *value) for value in values))

    def builder_values(builder: Any, packed: Any) -> list[Any]:
        return [builder.extract_value(packed, at) for at in range(len(packed.type))]

    def typed(_: Any, *operands: Any) -> Any:
        return _LANES(types.StarArgTuple.from_types(operands)), generate

    return intrinsic(typed)


def _standard(name: str) -> Any:
    def build(builder: Any, value: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        function = get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [value])

    return _lanewise(build)


def _choice(comparison: str) -> Any:
    def build(builder: Any, one: Any, other: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered(comparison, one, other), then, otherwise)

    return _lanewise(build)


def _define_operator(function: Any, instruction: str) -> None:
    apply = _lanewise(lambda builder, *both: getattr(builder, instruction)(*both))

    def choose(one: Any, other: Any) -> Any:
        return (lambda one, other: apply(one, other)) if _LANES in (one, other) else None

    for name in (function, f"i{function}"):
        overload(getattr(operator, name), strict=False)(choose)


for _names in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _define_operator(*_names)

filled = _lanewise(lambda _, value: value)
"""`filled(number)`"""
absolute, root = _standard("fabs"), _standard("sqrt")
if_less, if_equal = _choice("<"), _choice("==")
"""`if_less(a, b, then, otherwise)`. With a NaN it is `otherwise`."""


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


def _are_plain(*arrays: Any) -> bool:
    return all(array.dtype == types.float32 and array.layout == "C" for array in arrays)


@intrinsic
def load(_: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4, typ=_VECTOR)

    return (_LANES(array, types.intp), generate) if _are_plain(array) else None


@intrinsic
def store(_: Any, array: Any, at: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, array, *arguments[:2]), align=4)

    return (types.void(array, types.intp, _LANES), generate) if _are_plain(array) else None


def _turned(builder: Any, fours: list[Any]) -> list[Any]:
    """Eight rows of four as four of eight. No value crosses 128 bits, which is slow with AVX2."""
    values = [_shuffled(builder, fours[n], fours[n + 4], list(range(8))) for n in range(4)]
    for _ in range(2):  # perfect shuffles
        values = [
            _shuffled(builder, one, other, [low + n for n in (0, 8, 1, 9, 4, 12, 5, 13)])
            for one, other in zip(values[:2], values[2:], strict=True)
            for low in (0, 2)
        ]
    return values


@intrinsic
def transpose(_: Any, source: Any, at: Any, step: Any, out: Any, to: Any, out_step: Any) -> Any:
    """A square of sixteen rows, which are `step` apart in the source and `out_step` in `out`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def rows(kind: Any, array: Any, first: Any, apart: Any) -> list[Any]:
            places = (builder.add(first, builder.mul(apart, apart.type(n))) for n in range(LANES))
            return [_address(context, builder, kind, array, place) for place in places]

        def part(row: Any, number: int, size: int) -> Any:
            kind = ir.VectorType(ir.FloatType(), size)
            return builder.gep(builder.bitcast(row, kind.as_pointer()), [_INDEX(number)])

        given, taken = rows(source, *arguments[:3]), rows(out, *arguments[3:])
        for four, eight in product(range(4), range(2)):
            fours = [builder.load(part(row, four, 4), align=4) for row in given[8 * eight :][:8]]
            for value, row in zip(_turned(builder, fours), taken[4 * four :], strict=False):
                builder.store(value, part(row, eight, 8), align=4)

    signature = types.void(source, types.intp, types.intp, out, types.intp, types.intp)
    return (signature, generate) if _are_plain(source, out) else None


@intrinsic
def _lane(_: Any, value: Any, at: Any) -> Any:
    return types.float32(_LANES, types.intp), lambda _, builder, __, on: builder.extract_element(
        *on
    )


def _masked(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    full_name = f"llvm.masked.{name}.v{LANES}f32.p0"
    return builder.call(get_or_insert_function(builder.module, kind, full_name), arguments)


def _first_lanes(builder: Any, count: Any) -> Any:
    kind = ir.VectorType(_INDEX, LANES)
    counts = builder.insert_element(kind(ir.Undefined), builder.trunc(count, _INDEX), _INDEX(0))
    counts = _shuffled(builder, counts, counts, [0] * LANES)
    return builder.icmp_signed("<", kind(list(range(LANES))), counts)


@intrinsic
def _load_first(_: Any, array: Any, at: Any, count: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, array, *arguments[:2])
        mask = _first_lanes(builder, arguments[2])
        return _masked(builder, "load", _VECTOR, [address, _INDEX(4), mask, _VECTOR(None)])

    return _LANES(array, types.intp, types.intp), generate


@intrinsic
def _store_first(_: Any, array: Any, at: Any, count: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, *arguments[:2])
        mask = _first_lanes(builder, arguments[2])
        _masked(builder, "store", ir.VoidType(), [arguments[3], address, _INDEX(4), mask])

    return types.void(array, types.intp, types.intp, _LANES), generate


@inlined
def load_some(array: NDArray[np.float32], at: int, count: int) -> Lanes:
    """At most `count` values, and zeros after them: for the end of a row."""
    return load(array, at) if count >= LANES else _load_first(array, at, count)


@inlined
def store_some(array: NDArray[np.float32], at: int, count: int, value: Lanes) -> None:
    if count >= LANES:
        store(array, at, value)
    else:
        _store_first(array, at, count, value)


@inlined
def greater(one: Lanes, other: Lanes) -> Lanes:
    """With a NaN it is `one`."""
    return if_less(one, other, other, one)


@inlined
def lesser(one: Lanes, other: Lanes) -> Lanes:
    """With a NaN it is `one`."""
    return if_less(other, one, other, one)


@inlined
def summed(value: Lanes) -> float:
    total = np.float32(0)
    for lane in range(LANES):
        total += _lane(value, lane)
    return float(total)
