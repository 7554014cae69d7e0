"""Operations on many bytes at once, for compiled code. LLVM turns them into each processor's vector instructions.

None checks its bounds: the caller leaves room.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_BYTE = ir.IntType(8)
_WORD = ir.IntType(64)


def _pointer(context: Any, builder: Any, kind: Any, array: Any, at: Any, length: int) -> Any:
    """To `length` bytes of an array, from `at` on."""
    first = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(first, [at]), ir.VectorType(_BYTE, length).as_pointer())


def _comparison(operator: str) -> Any:
    def declare(typing: Any, data: Any, at: Any, byte: Any) -> Any:
        def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            array, start, value = arguments
            block = builder.load(_pointer(context, builder, data, array, start, 64), align=1)
            one = builder.insert_element(ir.Constant(block.type, None), builder.trunc(value, _BYTE), _WORD(0))
            repeated = builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(ir.IntType(32), 64), None))
            return builder.bitcast(builder.icmp_unsigned(operator, block, repeated), _WORD)

        return types.uint64(data, types.int64, types.int64), build

    return intrinsic(declare)


# Of the 64 bytes of `data` from `at` on, a bit for each that equals `byte`, or is below it; the first is the lowest.
bytes_equal = _comparison("==")
bytes_below = _comparison("<")


def _lowest_bit(typing: Any, bits: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(0))

    return types.int64(types.uint64), build


def _copy_16(typing: Any, source: Any, at: Any, target: Any, to: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        block = builder.load(_pointer(context, builder, source, arguments[0], arguments[1], 16), align=1)
        builder.store(block, _pointer(context, builder, target, arguments[2], arguments[3], 16), align=1)

    return types.void(source, types.int64, target, types.int64), build


lowest_bit: Any = intrinsic(_lowest_bit)  # the position of the lowest bit that is set
copy_16: Any = intrinsic(_copy_16)  # from `source` at `at`, into `target` at `to`
