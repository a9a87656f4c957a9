"""Reports the progress of long steps to a display, if the caller has installed one."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from contextvars import ContextVar

Report = Callable[[float], None]
"""Takes the share of a step that is done, from 0 to 1."""

Display = Callable[[str], AbstractContextManager[Report]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)
_installed: list[Display | None] = []
"""The displays of the open `shown_by` blocks, for threads, which inherit no context."""


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Send the steps inside this block to a display, or hide them."""
    _installed.append(display)
    try:
        with _steps_to(display):
            yield
    finally:
        _installed.remove(display)


@contextmanager
def step(title: str) -> Iterator[Report]:
    """Announce a long step. Steps inside it are part of it, and are not shown apart."""
    display = _display.get()
    if display is None:
        yield lambda share: None
    else:
        with display(title) as report, _steps_to(None):
            yield report


def interruption(title: str) -> AbstractContextManager[object]:
    """Announce a wait of unknown length. It is shown inside a step too, and from any thread."""
    display = _installed[-1] if _installed else None
    return display(title) if display else nullcontext()


@contextmanager
def _steps_to(display: Display | None) -> Iterator[None]:
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)
