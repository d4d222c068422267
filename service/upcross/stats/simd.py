"""Four numbers at a time, in portable LLVM.

Numba vectorises a table look-up as a gather, which takes several times as long as one plain load for each row.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_FOUR = ir.VectorType(ir.DoubleType(), 4)


def _address(context: Any, builder: Any, array_type: Any, array: Any, index: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [index]), _FOUR.as_pointer())


def _blend_four(_typing: Any, out: Any, at: Any, table: Any, low: Any, high: Any, share: Any) -> Any:
    """out[at : at + 4] = table[low : low + 4], moved by `share` of the way to table[high : high + 4].

    Both arrays are contiguous float64, and are indexed as if flat, without bounds checks.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        start, end = (
            builder.load(_address(context, builder, table, values[2], index), align=8) for index in values[3:5]
        )
        shares = builder.insert_element(_FOUR(None), values[5], ir.IntType(32)(0))
        shares = builder.shuffle_vector(shares, shares, ir.VectorType(ir.IntType(32), 4)(None))
        blend = builder.fadd(start, builder.fmul(shares, builder.fsub(end, start)))
        builder.store(blend, _address(context, builder, out, values[0], values[1]), align=8)
        return context.get_dummy_value()

    return types.void(out, types.int64, table, types.int64, types.int64, types.float64), generate


def _copy_four(_typing: Any, out: Any, at: Any, table: Any, start: Any) -> Any:
    """out[at : at + 4] = table[start : start + 4], on the same terms."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        four = builder.load(_address(context, builder, table, values[2], values[3]), align=8)
        builder.store(four, _address(context, builder, out, values[0], values[1]), align=8)
        return context.get_dummy_value()

    return types.void(out, types.int64, table, types.int64), generate


blend_four: Any = intrinsic(_blend_four)
copy_four: Any = intrinsic(_copy_four)
