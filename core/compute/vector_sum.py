"""The one operation in which growth and the engine spend most of their time, spelled out for the compiler.

A plain loop stores the sum to memory after each slice, and finishes each slice one value at a time. Here the sum stays
in registers. LLVM fits the vectors below to whatever processor it runs on.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BLOCK = 48
# LLVM takes a vector apart at every turn of a loop, unless its length is a power of 2.
_LANES = 16


def _sum_slices(_: Any, out: Any, at: Any, source: Any, offset: Any, starts: Any, weights: Any, count: Any) -> Any:
    """In compiled code, for C-ordered arrays of float32 and with no check of bounds:

    out.flat[at:][:BLOCK] = sum(weights[k] * source.flat[offset + starts[k]:][:BLOCK] for k in range(count))
    """
    signature = types.void(out, types.intp, source, types.intp, starts, weights, types.intp)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        vector, lanes = ir.VectorType(ir.FloatType(), _LANES), ir.VectorType(ir.IntType(32), _LANES)

        def element(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            return builder.gep(array.data, [index])

        def vector_at(argument: int, start: Any, more: int) -> Any:
            return builder.bitcast(element(argument, builder.add(start, start.type(more))), vector.as_pointer())

        totals = {more: cgutils.alloca_once_value(builder, vector(None)) for more in range(0, BLOCK, _LANES)}
        with cgutils.for_range(builder, values[6]) as loop:
            start = builder.add(values[3], builder.load(element(4, loop.index)))
            first = builder.insert_element(vector(None), builder.load(element(5, loop.index)), ir.IntType(32)(0))
            weight = builder.shuffle_vector(first, first, lanes(None))
            for more, total in totals.items():
                weighted = builder.fmul(weight, builder.load(vector_at(2, start, more), align=4), flags=["contract"])
                builder.store(builder.fadd(builder.load(total), weighted, flags=["contract"]), total)
        for more, total in totals.items():
            builder.store(builder.load(total), vector_at(0, values[1], more), align=4)

    return signature, generate


sum_slices: Any = intrinsic(_sum_slices)
