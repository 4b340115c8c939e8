"""Nested tuples of arrays behind one address, so that C code can hand them to a kernel."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from riverfit.models.compiled import kernel


@kernel
def pin(value: Any) -> np.ndarray:
    """Memory that describes `value`. It does not own the arrays: the caller keeps them alive."""
    memory = np.zeros(_words(value), np.int64)
    _write(value, memory.ctypes.data)
    return memory


@intrinsic
def unpin(_: Any, pointer: Any) -> Any:
    """The value behind a `CPointer` of its type. Its arrays are not counted, so threads do not contend for them."""
    kind = pointer.dtype
    return kind(pointer), lambda context, builder, _, given: context.unpack_value(builder, kind, given[0])


@intrinsic
def call_native(_: Any, function: Any, data: Any, vector: Any, gradient: Any) -> Any:
    """Call a `double function(data, double *, double *)` at an address, with two contiguous arrays."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kinds = zip(given[2:], signature.args[2:], strict=True)
        arrays = [context.make_array(kind)(context, builder, value).data for value, kind in kinds]
        arguments = [builder.inttoptr(given[1], arrays[0].type), *arrays]
        kind = ir.FunctionType(ir.DoubleType(), [argument.type for argument in arguments])
        return builder.call(builder.inttoptr(given[0], kind.as_pointer()), arguments)

    return types.float64(function, data, vector, gradient), emit


@intrinsic
def _words(_: Any, value: Any) -> Any:
    def emit(context: Any, *_: Any) -> Any:
        return context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(value)) // 8 + 1)

    return types.intp(value), emit


@intrinsic
def _write(_: Any, value: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        place = builder.inttoptr(given[1], context.get_data_type(value).as_pointer())
        context.pack_value(builder, value, _unowned(context, builder, value, given[0]), place)
        return context.get_dummy_value()

    return types.none(value, address), emit


def _unowned(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        array.meminfo, array.parent = array.meminfo.type(None), array.parent.type(None)
        return array._getvalue()
    for place, part in enumerate(kind if isinstance(kind, types.BaseTuple) else ()):
        value = builder.insert_value(
            value, _unowned(context, builder, part, builder.extract_value(value, place)), place
        )
    return value
