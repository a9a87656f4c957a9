"""What kernels need and numba lacks: records on the stack, copying them, and prefetching."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

Record = Any
"""One element of a structured array. In a kernel its fields are attributes."""


def local_record(fields: list[tuple[str, str]]) -> Callable[[], Record]:
    """Return a function that gives a kernel a zeroed record, which it must not return.

    Once the kernel's callees are inlined, the record's fields live in registers.
    """
    record_type = numba.from_dtype(np.dtype(fields, align=True))

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(record_type), zfill=True)

    return cast(Callable[[], Record], intrinsic(lambda typing_context: (record_type(), allocate)))


@intrinsic  # type: ignore[untyped-decorator]
def assign(typing_context: Any, target: Any, source: Any) -> Any:
    """Copy every field of a record to another of its type."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        cgutils.raw_memcpy(builder, *arguments, cgutils.intp_t(1), target.size)

    return numba.void(target, target), generate


@intrinsic  # type: ignore[untyped-decorator]
def prefetch(typing_context: Any, matrix: Any, row: Any, column: Any) -> Any:
    """Start to load an element into the cache, without waiting. It need not exist."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(matrix)(context, builder, arguments[0])
        element = cgutils.get_item_pointer(context, builder, matrix, array, arguments[1:])
        # For reading, to be kept in every level of the cache, as data.
        operands = [builder.bitcast(element, cgutils.voidptr_t), *map(cgutils.int32_t, (0, 3, 1))]
        kind = cgutils.ir.FunctionType(
            cgutils.ir.VoidType(), [operand.type for operand in operands]
        )
        builder.call(
            cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), operands
        )

    return numba.void(matrix, numba.intp, numba.intp), generate
