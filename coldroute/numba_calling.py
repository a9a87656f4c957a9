"""Shortens compilation and calls, by changing how one compiled function calls another.

Left alone, numba passes a tuple of arrays as seven words for each array, and compiles a routine
anew for each width of integer and each kind of caller. Here a large tuple is passed as one pointer,
and a routine is compiled once. This uses numba's internals, as `numba_linking` does.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numba
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.imputils import lower_getattr_generic
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.core.types.containers import BaseNamedTuple
from numba.core.types.misc import unliteral
from numba.core.typing import templates
from numba.extending import lower_cast, register_model

_NARROW_INTEGERS = types.int32, types.uint32, types.uint16


class _Reference(types.Type):
    """A pointer to a named tuple that some caller holds.

    LLVM sees only bytes, as the tuple's type would be spelt out at every use.
    """

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"{target.instance_class.__name__}Reference{target._code}")

    @cached_property
    def layout(self) -> tuple[int, list[int]]:
        """The tuple's size, and its fields' offsets."""
        context = cpu_target.target_context
        struct, fields = context.get_value_type(self.target), range(len(self.target))
        offsets = [struct.get_element_offset(context.target_data, field) for field in fields]
        return struct.get_abi_size(context.target_data), offsets

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other is self.target else None


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        super().__init__(manager, reference, cgutils.voidptr_t)

    def from_argument(self, builder: Any, pointer: Any) -> Any:
        """Tell LLVM that the tuple cannot change, so that it may keep its fields in registers."""
        pointer.add_attribute("noalias")
        pointer.attributes.dereferenceable, pointer.attributes.align = self.fe_type.layout[0], 8
        return pointer


def _passed_as(kind: Any) -> Any:
    if hasattr(getattr(kind, "instance_class", None), "is_passed_by_reference"):
        return _Reference(kind)
    return kind


@templates.infer_getattr
class _Fields(templates.AttributeTemplate):  # type: ignore[misc]
    key = _Reference

    def generic_resolve(self, reference: _Reference, name: str) -> Any:
        return _passed_as(reference.target[reference.target.fields.index(name)])


@lower_getattr_generic(_Reference)  # type: ignore[untyped-decorator]
def _field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field, kind = (
        builder.gep(pointer, [cgutils.intp_t(reference.layout[1][index])]),
        reference.target[index],
    )
    if isinstance(_passed_as(kind), _Reference):
        return field
    return builder.load(builder.bitcast(field, context.get_value_type(kind).as_pointer()))


@lower_cast(BaseNamedTuple, _Reference)  # type: ignore[untyped-decorator]
def _refer(context: Any, builder: Any, source: Any, reference: _Reference, value: Any) -> Any:
    return builder.bitcast(cgutils.alloca_once_value(builder, value), cgutils.voidptr_t)


def register_routine(function: Callable[..., Any], options: dict[str, Any], kernel: Any) -> None:
    """Let compiled code call a function, as numba's `register_jitable` does.

    If it has been made a `kernel`, compiled code that calls that gets the routine instead.
    """
    compiled = numba.njit(no_cpython_wrapper=True, **options)(function)
    overload = templates.make_overload_template(function, function, options, False, "never")

    def widened(kind: Any) -> Any:
        kind = unliteral(kind)
        return types.int64 if kind in _NARROW_INTEGERS else _passed_as(kind)

    class Template(overload):  # type: ignore[misc, valid-type]
        def _get_impl(self, arguments: Any, keywords: Any) -> Any:
            return compiled, tuple(map(widened, arguments))

    templates.infer_global(function, types.Function(Template))
    if kernel is not None:
        as_routine = {"_numba_type_": types.Function(Template)}
        kernel.__class__ = type("Kernel", (type(kernel),), as_routine)
