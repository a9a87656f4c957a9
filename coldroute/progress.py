"""Reports the progress of long steps to a display, if the caller has installed one."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Report = Callable[[float], None]
"""Takes the share of a step that is done, from 0 to 1."""

Display = Callable[[str], AbstractContextManager[Report]]

_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def shown_by(display: Display | None) -> Iterator[None]:
    """Send the steps inside this block to a display, or hide them."""
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def step(title: str) -> Iterator[Report]:
    """Announce a long step. Steps inside it are part of it, and are not shown apart."""
    display = _display.get()
    if display is None:
        yield lambda share: None
    else:
        with display(title) as report, shown_by(None):
            yield report
