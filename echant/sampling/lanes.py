"""Row operations on whole vector registers.

LLVM's own vectoriser unrolls to 32 doubles and leaves shorter rows, the usual ones here, to a scalar loop. These
operations state the vectors; on a processor without them LLVM splits them, and each lane rounds as a scalar would.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from echant.jit import Floats

LANES = 8
SMALL = 1024  # In fewer cells, finding the address costs more than it saves.


def aligned_rows(rows: int, width: int) -> Floats:
    """Zeros whose rows are padded to whole registers and, unless they are few, start on a cache line."""
    width = -(-max(width, 1) // LANES) * LANES
    if rows * width < SMALL:
        return np.zeros((rows, width))
    memory = np.zeros(rows * width + LANES)
    start = -memory.ctypes.data // memory.itemsize % LANES
    return memory[start : start + rows * width].reshape(rows, width)


@intrinsic
def add_multiple(_typing: Any, target: Any, row: Any, factor: Any, source: Any, origin: Any) -> Any:
    """target[row] += factor * source[origin], for arrays made by `aligned_rows`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector, index = ir.VectorType(ir.DoubleType(), LANES), ir.IntType(32)
        into, taken = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in (0, 3))
        width = builder.extract_value(into.shape, 1)
        first = builder.insert_element(ir.Constant(vector, None), arguments[2], index(0))
        factors = builder.shuffle_vector(first, first, ir.Constant(ir.VectorType(index, LANES), None))
        with cgutils.for_range_slice(builder, width.type(0), width, width.type(LANES)) as (j, _):
            y, x = (
                builder.bitcast(builder.gep(array.data, [builder.add(builder.mul(i, width), j)]), vector.as_pointer())
                for array, i in ((into, arguments[1]), (taken, arguments[4]))
            )
            product = builder.fmul(factors, builder.load(x, align=8))
            builder.store(builder.fadd(builder.load(y, align=8), product), y, align=8)

    return types.void(target, types.intp, types.float64, source, types.intp), generate
