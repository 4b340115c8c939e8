"""Nested tuples of arrays behind one C pointer, so that foreign code, such as the sampler, can hand them to a kernel.

These are numba intrinsics: each `emit` writes LLVM IR.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from riverfit.models.compiled import kernel


@kernel
def pin(value: Any) -> np.ndarray:
    """Memory that describes `value`. It does not own the arrays: the caller keeps them alive."""
    memory = np.zeros(_size_in_words(value), np.int64)
    _write(value, memory.ctypes.data)
    return memory


@intrinsic
def unpin(_: Any, pointer: Any) -> Any:
    """The value behind a `CPointer` of its type. Its arrays have no reference count, for threads to contend for."""
    kind = pointer.dtype
    return kind(pointer), lambda context, builder, _, args: context.unpack_value(builder, kind, args[0])


@intrinsic
def call_native(_: Any, function: Any, data: Any, vector: Any, gradient: Any) -> Any:
    """Call a `double function(data, double *, double *)` at an address, with two contiguous arrays."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kinds = zip(args[2:], signature.args[2:], strict=True)
        arrays = [context.make_array(kind)(context, builder, value).data for value, kind in kinds]
        arguments = [builder.inttoptr(args[1], arrays[0].type), *arrays]
        kind = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), arguments)

    return types.float64(function, data, vector, gradient), emit


@intrinsic
def _size_in_words(_: Any, value: Any) -> Any:
    def emit(context: Any, *_: Any) -> Any:
        return context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(value)) // 8 + 1)

    return types.intp(value), emit


@intrinsic
def _write(_: Any, value: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        position = builder.inttoptr(args[1], context.get_data_type(value).as_pointer())
        context.pack_value(builder, value, _unowned(context, builder, value, args[0]), position)
        return context.get_dummy_value()

    return types.none(value, address), emit


def _unowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    """The value with the reference count and the Python parent of each of its arrays set to null."""
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
        return array._getvalue()
    for position, part in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        value = builder.insert_value(
            value, _unowned(context, builder, part, builder.extract_value(value, position)), position
        )
    return value
