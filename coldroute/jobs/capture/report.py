"""What a capture did, and why it ended early if it did."""

from collections.abc import Mapping
from dataclasses import dataclass

from coldroute.argument_names import argument
from coldroute.ingest.providers.api_keys import key_variable

_REASONS = {
    "key": "{provider} refused the key ({detail}). Check {variable} and what the key may use.",
    "quota": "The {provider} quota is spent ({detail}). Run the same command when it is renewed.",
    "refused": "{provider} refused the request ({detail}). Check the places and the options.",
    "unavailable": "Requests to {provider} failed ({detail}). Run the same command again.",
    "no_times": "{provider} timed none of the pairs. Check the places and {crs}.",
    "max_cells": "{max_cells} is reached before every pair is asked for. Raise it for the rest.",
    "interrupted": "The capture was interrupted. The same command resumes it.",
}


@dataclass(frozen=True, kw_only=True)
class CaptureReport:
    """What one call of `capture` asked for and got or, in a dry run, would ask for."""

    provider: str
    dry_run: bool
    timezone: str
    places: int
    pairs: int
    """In each round."""
    rounds: int
    requests: int
    billed_cells: int
    """With every retry, whether or not the service charged for it."""
    captured: int
    """The times that were stored."""
    failed: Mapping[str, int]
    """The cells that came without a usable time, by cause."""
    already_stored: int
    """The cells that an earlier call had paid for, and that were not asked for again."""
    stopped: str | None
    """A code for why the job is incomplete, or None."""
    reason: str
    """The same for people, with the fix."""

    @property
    def ok(self) -> bool:
        """Whether the job did all that its cap allowed."""
        return self.stopped in (None, "max_cells")


def stop_message(stopped: str | None, provider: str, detail: str) -> str:
    """Return the message for a `stopped` code, or an empty string for None."""
    reason = _REASONS[stopped] if stopped else ""
    names = {name: argument(name) for name in ("crs", "max_cells")}
    return reason.format(provider=provider, detail=detail, variable=key_variable(provider), **names)
