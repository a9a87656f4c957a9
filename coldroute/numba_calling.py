"""Shortens compilation and calls, by changing how one compiled function calls another.

Left alone, numba passes a tuple of arrays as seven words for each array, and compiles a routine
anew for each width of integer and each kind of caller. Here a large tuple is passed as one pointer,
and a routine is compiled once. This uses numba's internals, as `numba_linking` does.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.core import cgutils, types
from numba.core.datamodel import models
from numba.core.imputils import lower_getattr_generic
from numba.core.typing import templates
from numba.extending import lower_cast, register_model

_NARROW_INTEGERS = types.int32, types.uint32, types.uint16


class _Reference(types.Type):  # type: ignore[misc]
    """A pointer to a named tuple that some caller holds."""

    def __init__(self, target: Any) -> None:
        self.target = target
        super().__init__(f"&{target.instance_class.__name__}#{target._code}")

    @property
    def key(self) -> Any:
        return self.target

    @property
    def mangling_args(self) -> Any:
        return "Reference", (self.target._code,)

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return numba.core.typeconv.Conversion.safe if other == self.target else None


@register_model(_Reference)
class _ReferenceModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, reference: _Reference) -> None:
        self._target = manager.lookup(reference.target).get_value_type()
        super().__init__(manager, reference, self._target.as_pointer())

    def from_argument(self, builder: Any, pointer: Any) -> Any:
        """Tell LLVM that the tuple cannot change, so that it may keep its fields in registers."""
        pointer.add_attribute("noalias")
        target_data = numba.core.registry.cpu_target.target_context.target_data
        pointer.attributes.dereferenceable = self._target.get_abi_size(target_data)
        pointer.attributes.align = 8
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


@lower_getattr_generic(_Reference)
def _field(context: Any, builder: Any, reference: _Reference, pointer: Any, name: str) -> Any:
    index = reference.target.fields.index(name)
    field = cgutils.gep_inbounds(builder, pointer, 0, index)
    is_nested = isinstance(_passed_as(reference.target[index]), _Reference)
    return field if is_nested else builder.load(field)


@lower_cast(types.BaseNamedTuple, _Reference)
def _refer(context: Any, builder: Any, source: Any, reference: _Reference, value: Any) -> Any:
    return cgutils.alloca_once_value(builder, value)


def register_routine(function: Callable[..., Any], options: dict[str, Any], kernel: Any) -> None:
    """Let compiled code call a function, as numba's `register_jitable` does.

    If it has been made a `kernel`, compiled code that calls that gets the routine instead.
    """
    compiled = numba.njit(no_cpython_wrapper=True, **options)(function)
    overload = templates.make_overload_template(function, function, options, False, "never")

    def widened(kind: Any) -> Any:
        kind = types.unliteral(kind)
        return types.int64 if kind in _NARROW_INTEGERS else _passed_as(kind)

    class Template(overload):  # type: ignore[misc, valid-type]
        def _get_impl(self, arguments: Any, keywords: Any) -> Any:
            return compiled, tuple(map(widened, arguments))

    templates.infer_global(function, types.Function(Template))
    if kernel is not None:
        as_routine = {"_numba_type_": types.Function(Template)}
        kernel.__class__ = type("Kernel", (type(kernel),), as_routine)
