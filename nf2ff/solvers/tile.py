"""The inner tile of a matrix product, written as LLVM vector instructions.

For the few particles of an asynchronous block, BLAS spends most of its time repacking the matrix,
and compiled loops spend much of theirs adding up vector lanes. This does neither.
"""

from itertools import chain
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, codegen, config
from numba.extending import intrinsic

# These are the features that numba compiles for and keys its cache on.
_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
#: The rows of a tile: the swarm's default block.
PARTICLES = 8
#: The values in one of the processor's vector registers.
WIDTH = 16 if "+avx512f" in _FEATURES else 8
#: A tile's columns.
LANES = 3 * WIDTH
#: The particles whose sums fit in the processor's registers at one time.
AT_ONCE = WIDTH // 2


@intrinsic
def multiply(_: Any, x: Any, panel: Any, tile: Any, first: Any) -> Any:
    """tile = x[:, first:] @ panel[first:], for C-ordered float32 arrays.

    The shapes are (PARTICLES, K), (K, LANES) and (PARTICLES, LANES); nothing checks them.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        x, panel, tile = (context.make_array(signature.args[i])(context, builder, arguments[i]) for i in range(3))
        vector = ir.VectorType(ir.FloatType(), WIDTH)
        depth = builder.extract_value(x.shape, 1)
        number = depth.type

        def row(array: Any, index: Any) -> list[Any]:
            """Pointers to its vectors."""
            start = builder.bitcast(builder.gep(array.data, [builder.mul(index, number(LANES))]), vector.as_pointer())
            return [builder.gep(start, [number(i)]) for i in range(LANES // WIDTH)]

        def spread(value: Any) -> Any:
            lane = builder.insert_element(vector(ir.Undefined), value, ir.IntType(32)(0))
            return builder.shuffle_vector(lane, lane, ir.VectorType(ir.IntType(32), WIDTH)(None))

        for first in range(0, PARTICLES, AT_ONCE):
            rows = [row(tile, number(first + i)) for i in range(AT_ONCE)]
            sums = [[cgutils.alloca_once_value(builder, vector(None)) for _ in pointers] for pointers in rows]
            with cgutils.for_range(builder, depth, start=arguments[3]) as loop:
                columns = [builder.load(pointer, align=4) for pointer in row(panel, loop.index)]
                for i, totals in enumerate(sums, first):
                    index = builder.add(builder.mul(depth, number(i)), loop.index)
                    value = spread(builder.load(builder.gep(x.data, [index])))
                    for column, total in zip(columns, totals, strict=True):
                        product = builder.fmul(value, column, flags=["contract"])
                        builder.store(builder.fadd(builder.load(total), product, flags=["contract"]), total)
            for pointer, total in zip(chain(*rows), chain(*sums), strict=True):
                builder.store(builder.load(total), pointer, align=4)

    return types.void(x, panel, tile, types.intp), generate
