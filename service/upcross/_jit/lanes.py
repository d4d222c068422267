"""Several numbers at a time inside a kernel, in portable LLVM: one instruction with AVX-512, and two with AVX2.

Numba vectorises only simple loops, and visits scattered places in a table by gathers, which take several times as
long as one plain load for each row. Lanes add, multiply and compare with the usual operators, also with a single
number, and round as single numbers do. Every array here is contiguous, and indexed as if flat, without bounds checks.
"""

import operator
from collections.abc import Callable
from typing import Any, Final

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from upcross.arrays import Array

LANES: Final = 8
REGISTER_BYTES: Final = 64  # which as many doubles fill, or twice as many singles
Lanes = Any
"""How a kernel annotates them. They exist only in compiled code."""

_INDEX = ir.IntType(32)
_ARITHMETIC = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}
_COMPARISONS = {operator.lt: "<", operator.le: "<=", operator.gt: ">"}


def aligned(values: Array, precision: type) -> Array:
    """A copy that begins on a cache line, so that no load of lanes takes two."""
    size = values.size * np.dtype(precision).itemsize
    room = np.empty(size + REGISTER_BYTES, np.uint8)
    start = -room.ctypes.data % REGISTER_BYTES
    copy: Array = room[start : start + size].view(precision).reshape(values.shape)
    copy[:] = values
    return copy


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.count = 2 * LANES if dtype == types.float32 else LANES
        super().__init__(f"lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.count))  # type: ignore[no-untyped-call]


_DOUBLES = _LanesType(types.float64)
_MASK = _LanesType(types.boolean)


def _intrinsic(typer: Callable[..., Any]) -> Any:
    return intrinsic(typer)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any, *, count: int = 0) -> Any:
    """Of one element, or of `count` from there on."""
    address = builder.gep(context.make_array(array_type)(context, builder, array).data, [index])
    element = context.get_data_type(array_type.dtype)
    return builder.bitcast(address, ir.VectorType(element, count).as_pointer()) if count else address


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(order))


def _spread(context: Any, builder: Any, value: Any, given: Any, wanted: _LanesType) -> Any:
    """Lanes as they are, and a single number in every lane."""
    if isinstance(given, _LanesType):
        return value
    number = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(context.get_value_type(wanted)(None), number, _INDEX(0))
    return _shuffle(builder, first, first, [0] * wanted.count)


def _lanes_among(*kinds: Any) -> Any:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


def _define(operation: Any, generate: Callable[[Any, Any, Any, _LanesType], Any], *, result: Any = None) -> None:
    def typer(left: Any, right: Any) -> Any:
        kind = _lanes_among(left, right)
        return None if kind is None else result or kind

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _lanes_among(*signature.args)
        left, right = (_spread(context, builder, *pair, kind) for pair in zip(values, signature.args, strict=True))
        return generate(builder, left, right, kind)

    type_callable(operation)(lambda _context: typer)
    for operands in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(operation, *operands)(lower)


def _define_arithmetic(operation: Any, instruction: str) -> None:
    def generate(builder: Any, left: Any, right: Any, kind: _LanesType) -> Any:
        of_whole_numbers = isinstance(kind.dtype, types.Integer)
        return getattr(builder, instruction.removeprefix("f") if of_whole_numbers else instruction)(left, right)

    _define(operation, generate)


def _define_comparison(operation: Any, sign: str) -> None:
    _define(operation, lambda builder, left, right, _: builder.fcmp_ordered(sign, left, right), result=_MASK)


for _operation, _instruction in _ARITHMETIC.items():
    _define_arithmetic(_operation, _instruction)
for _operation, _sign in _COMPARISONS.items():
    _define_comparison(_operation, _sign)
_define(operator.or_, lambda builder, left, right, _: builder.or_(left, right))


def _call(builder: Any, name: str, kind: _LanesType, *values: Any) -> Any:
    vector = values[0].type
    function_type = ir.FunctionType(vector, [vector] * len(values))
    name = f"llvm.{name}.v{kind.count}f{kind.dtype.bitwidth}"
    return builder.call(cgutils.get_or_insert_function(builder.module, function_type, name), values)


@_intrinsic
def floor(_typing: Any, x: Any) -> Any:
    return x(x), lambda _context, builder, _signature, values: _call(builder, "floor", x, *values)


@_intrinsic
def sqrt(_typing: Any, x: Any) -> Any:
    return x(x), lambda _context, builder, _signature, values: _call(builder, "sqrt", x, *values)


@_intrinsic
def add_product(_typing: Any, total: Any, factor: Any, x: Any) -> Any:
    """total + factor * x for a single `factor`, rounded once where the processor can."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return _call(builder, "fmuladd", x, _spread(context, builder, values[1], factor, x), values[2], values[0])

    return x(total, factor, x), generate


@_intrinsic
def where(_typing: Any, mask: Any, chosen: Any, otherwise: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        first = _spread(context, builder, values[1], chosen, _DOUBLES)
        return builder.select(values[0], first, _spread(context, builder, values[2], otherwise, _DOUBLES))

    return _DOUBLES(mask, chosen, otherwise), generate


@_intrinsic
def as_bits(_typing: Any, mask: Any) -> Any:
    """A number from 0 to 255, in which lane k is worth 2^k."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(mask), generate


@_intrinsic
def load(_typing: Any, array: Any, at: Any) -> Any:
    kind = _LanesType(array.dtype)

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values, count=kind.count), align=1)

    return kind(array, types.int64), generate


@_intrinsic
def store(_typing: Any, array: Any, at: Any, lanes: Any) -> Any:
    """Into an array of integers, floats are rounded towards zero."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        address = _address(context, builder, array, *values[:2], count=lanes.count)
        value = values[2]
        if array.dtype != lanes.dtype:
            value = builder.fptosi(value, ir.VectorType(context.get_data_type(array.dtype), lanes.count))
        builder.store(value, address, align=1)

    return types.void(array, types.int64, lanes), generate


def _places(context: Any, builder: Any, places_type: Any, places: Any, at: Any) -> list[Any]:
    """places[at : at + LANES], each by a load of its own."""
    addresses = (_address(context, builder, places_type, places, builder.add(at, at.type(k))) for k in range(LANES))
    return [builder.zext(builder.load(address), at.type) for address in addresses]


def _taker(width: int) -> Any:
    """A function of (table, places, at) that gives `width` lanes: the numbers at each of those places, and after it."""

    def take(_typing: Any, table: Any, places: Any, at: Any) -> Any:
        kind = _LanesType(table.dtype)
        result = kind if width == 1 else types.UniTuple(kind, width)

        def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
            runs = [
                builder.load(_address(context, builder, table, values[0], place, count=width), align=1)
                for place in _places(context, builder, places, *values[1:])
            ]
            columns = _transposed(builder, runs, width)
            return columns[0] if width == 1 else context.make_tuple(builder, result, columns)

        return result(table, places, types.int64), generate

    return _intrinsic(take)


def _transposed(builder: Any, runs: list[Any], width: int) -> list[Any]:
    """From `LANES` vectors of `width` numbers to `width` vectors of `LANES`."""
    while len(runs) > width:
        joined = list(range(2 * runs[0].type.count))
        runs = [_shuffle(builder, *pair, joined) for pair in zip(runs[::2], runs[1::2], strict=True)]
    for _ in range(width.bit_length() - 1):
        pairs = list(zip(runs[::2], runs[1::2], strict=True))
        runs = [_shuffle(builder, *pair, list(range(odd, 2 * LANES, 2))) for odd in (0, 1) for pair in pairs]
    return runs


take = _taker(1)
take_two = _taker(2)
take_four = _taker(4)


@_intrinsic
def put(_typing: Any, array: Any, places: Any, at: Any, lanes: Any) -> Any:
    """array[places[at + k]] = lane k."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> None:
        for k, place in enumerate(_places(context, builder, places, *values[1:3])):
            address = _address(context, builder, array, values[0], place)
            builder.store(builder.extract_element(values[3], _INDEX(k)), address)

    return types.void(array, places, types.int64, lanes), generate
