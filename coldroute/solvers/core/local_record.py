"""Records on a kernel's stack. Once its callees are inlined, their fields live in registers."""

from collections.abc import Callable
from typing import Any, cast

import numba
import numpy as np
from numba.core import cgutils
from numba.extending import intrinsic

Record = Any
"""One element of a structured array. In a kernel its fields are attributes."""


def local_record(fields: list[tuple[str, str]]) -> Callable[[], Record]:
    """Return a function that gives a kernel a zeroed record. Its caller must not return that."""
    record_type = numba.from_dtype(np.dtype(fields, align=True))

    def allocate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, context.get_data_type(record_type), zfill=True)

    return cast(Callable[[], Record], intrinsic(lambda typing_context: (record_type(), allocate)))
