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


def _sum_slices(_: Any, out: Any, at: Any, source: Any, offset: Any, starts: Any, weights: Any, count: Any) -> Any:
    """In compiled code, for C-ordered arrays of float32 and with no check of bounds:

    out.flat[at:][:BLOCK] = sum(weights[k] * source.flat[offset + starts[k]:][:BLOCK] for k in range(count))
    """
    signature = types.void(out, types.intp, source, types.intp, starts, weights, types.intp)

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        vector, lanes = ir.VectorType(ir.FloatType(), BLOCK), ir.VectorType(ir.IntType(32), BLOCK)

        def element(argument: int, index: Any) -> Any:
            array = context.make_array(signature.args[argument])(context, builder, values[argument])
            return builder.gep(array.data, [index])

        total = cgutils.alloca_once(builder, vector)
        builder.store(ir.Constant(vector, None), total)
        with cgutils.for_range(builder, values[6]) as loop:
            start = builder.add(values[3], builder.load(element(4, loop.index)))
            block = builder.load(builder.bitcast(element(2, start), vector.as_pointer()), align=4)
            weight = builder.load(element(5, loop.index))
            first = builder.insert_element(ir.Constant(vector, None), weight, ir.IntType(32)(0))
            weighted = builder.fmul(builder.shuffle_vector(first, first, lanes(None)), block, flags=["contract"])
            builder.store(builder.fadd(builder.load(total), weighted, flags=["contract"]), total)
        builder.store(builder.load(total), builder.bitcast(element(0, values[1]), vector.as_pointer()), align=4)

    return signature, generate


sum_slices: Any = intrinsic(_sum_slices)
