"""Names arguments and commands in messages as the caller would type them.

A message says `time_limit_s` to a Python program, and --time-limit on the command line.
"""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

_FLAGS = {
    "columns": "--column",
    "duration": "--for",
    "slice_time_s": "--slice-time",
    "time_limit_s": "--time-limit",
    "timeout_s": "--timeout",
}
"""The flags that are not simply the argument's name with hyphens."""
_NEGATIVE_FLAGS = {"day_first": "--month-first", "decimal_comma": "--decimal-point"}
_COMMANDS = {"export_run": "export"}

_on_command_line = False  # Not a context variable: the server's threads must see it too.


@contextmanager
def command_line_names() -> Iterator[None]:
    """Make the messages inside this block name flags and commands."""
    global _on_command_line
    before, _on_command_line = _on_command_line, True
    try:
        yield
    finally:
        _on_command_line = before


def argument(name: str, value: object = None, *, flag: str | None = None) -> str:
    """Name an argument of a public function, with an example `value` if there is one.

    `flag` is its flag, where that differs from one command to another.
    """
    if _on_command_line:
        return _as_flag(name, value, flag)
    return f"`{name}`" if value is None else f"`{name}={value!r}`"


def command(function: str, *values: object, **arguments: object) -> str:
    """Spell out a call of a public function, for the user to run."""
    if _on_command_line:
        name = _COMMANDS.get(function, function).replace("_", " ")
        flags = (_as_flag(key, value) for key, value in arguments.items())
        return " ".join(["coldroute", name, *map(_as_word, values), *flags])
    keywords = (f"{key}={value!r}" for key, value in arguments.items())
    return f"coldroute.{function}({', '.join([*map(repr, values), *keywords]) or '...'})"


def _as_flag(name: str, value: object, flag: str | None = None) -> str:
    flag = flag or _FLAGS.get(name, f"--{name.replace('_', '-')}")
    if value is None or value is True:
        return flag
    if value is False:
        return _NEGATIVE_FLAGS[name]
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {key}={_as_word(each)}" for key, each in value.items())
    return f"{flag} {_as_word(value)}"


def _as_word(value: object) -> str:
    """Quote a value unless it is one plain word. Double quotes work in every shell."""
    return str(value) if re.fullmatch(r"[\w./:+-]+", str(value)) else f'"{value}"'
