"""A `repr` for result classes that stays short however large the result is."""

import dataclasses
import datetime as dt
from collections.abc import Mapping
from typing import Any

_MAX_FIELD_WIDTH = 100
_MAX_ITEMS = 6


def short_repr(self: Any) -> str:
    """Show a dataclass's fields, with a count or a class name in place of each long one."""
    names = (field.name for field in dataclasses.fields(self) if field.repr)
    shown = (f"{name}={_shortened(getattr(self, name))}" for name in names)
    return f"{type(self).__name__}({', '.join(shown)})"


def _shortened(value: object) -> str:
    if isinstance(value, dt.datetime):
        return value.isoformat(timespec="seconds")
    if isinstance(value, dt.date):
        return value.isoformat()
    if isinstance(value, float):
        return repr(round(float(value), 6 if abs(value) < 180 else 2))  # degrees keep their digits
    if isinstance(value, tuple) and hasattr(value, "_asdict"):
        shown = (f"{name}={_shortened(each)}" for name, each in value._asdict().items())
        return f"{type(value).__name__}({', '.join(shown)})"
    if isinstance(value, tuple | list | Mapping) and (
        len(value) > _MAX_ITEMS or len(repr(value)) > _MAX_FIELD_WIDTH
    ):
        return f"<{len(value):,} item{'s' * (len(value) > 1)}>"
    if dataclasses.is_dataclass(value) and len(repr(value)) > _MAX_FIELD_WIDTH:
        return f"{type(value).__name__}(...)"
    return repr(value)
