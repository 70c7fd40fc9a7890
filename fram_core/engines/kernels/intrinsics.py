"""Two processor instructions for which Numba has no word. Only kernels can call them."""

from typing import Any

from llvmlite import ir
from numba import extending, types

# Its own annotations expect the typing context from the caller, although Numba supplies it.
intrinsic: Any = extending.intrinsic


@intrinsic
def fetch_line(_typing: Any, address: Any) -> Any:
    """Start loading the cache line at an integer address, without waiting; any address is safe."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> None:
        pointer, word = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        read, into_level_two, data = word(0), word(2), word(1)
        builder.call(
            prefetch, [builder.inttoptr(arguments[0], pointer), read, into_level_two, data]
        )

    return types.void(types.intp), generate


@intrinsic
def read_afresh(_typing: Any, counter: Any) -> Any:
    """Read ``counter[0]`` of an int64 array from memory, even in a loop that never writes it."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        array = context.make_array(counter)(context, builder, arguments[0])
        return builder.load_atomic(array.data, "acquire", 8, typ=ir.IntType(64))

    return types.int64(counter), generate
